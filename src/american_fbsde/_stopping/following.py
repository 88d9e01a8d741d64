"""What a fitted region gives beside the price: a rule to follow, and the gradient."""

import math

import numpy as np

from .._numerics import Array, Arrays, Random
from .._numerics.blocks import FOLLOW, GRADIENT, in_parallel, stream
from .._problem import Problem
from .fixed_point import AVERAGED, Fit
from .legs import block_size, one_leg
from .region import Points, Region, depths


def followed(problem: Problem, region: Region, dates: int, paths: int, seed: int) -> Arrays:
    """E discount × g at the first of evenly spaced dates in the region, and its standard error.

    The change in the discounted European price up to that date is the control.
    """
    size, dt, european = block_size(problem) // 2, problem.maturity / dates, problem.european()

    def run_block(first: int) -> Array:
        rng, count = stream(seed, FOLLOW, first), min(size, paths - first)
        states, discount, stops = problem.today.repeat(count, axis=0), np.ones(count), []
        for left in range(dates - 1, -1, -1):
            states, more = problem.leg(states, np.full(len(states), dt), rng)
            discount, payoff = discount * more, problem.option.payoff(problem.underlying(states))
            if left == 0:
                stops.append([0 * discount, discount * np.maximum(payoff, 0)])
            elif len(paying := np.flatnonzero(payoff > 0)):
                points = Points.at(problem, np.full(len(paying), left * dt), states[paying])
                inside = depths(region, points) > 0
                rows, gap = paying[inside], points.gap[inside]
                stops.append([discount[rows] * gap, discount[rows] * (payoff[rows] - gap)])
                if len(rows) == len(states):
                    break
                states, discount = np.delete(states, rows, axis=0), np.delete(discount, rows)
        columns = np.vstack([np.ones(count), np.hstack(stops) - [[0], [european]]])
        return np.einsum("ip,jp->ij", columns, columns)

    blocks = range(0, paths, size)
    moments = sum(in_parallel(run_block, blocks, len(blocks), "paths"), np.zeros((3, 3))) / paths
    mean = moments[0, 1:]
    covariance = moments[1:, 1:] - np.outer(mean, mean)
    sound = paths * mean[1] ** 2 < 25 * covariance[1, 1]
    weights = np.array([1, -covariance[0, 1] / covariance[1, 1] if sound else 0])
    return weights @ mean, np.sqrt(max(weights @ covariance @ weights, 0) / (paths - 2))


def gradient(problem: Problem, fit: Fit | None, paths: int, seed: int) -> Arrays:
    """∂V / ∂(today's state) and its standard error; with no fit, that of the European price.

    Central differences on common random numbers. The error includes half the difference that an
    earlier part of the rounds would make, which stands for the noise of the region.
    """
    today, slopes = Points.today(problem), []
    inside = fit is not None and depths(fit.region(), today)[0] > 0
    scale = 1e-3 if fit is None or inside else 0.03
    pairs = _neighbours(
        problem, fit.stay if fit else problem.maturity, scale, stream(seed, GRADIENT)
    )
    for i, states in enumerate(pairs):
        both = Points.at(problem, today.tau.repeat(2), states)
        change = np.diff(problem.option.payoff(both.price) - both.gap * (not inside))[0]
        premium, noise = 0.0, 0.0
        if fit is not None and not inside:
            count = max(paths // max(len(pairs) // 2, 1), 1000)
            premium, noise = _difference(problem, fit, both, count, (seed, GRADIENT, i))
        slopes.append(np.array([change + premium, noise]) / (states[1, i] - states[0, i]))
    return tuple(np.array(slopes).T)


def _neighbours(problem: Problem, horizon: float, scale: float, rng: Random) -> Array:
    """For each coordinate a state below today's and one above."""
    today = problem.today[0]
    waits = horizon * np.r_[np.ones(1024), np.geomspace(1e-6, 1, 1024)]
    reached = problem.leg(problem.today.repeat(2048, axis=0), waits, rng)[0]
    spread = reached[:1024].std(axis=0)
    still = spread <= 1e-9 * np.abs(today)
    step = np.where(still, 1e-3 * np.where(today == 0, 1, np.abs(today)), scale * spread)
    # A variance of zero, say, has no state below it.
    down = step * (still | (today - step > 0) | (reached.min(axis=0) < 0))
    return np.stack([today - np.diag(down), today + np.diag(step)], axis=1)


def _difference(
    problem: Problem, fit: Fit, both: Points, paths: int, key: tuple[int, ...]
) -> tuple[float, float]:
    """Q at the second point less Q at the first, and its standard error."""
    regions = fit.region(), fit.region(slice(-2 * AVERAGED, -AVERAGED))
    size = block_size(problem)

    def run_block(first: int) -> Array:
        count, paid = np.array([min(size, paths - first)]), []
        for side in range(2):
            legs = one_leg(problem, both.take(np.array([side])), count, stream(*key, first))
            income = legs.stretch * legs.discount * legs.ends.rate
            paid.append([income * (depths(r, legs.ends) > 0) for r in regions])
        change, earlier = problem.maturity * np.subtract(paid[1], paid[0])
        return np.array([change.sum(), (change**2).sum(), earlier.sum()])

    blocks = range(0, paths, size)
    sums = sum(in_parallel(run_block, blocks, len(blocks), "paths"), np.zeros(3))
    mean, square, earlier = sums / paths
    return mean, math.sqrt(max(square - mean**2, 0) / (paths - 1) + (earlier - mean) ** 2 / 4)
