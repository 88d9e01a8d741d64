"""Longstaff and Schwartz's regression: exercise rules on given dates, and what they earn.

Where the model has a European price, only the premium over it is regressed. That makes the European
price a control variate, sampled where a path stops (Rasmussen, 2005).

Rules are trained on one set of paths and followed on another, so each price is a true lower bound.
A *schedule* marks the dates on which one rule may exercise. Several schedules share the paths, so
that the differences between their prices are precise.
"""

from typing import Any, NamedTuple

import numpy as np

from .._numerics import Array, Indices, Random
from .._numerics.blocks import PRICING, TRAINING, even_blocks, over_blocks
from .._problem import Problem
from .premium import block_size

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
    coordinates = states[:, ~problem.time_coordinates]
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


PATHS_FOR_EACH_FUNCTION = 5  # with fewer on a date, the rule just compares the means
RIDGE = 1e-10


class Decision(NamedTuple):
    """On one date, a rule exercises where its weights make the basis negative."""

    basis: Basis
    weights: Array  # a row for each rule; zeros where it may not exercise


class Trained(NamedTuple):
    decisions: dict[int, Decision]  # by the date's number
    deviation: float  # of what the last rule earns on one path


def train(problem: Problem, times: Array, schedules: np.ndarray, paths: int, seed: int) -> Trained:
    """Go backward over stored paths. ``times`` ends at expiry, and a schedule is a row of flags."""
    by_date, at_expiry = _simulate(problem, times, paths, seed)
    # What each rule goes on to get on each path, discounted to today.
    gains, europeans = (np.tile(row, (len(schedules), 1)) for row in at_expiry)
    decisions = {}
    for date in reversed(by_date):
        here = Candidates.joined(by_date[date])
        basis = Basis.suited_to(here.variables)
        functions = basis.at(here.variables)
        weights = np.zeros((len(schedules), len(functions)))
        for rule in np.flatnonzero(schedules[:, date]):
            advantage_of_waiting = gains[rule, here.paths] / here.discount - here.gain
            control = europeans[rule, here.paths] / here.discount - here.european
            weights[rule] = _fit(functions, control, advantage_of_waiting)
            stop = np.flatnonzero(_exercises(weights[rule], functions))
            gains[rule, here.paths[stop]] = here.discount[stop] * here.gain[stop]
            europeans[rule, here.paths[stop]] = here.discount[stop] * here.european[stop]
        decisions[date] = Decision(basis, weights)
    slope = np.cov(gains[-1], europeans[-1])[0, 1] / (europeans[-1].var(ddof=1) + 1e-200)
    return Trained(decisions, float(np.std(gains[-1] - slope * europeans[-1])))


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
) -> tuple[dict[int, list[Candidates]], Array]:
    """The candidates on each date before expiry that has any, and what expiry pays."""
    size = even_blocks(paths, block_size(problem))

    def walked(block: range, rng: Random) -> tuple[list[Candidates | None], Array]:
        walk = _Walk(problem, times, np.arange(block.start, block.stop))
        return [walk.to_date(date, rng) for date in range(len(times) - 1)], walk.to_expiry(rng)

    found, at_expiry = zip(*over_blocks(walked, paths, size, (seed, TRAINING)), strict=True)
    by_date = ([part for part in parts if part is not None] for parts in zip(*found, strict=True))
    return {date: parts for date, parts in enumerate(by_date) if parts}, np.hstack(at_expiry)


def follow(
    problem: Problem, times: Array, rules: int, trained: Trained, paths: int, seed: int
) -> Array:
    """On fresh paths, the moments of (1, each rule's gain, each rule's control variate)."""
    size = even_blocks(paths, block_size(problem))
    european = problem.european_or_zero()

    def moments_of(block: range, rng: Random) -> Array:
        count = len(block)
        walk = _Walk(problem, times, np.arange(count))
        gains, europeans = np.zeros((2, rules, count))
        held = np.ones((rules, count), bool)
        for date in range(len(times) - 1):
            here = walk.to_date(date, rng)
            if here is None or date not in trained.decisions:
                continue
            basis, weights = trained.decisions[date]
            functions = basis.at(here.variables)
            for rule in np.flatnonzero(weights.any(axis=1)):
                stop = np.flatnonzero(held[rule, here.paths] & _exercises(weights[rule], functions))
                gains[rule, here.paths[stop]] = here.discount[stop] * here.gain[stop]
                europeans[rule, here.paths[stop]] = here.discount[stop] * here.european[stop]
                held[rule, here.paths[stop]] = False
            walk.keep(held.sum(axis=0) > 0)
            if not len(walk.paths):
                break
        else:
            last_gain, last_european = walk.to_expiry(rng)
            gains[:, walk.paths] += held[:, walk.paths] * last_gain
            europeans[:, walk.paths] += held[:, walk.paths] * last_european
        rows = np.vstack([np.ones(count), gains, europeans - european])
        return np.einsum("ip,jp->ij", rows, rows)

    return sum(over_blocks(moments_of, paths, size, (seed, PRICING)), np.zeros(1 + 2 * rules))


class _Walk:
    """Paths that move together from date to date."""

    def __init__(self, problem: Problem, times: Array, paths: np.ndarray) -> None:
        self.problem, self.times, self.paths = problem, times, paths
        self.steps = np.diff(times, prepend=0.0)
        self.states, self.discount = problem.today.repeat(len(paths), axis=0), np.ones(len(paths))

    def to_date(self, date: int, rng: Random) -> Candidates | None:
        self._move(self.steps[date], rng)
        tau = self.times[-1] - self.times[date]
        return candidates(self.problem, self.paths, self.states, self.discount, tau)

    def to_expiry(self, rng: Random) -> Array:
        """The discounted gain and European price. The payoff is all the one or all the other."""
        self._move(self.steps[-1], rng)
        payoff = self.problem.option.payoff(self.problem.underlying(self.states))
        paid, nothing = self.discount * np.maximum(payoff, 0), np.zeros(len(payoff))
        return np.array([nothing, paid] if self.problem.has_european else [paid, nothing])

    def keep(self, wanted: np.ndarray) -> None:
        """Drop the paths whose flag is not set."""
        rows = np.flatnonzero(wanted[self.paths])
        self.paths, self.discount = self.paths[rows], self.discount[rows]
        self.states = self.states.take(rows, axis=0)

    def _move(self, step: float, rng: Random) -> None:
        self.states, discount = self.problem.leg(self.states, np.full(len(self.paths), step), rng)
        self.discount = self.discount * discount
