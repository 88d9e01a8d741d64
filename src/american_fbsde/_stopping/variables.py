"""Which variables the level should depend on."""

import numpy as np

from .._numerics import Array, Random
from .._problem import Problem
from .legs import Premiums
from .newton import unexplained
from .points import Points, states_after
from .pool import Pool
from .region import KNOTS, LEAD_OF_LARGEST, LEAD_OF_SMALLEST, RATE, Region, second_variable

KNOT_QUANTILES = [0.01, 0.15, 0.5, 0.85, 0.99]


def follows_price_alone(problem: Problem, rng: Random) -> bool:
    """Whether g and C depend on S and the time alone: then they turn at most once as S rises."""
    halfway = np.full(256, problem.maturity / 2)
    points = Points.at(problem, halfway, states_after(problem, halfway, rng))
    order = np.argsort(points.price)
    for values in (points.gap, points.rate):
        steps = np.diff(values[order])
        rising = steps[np.abs(steps) > 1e-9 * problem.scale] > 0
        if np.diff(rising).sum() > 1:
            return False
    return True


def with_second_variable(region: Region, pool: Pool, found: Premiums) -> Region:
    """Try each candidate, and keep the one with which a regression explains most of the mismatch.

    The candidates are C and each random coordinate. If the coordinates take turns at being the
    largest, the leads of the largest and of the smallest are candidates too.
    """
    coordinates = np.flatnonzero(~pool.problem.clocks).tolist()
    candidates = [RATE, *coordinates]
    if len(np.unique(pool.points.states.argmax(axis=1))) > 1:
        candidates += [LEAD_OF_LARGEST, LEAD_OF_SMALLEST]
    of_price = _knots(pool, pool.points.price)
    regions = []
    for second in candidates if len(coordinates) > 1 else [RATE]:
        of_second = _knots(pool, second_variable(second, pool.points))
        regions.append(region._replace(second=second, knots=np.hstack([of_price, of_second])))
    return min(regions, key=lambda tried: unexplained(tried, pool.points, found))


def _knots(pool: Pool, values: Array) -> Array:
    """Quantiles of a variable along the boundary, each smoothed by a line over the nodes."""
    node = np.arange(pool.nodes)
    quantiles = np.quantile(pool.by_node(values), KNOT_QUANTILES, axis=1).T
    knots = np.sort(np.vander(node, 2) @ np.polyfit(node, quantiles, 1, w=node + 0.5))
    return knots + (1e-9 * np.abs(knots).max() + 1e-100) * np.arange(KNOTS)  # never equal
