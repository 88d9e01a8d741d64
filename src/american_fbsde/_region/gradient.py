"""The slope of a region's price in today's state: that of V⁽⁰⁾, of Q and of the correction."""

import math

import numpy as np

from .._numerics import Array, Arrays, Random
from .._numerics.blocks import ENTRY, GRADIENT, stream
from .._problem import Problem
from .._rules.differences import exact_slopes, mean_change, neighbours_of, widths_of
from .._rules.walk import Points, block_size
from .fixed_point import MISSED, Fit, first_entries
from .premium import depths, one_leg, premiums

# These are shares of how far a coordinate wanders.
SIMULATED_STEP = 0.03
NEAR_BOUNDARY = 0.1  # within this, a rule that exercises today may be wrong to


def gradient(problem: Problem, fit: Fit | None, legs: int, seed: int) -> Arrays:
    """∂V / ∂(today's state) and its standard error; with no fit, that of the European price."""
    if fit is None:
        return exact_slopes(problem, problem.maturity, seed, exercised=False)
    exercised = depths(fit.region(), Points.today(problem))[0] > 0
    reach = NEAR_BOUNDARY if exercised else SIMULATED_STEP
    around = neighbours_of(problem, fit.time_inside, reach, stream(seed, GRADIENT))
    around = around.reshape(-1, problem.today.size)
    points = Points.at(problem, np.full(len(around), problem.maturity), around)
    depth = depths(fit.region(), points)
    if not exercised and np.all(depth <= 0):
        return _slopes_of_worth(problem, fit, legs, seed)
    of_payoff, zeros = exact_slopes(problem, fit.time_inside, seed, exercised=True)
    if exercised and np.all(depth > 0):
        return of_payoff, zeros
    # So near the boundary the rule may have the wrong side, and a difference reaches across.
    held, noise = _slopes_of_worth(problem, fit, legs, seed)
    return of_payoff if exercised else held, np.hypot(noise, (held - of_payoff) / 2)


def _slopes_of_worth(problem: Problem, fit: Fit, legs: int, seed: int) -> Arrays:
    """Of V⁽⁰⁾ + Q + the correction. Without the last, the boundary's error would count fully."""
    neighbours = neighbours_of(problem, fit.time_inside, SIMULATED_STEP, stream(seed, GRADIENT))
    changes, noises = np.zeros((2, len(neighbours)))
    each = max(legs // max(len(neighbours) // 2, 1), 1000)
    for i, states in enumerate(neighbours):
        pair = Points.at(problem, np.full(2, problem.maturity), states)
        below, above = problem.payoff(pair.price) - pair.gap
        premium, noises[i] = _change_in_premium(problem, fit, pair, each, (seed, GRADIENT, i))
        changes[i] = above - below + premium
    correction, noise = _slopes_of_correction(problem, fit, neighbours, legs, seed)
    widths = widths_of(neighbours)
    return changes / widths + correction, np.hypot(noises / widths, noise)


def _slopes_of_correction(
    problem: Problem, fit: Fit, neighbours: Array, legs: int, seed: int
) -> Arrays:
    """Of E discount × (g - Q) at the first entry. On the steps of Q, so that their errors cancel.

    Each path starts a step up or down in every coordinate at once, so one set serves them all.
    """
    rng, paths = stream(seed, GRADIENT, ENTRY, 0), min(max(legs // 400, 500), 2**15)
    middles = np.diag(neighbours.mean(axis=1))
    # A coordinate that is not random gets too small a step for this.
    moves = np.ptp(problem.states_after(np.full(64, problem.maturity), rng), axis=0)
    steps = np.where(moves > 1e-9 * np.abs(middles), widths_of(neighbours) / 2, 0)
    signs = rng.choice([-1.0, 1.0], (paths, len(steps)))
    states = np.where(steps > 0, middles + signs * steps, problem.today)
    starts = Points.at(problem, np.full(paths, problem.maturity), states)
    entries, discount, numbers = first_entries(problem, fit, starts, rng)
    corrections = np.zeros(paths)
    if len(numbers):
        counts = np.full(len(numbers), 2 ** round(math.log2(max(legs / len(numbers), 4))))
        found = premiums(problem, fit.region(), entries, counts, (seed, GRADIENT, ENTRY, 1))
        corrections[numbers] = discount * (entries.gap - entries.tau * found.mean)
    samples = (
        (corrections - corrections.mean())[:, None] * signs / np.where(steps > 0, steps, np.inf)
    )
    slopes = samples.mean(axis=0)
    return slopes, np.hypot(samples.std(axis=0) / math.sqrt(paths), MISSED * slopes)


def _change_in_premium(
    problem: Problem, fit: Fit, pair: Points, legs: int, key: tuple[int, ...]
) -> tuple[float, float]:
    """Q at the second point less Q at the first, and its standard error."""
    region = fit.region()

    def paid(side: int, count: int, rng: Random) -> Array:
        leg = one_leg(problem, pair.take(np.array([side])), np.array([count]), rng)
        income = leg.weight * leg.discount * leg.ends.premium_rate
        return problem.maturity * income * (depths(region, leg.ends) > 0)

    return mean_change(paid, legs, block_size(problem), key)
