"""Slopes in today's state, by differences on common random numbers.

A difference has a bias that grows with its step. Each is taken again with twice the step, which
measures that bias, and the error counts it.
"""

import copy
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Arrays, Random
from .._numerics.blocks import GRADIENT, mean_over_blocks, stream
from .._problem import Problem

EXACT_STEP = 1e-3  # where nothing is simulated; a share of how far a coordinate wanders
CHECKED_SHARE = 1 / 4  # of the paths, for the bias
PARTICLES = 1024  # that show how far each coordinate wanders
Paid = Callable[[Array, int, Random], Array]  # from one state: a column for each of so many paths


class Steps(NamedTuple):
    """How far below and above today's state each coordinate is moved."""

    today: Array
    down: Array  # zero if there is no room, as for a variance of zero
    up: Array

    @classmethod
    def of(
        cls, problem: Problem, horizon: float, share: float, seed: int, if_still: float = 0.0
    ) -> "Steps":
        """A ``share`` of how far each coordinate wanders over the ``horizon``.

        One that is not random may have a share of its own, ``if_still``.
        """
        today, rng = problem.today[0], stream(seed, GRADIENT)
        lengths = horizon * np.r_[np.ones(PARTICLES), np.geomspace(1e-6, 1, PARTICLES)]
        reached = problem.states_after(lengths, rng)
        wander = _spread(reached[:PARTICLES])
        still = wander <= 1e-9 * np.abs(today)
        for i in np.flatnonzero(still).tolist():
            wander[i] = _like_a_wander(problem, i, horizon, rng)
        step = np.where(still, if_still or share, share) * wander
        has_room = (today - 2 * step > 0) | (reached.min(axis=0) < 0)
        return cls(today, step * has_room, step)

    def pair(self, i: int, times: float = 1) -> Array:
        """The state below and the state above, in coordinate i."""
        states = np.tile(self.today, (2, 1))
        states[:, i] += times * np.array([-self.down[i], self.up[i]])
        return states

    def states(self, times: float = 1) -> Array:
        return np.vstack([self.pair(i, times) for i in range(len(self.today))])

    @property
    def widths(self) -> Array:
        return self.down + self.up

    @property
    def growth(self) -> Array:
        """Twice the step adds this many times the bias, which goes as its square if central."""
        return np.where(self.down > 0, 3.0, 1.0)


def _spread(values: Array) -> Array:
    """The standard deviation of a normal law with the same quartiles. Rare jumps do not move it."""
    low, high = np.quantile(values, [0.25, 0.75], axis=0)
    return (high - low) / 1.349


def _like_a_wander(problem: Problem, i: int, horizon: float, rng: Random) -> float:
    """For a coordinate that is not random: the change that moves the price as far as chance does.

    It is at most the coordinate's own size.
    """
    size, starts = abs(problem.today[0, i]) or 1.0, problem.today.repeat(PARTICLES, axis=0)
    nudged, dt = starts.copy(), np.full(PARTICLES, horizon)
    nudged[:, i] += EXACT_STEP * size
    after = problem.underlying(problem.move(nudged, dt, copy.deepcopy(rng))).copy()
    before = problem.underlying(problem.move(starts, dt, rng))
    effect, chance = np.median(np.abs(after - before)) / EXACT_STEP, _spread(before)
    return float(size * chance / effect if effect > chance > 0 else size)


def exact_slopes(problem: Problem, horizon: float, seed: int, exercised: bool) -> Arrays:
    """Of the payoff, or else of the European price; and their errors."""
    steps = Steps.of(problem, horizon, EXACT_STEP, seed)

    def slopes(times: float) -> Array:
        states = steps.states(times)
        if exercised:
            values = problem.payoff(problem.underlying(states))
        else:
            values = problem.formula(np.full(len(states), problem.maturity), states)
        return (values[1::2] - values[::2]) / (times * steps.widths)

    found = slopes(1)
    return found, np.abs(slopes(2) - found) / steps.growth


def simulated_slopes(paid: Paid, steps: Steps, paths: int, size: int, seed: int) -> Arrays:
    """Of the mean of each row of ``paid``, with a column for each coordinate; and their errors."""

    def slope(i: int, times: float, count: int, rng: Random) -> Array:
        below, above = (paid(state, count, copy.deepcopy(rng)) for state in steps.pair(i, times))
        return (above - below) / (times * steps.widths[i])

    def bias(i: int, count: int, rng: Random) -> Array:
        return (slope(i, 2, count, rng) - slope(i, 1, count, rng)) / steps.growth[i]

    slopes, errors, few = [], [], round(CHECKED_SHARE * paths)
    for i in range(len(steps.today)):
        mean, noise = mean_over_blocks(partial(slope, i, 1), paths, size, (seed, GRADIENT, i))
        off = mean_over_blocks(partial(bias, i), few, size, (seed, GRADIENT, i, 2))
        slopes.append(mean)
        errors.append(np.hypot(noise, beyond_noise(*off)))
    return np.transpose(slopes), np.transpose(errors)


def beyond_noise(estimate: Array, noise: Array) -> Array:
    """The size of a bias, from an estimate whose noise adds to its square."""
    return np.sqrt(np.maximum(estimate**2 - noise**2, 0))
