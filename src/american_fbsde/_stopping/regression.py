"""Longstaff and Schwartz's regression: an exercise rule on given dates, trained on stored paths.

Where the model has a European price, only the premium over it is regressed. A *schedule* marks the
dates on which one version of the rule may exercise.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Indices, Random
from .._numerics.blocks import TRAINING, even_blocks, over_blocks
from .._numerics.controls import controlled_means, moments_of
from .._problem import Problem
from .rule import Candidates, Rule, Walk, block_size

FEW_COORDINATES = 5  # of a wider state the regression sees only its runners-up and its mean
KNOT_QUANTILES = [0.2, 0.45, 0.7, 0.9]


class Stored(NamedTuple):
    """What training keeps of one date's candidates."""

    paths: Indices
    discount: Array
    gain: Array
    european: Array
    variables: Array

    @classmethod
    def of(cls, problem: Problem, here: Candidates) -> "Stored":
        return cls(here.paths, here.discount, here.gain, here.european, variables_of(problem, here))

    @classmethod
    def joined(cls, parts: "list[Stored]") -> "Stored":
        return cls(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))


def variables_of(problem: Problem, here: Candidates) -> np.ndarray:
    """What the regression knows of each path: a row for each variable, with the gain first."""
    variables = [here.gain, here.gain + here.european] if problem.has_european else [here.gain]
    coordinates = here.states[:, ~problem.time_coordinates]
    if coordinates.shape[1] > 1:
        ordered = np.sort(coordinates, axis=1)
        variables += [ordered[:, 1], ordered[:, -2]]  # for the worst or the best of several
        few = coordinates.shape[1] <= FEW_COORDINATES
        variables += list(coordinates.T) if few else [ordered.mean(axis=1)]
    return np.array(variables, np.float32)  # training keeps millions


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


PATHS_FOR_EACH_FUNCTION = 5  # with fewer on a date, the rule just compares the means
RIDGE = 1e-10


class Decision(NamedTuple):
    """On one date, a rule exercises where its weights make the basis negative."""

    basis: Basis
    weights: Array  # a row for each version; zeros where it may not exercise


@dataclass
class RegressionRule(Rule):
    problem: Problem
    times: Array
    versions: int
    decisions: dict[int, Decision]  # by the date's number
    deviation: float  # of what the last version earned on one training path

    def exercises(self, date: int, here: Candidates) -> np.ndarray:
        flags = np.zeros((self.versions, len(here.paths)), bool)
        if date in self.decisions:
            basis, weights = self.decisions[date]
            functions = basis.at(variables_of(self.problem, here))
            for version in np.flatnonzero(weights.any(axis=1)):
                flags[version] = _exercises(weights[version], functions)
        return flags


def train(
    problem: Problem, times: Array, schedules: np.ndarray, paths: int, seed: int
) -> RegressionRule:
    """Go backward over stored paths. ``times`` ends at expiry, and a schedule is a row of flags."""
    by_date, at_expiry = _simulate(problem, times, paths, seed)
    # What each version goes on to get on each path, discounted to today.
    gains, europeans = (np.tile(row, (len(schedules), 1)) for row in at_expiry)
    decisions = {}
    for date in reversed(by_date):
        here = Stored.joined(by_date[date])
        basis = Basis.suited_to(here.variables)
        functions = basis.at(here.variables)
        weights = np.zeros((len(schedules), len(functions)))
        for version in np.flatnonzero(schedules[:, date]):
            advantage_of_waiting = gains[version, here.paths] / here.discount - here.gain
            control = europeans[version, here.paths] / here.discount - here.european
            weights[version] = _fit(functions, control, advantage_of_waiting)
            stop = np.flatnonzero(_exercises(weights[version], functions))
            gains[version, here.paths[stop]] = here.discount[stop] * here.gain[stop]
            europeans[version, here.paths[stop]] = here.discount[stop] * here.european[stop]
        decisions[date] = Decision(basis, weights)
    control = europeans[-1] - europeans[-1].mean()  # stops that saw these paths bias its mean
    variance = controlled_means(moments_of(gains[-1], control), targets=1).covariance
    deviation = math.sqrt(abs(variance.item()) * paths)
    return RegressionRule(problem, times, len(schedules), decisions, deviation)


def _fit(functions: Array, control: Array, advantage: Array) -> Array:
    """Least squares. The control has mean zero in every state, so it only soaks up noise."""
    if len(advantage) < PATHS_FOR_EACH_FUNCTION * len(functions):
        return np.r_[advantage.mean(), np.zeros(len(functions) - 1)]
    # The second term keeps a control that is only rounding error small, so the ridge ignores it.
    control = control / (np.abs(control).max() + 1e-3 * np.abs(advantage).max() + 1e-200)
    rows = np.vstack([functions, control])
    gram = rows @ rows.T + RIDGE * len(advantage) * np.eye(len(rows))
    return np.linalg.solve(gram, np.einsum("fp,p->f", rows, advantage))[:-1]


def _exercises(weights: Array, functions: Array) -> np.ndarray:
    return np.einsum("f,fp->p", weights, functions) < 0


def _simulate(
    problem: Problem, times: Array, paths: int, seed: int
) -> tuple[dict[int, list[Stored]], Array]:
    """The candidates on each date before expiry that has any, and what expiry pays."""
    *steps, last_step = np.diff(times, prepend=0.0)

    def walked(block: range, rng: Random) -> tuple[list[Stored | None], Array]:
        walk, stored = Walk(problem, block, rng), []
        for time, dt in zip(times[:-1], steps, strict=True):
            walk.step(dt)
            here = walk.candidates(times[-1] - time)
            stored.append(None if here is None else Stored.of(problem, here))
        walk.step(last_step)
        return stored, walk.at_expiry()

    size = even_blocks(paths, block_size(problem))
    found, at_expiry = zip(*over_blocks(walked, paths, size, (seed, TRAINING)), strict=True)
    by_date = ([part for part in parts if part is not None] for parts in zip(*found, strict=True))
    return {date: parts for date, parts in enumerate(by_date) if parts}, np.hstack(at_expiry)
