"""What following a rule earns on fresh paths. No rule earns more than the best one."""

import math

import numpy as np

from .._numerics import Array, Random
from .._numerics.blocks import FOLLOW, in_parallel, stream
from .._problem import Problem
from .controls import controlled_covariance
from .legs import block_size
from .points import Points
from .region import Region, depths


def earned_premium(
    problem: Problem, region: Region, dates: int, paths: int, seed: int
) -> tuple[float, float]:
    """E discount × g at the first of evenly spaced dates in the region, and its standard error.

    The change in the discounted European price up to that date is the control variate.
    """
    size, european = block_size(problem) // 2, problem.european()

    def run_block(first: int) -> Array:
        count = min(size, paths - first)
        gaps, values = _follow(problem, region, dates, count, stream(seed, FOLLOW, first))
        rows = np.array([np.ones(count), gaps, values - european])
        return np.einsum("ip,jp->ij", rows, rows)

    blocks = range(0, paths, size)
    moments = sum(in_parallel(run_block, blocks, len(blocks), "paths"), np.zeros(3))
    mean, variance, _ = controlled_covariance(moments, targets=1)
    return float(mean[0]), math.sqrt(max(variance[0, 0], 0))


def _follow(
    problem: Problem, region: Region, dates: int, count: int, rng: Random
) -> tuple[Array, Array]:
    """For each path, the discounted gap and European price where it stops."""
    dt = problem.maturity / dates
    states, discount = problem.today.repeat(count, axis=0), np.ones(count)
    gaps, values = [], []
    for dates_left in reversed(range(dates)):
        states, step_discount = problem.leg(states, np.full(len(states), dt), rng)
        discount = discount * step_discount
        payoff = problem.option.payoff(problem.underlying(states))
        paying = np.flatnonzero(payoff > 0)
        if dates_left == 0:
            gaps.append(np.zeros(len(states)))
            values.append(discount * np.maximum(payoff, 0))
        elif len(paying):
            points = Points.at(problem, np.full(len(paying), dates_left * dt), states[paying])
            inside = depths(region, points) > 0
            stopped, gap = paying[inside], points.gap[inside]
            gaps.append(discount[stopped] * gap)
            values.append(discount[stopped] * (payoff[stopped] - gap))
            if len(stopped) == len(states):
                break
            states, discount = np.delete(states, stopped, axis=0), np.delete(discount, stopped)
    return np.concatenate(gaps), np.concatenate(values)
