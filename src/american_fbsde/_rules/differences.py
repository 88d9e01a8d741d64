"""Central differences in today's state, on common random numbers."""

import copy
from collections.abc import Callable

import numpy as np

from .._numerics import Array, Arrays, Random
from .._numerics.blocks import GRADIENT, mean_over_blocks, stream
from .._problem import Problem

EXACT_STEP = 1e-3  # where nothing is simulated; a share of how far a coordinate wanders


def neighbours_of(problem: Problem, horizon: float, share: float, rng: Random) -> Array:
    """For each coordinate a state below today's and one above."""
    today, count = problem.today[0], 1024
    lengths = horizon * np.r_[np.ones(count), np.geomspace(1e-6, 1, count)]
    reached = problem.states_after(lengths, rng)
    spread = reached[:count].std(axis=0)
    not_random = spread <= 1e-9 * np.abs(today)
    step = np.where(not_random, EXACT_STEP * np.where(today == 0, 1, np.abs(today)), share * spread)
    # A variance of zero, say, has no state below it.
    has_room_below = not_random | (today - step > 0) | (reached.min(axis=0) < 0)
    return np.stack([today - np.diag(step * has_room_below), today + np.diag(step)], axis=1)


def widths_of(neighbours: Array) -> Array:
    return np.diag(neighbours[:, 1] - neighbours[:, 0])


def exact_slopes(problem: Problem, horizon: float, seed: int, exercised: bool) -> Arrays:
    """Of the payoff, or else of the European price."""
    neighbours = neighbours_of(problem, horizon, EXACT_STEP, stream(seed, GRADIENT))
    values = problem.payoff(problem.underlying(states := neighbours.reshape(-1, len(neighbours))))
    if not exercised:
        values = values - problem.gap(np.full(len(states), problem.maturity), states)[1]
    return (values[1::2] - values[::2]) / widths_of(neighbours), np.zeros(len(neighbours))


def mean_change(
    paid: Callable[[int, int, Random], Array], paths: int, size: int, key: tuple[int, ...]
) -> tuple[float, float]:
    """Of what side 1 pays less what side 0 pays, on the same random numbers."""

    def changes(count: int, rng: Random) -> Array:
        below = paid(0, count, copy.deepcopy(rng))
        return paid(1, count, rng) - below

    return mean_over_blocks(changes, paths, size, key)
