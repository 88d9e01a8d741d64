"""What ``expand`` asks of a method."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from .._numerics import Array
from .._problem import Problem


class Estimate(NamedTuple):
    """The terms from order 1 on."""

    terms: Array
    term_stderr: Array
    partial_sum_stderr: Array
    bandwidths: Array
    paths: int


class Method(ABC):
    _default_paths: ClassVar[int]
    _follows_one_boundary: ClassVar[bool] = False

    def _pose(self, problem: Any) -> Problem:
        """The problem as this method takes it, or a ValueError that names another method."""
        return problem

    @abstractmethod
    def _estimate(self, problem: Any, order: int, paths: int, seed: int) -> Estimate:
        """It is asked only for problems that list it, and up to their highest order."""
