"""What the regression knows of a path on one date, and the functions of it that it fits."""

from typing import Any, NamedTuple

import numpy as np

from .._numerics import Array, Indices
from .._problem import Problem

FEW_COORDINATES = 5  # of a wider state the regression sees only its runners-up and its mean
KNOT_QUANTILES = [0.2, 0.45, 0.7, 0.9]


class Candidates(NamedTuple):
    """The paths that might exercise on one date: those whose payoff beats the European price."""

    paths: Indices
    discount: Array
    gain: Array  # the gap; in a model with no European price, the payoff
    european: Array  # zero in such a model
    variables: Array  # a row for each variable, with the gain first

    @classmethod
    def joined(cls, parts: "list[Candidates]") -> "Candidates":
        return cls(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))


def candidates(
    problem: Problem, paths: Indices, states: Array, discount: Array, tau: float
) -> Candidates | None:
    """Of these paths, with ``tau`` years to expiry."""
    payoff = problem.option.payoff(problem.underlying(states))
    rows = np.flatnonzero(payoff > 0)
    gain = payoff[rows]
    if problem.has_european and len(rows):
        gain = problem.gap(np.full(len(rows), tau), states.take(rows, axis=0))[1]
        rows, gain = rows[gain > 0], gain[gain > 0]
    if not len(rows):
        return None
    states, payoff = states.take(rows, axis=0), payoff[rows]
    variables = [gain, payoff] if problem.has_european else [gain]
    coordinates = states[:, ~problem.clocks]
    if coordinates.shape[1] > 1:
        ordered = np.sort(coordinates, axis=1)
        variables += [ordered[:, 1], ordered[:, -2]]  # for the worst or the best of several
        few = coordinates.shape[1] <= FEW_COORDINATES
        variables += list(coordinates.T) if few else [ordered.mean(axis=1)]
    stored: Any = np.array(variables, np.float32)  # training keeps millions
    return Candidates(paths[rows], discount[rows], gain, payoff - gain, stored)


class Basis(NamedTuple):
    """The variables, their squares, their products with the gain, and a spline in the gain."""

    used: Indices  # the variables that vary
    low: Array
    high: Array
    knots: Array

    @classmethod
    def suited_to(cls, variables: Array) -> "Basis":
        low, high = variables.min(axis=1).astype(float), variables.max(axis=1).astype(float)
        used = np.flatnonzero(high - low > 1e-5 * np.maximum(np.abs(low), np.abs(high)))
        basis = cls(used, low[used, None], high[used, None], np.empty(0))
        if not len(used):
            return basis
        return basis._replace(knots=np.quantile(basis._scaled(variables)[0], KNOT_QUANTILES))

    def _scaled(self, variables: Array) -> Array:
        """From -1 to 1. Beyond what was seen in training, a fitted function stays level."""
        return np.clip(
            (2 * variables[self.used] - self.low - self.high) / (self.high - self.low), -1, 1
        )

    def at(self, variables: Array) -> Array:
        """A row for each function, and a column for each path."""
        x = self._scaled(variables)
        gain, others = x[:1], x[1:]
        spline = np.maximum(gain - self.knots[:, None], 0) ** 2
        return np.vstack([np.ones(x.shape[1]), x, x * x, gain * others, spline])
