"""What ``expand`` asks of a method."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from ._jit import Array
from ._model import Model
from ._options import Option


class Estimate(NamedTuple):
    """The terms from order 1 on."""

    terms: Array
    term_stderr: Array
    partial_sum_stderr: Array
    bandwidths: Array
    paths: int


class Method(ABC):
    _default_paths: ClassVar[int]

    @abstractmethod
    def _check(self, option: Option, model: Model, order: int) -> None:
        """Raise a ValueError, naming an alternative, if this method cannot do the job."""

    @abstractmethod
    def _estimate(
        self, option: Option, model: Model, order: int, paths: int, seed: int
    ) -> Estimate: ...

    def _european_today(self, option: Option, model: Model) -> float:
        return model._european_today(option)
