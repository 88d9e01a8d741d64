"""Particles at known times, with the quantities that an exercise rule looks at."""

from typing import NamedTuple

import numpy as np

from .._numerics import Array
from .._problem import Problem


class Points(NamedTuple):
    """One entry for each particle."""

    states: Array
    tau: Array  # the time to expiry
    price: Array  # S
    gap: Array  # g
    premium_rate: Array  # C

    @classmethod
    def at(cls, problem: Problem, tau: Array, states: Array) -> "Points":
        price, gap = problem.gap(tau, states)
        return cls(states, tau, price, gap, problem.premium_rate(states, price))

    @classmethod
    def today(cls, problem: Problem) -> "Points":
        return cls.at(problem, np.array([problem.maturity]), problem.today)

    @classmethod
    def joined(cls, parts: "list[Points]") -> "Points":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> "Points":
        return Points(*(column.take(rows, axis=0) for column in self))
