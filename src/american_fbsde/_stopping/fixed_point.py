"""The exercise region, as the solution of g = Q by rounds of particles.

A round measures the mismatch (Q - g) / τ at particles just inside the boundary, and moves the level
c to remove it. The last rounds are averaged.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array
from .._numerics.blocks import ROUND, progress
from .._problem import Problem
from .legs import premiums
from .newton import newton_step, penalty
from .pool import Pool, by_node
from .region import FEATURES, KNOTS, NODES, Region, second_variable

SHARES = np.array([1] * 4 + [2] * 8 + [6] * 4) / 44  # of the legs, for each round
FLAT_ROUNDS = 3  # the first rounds keep c the same in all states
AVERAGED_ROUNDS = 4
KNOT_QUANTILES = [0.01, 0.15, 0.5, 0.85, 0.99]


class Fit(NamedTuple):
    """What the rounds leave behind. Solutions store it as a plain tuple, so keep this order."""

    maturity: float
    second: int
    knots: Array
    rounds: Array  # the coefficients before the first round, and after each
    volatility: Array  # of g - τ c, on the boundary at each node
    time_inside: float  # Q / C on today's boundary: what a particle there will spend in the region

    def region(self, rounds: slice = slice(-AVERAGED_ROUNDS, None)) -> Region:
        return Region(self.maturity, self.second, self.knots, self.rounds[rounds].mean(axis=0))


def fit_region(problem: Problem, paths: int, seed: int) -> Fit:
    size = min(max(round(math.sqrt(paths) / 5), 24), 256)  # particles for each node
    pool = Pool(problem, size, seed)
    any_knots = np.tile(np.arange(2.0 * KNOTS), (NODES, 1))
    region = Region(problem.maturity, pool.second, any_knots, np.zeros((NODES, FEATURES)))
    # Errors cost more far from expiry, so more legs go there.
    importance = np.arange(1, NODES + 1).repeat(size)
    importance = importance / importance.sum()
    penalties = penalty(paths, second_is_coordinate=pool.second >= 0)
    rounds, volatilities = [region.coefficients], []
    with progress(len(SHARES), "rounds") as bar:
        for number, share in enumerate(SHARES):
            pool.approach(region)
            volatilities.append(np.quantile(by_node(pool.volatility), 0.7, axis=1))
            if number == FLAT_ROUNDS:
                region = region._replace(knots=_knots(pool))
            counts = 2 + (share * paths / 2 * importance).astype(np.intp)  # in each of two copies
            found = premiums(problem, region, pool.points, counts, (seed, ROUND, number))
            flat = number < FLAT_ROUNDS or pool.one_factor
            region = newton_step(region, pool.points, found, penalties, flat)
            rounds.append(region.coefficients)
            bar.update()
    volatility = np.mean(volatilities[FLAT_ROUNDS:], axis=0)
    return Fit(*region[:-1], np.array(rounds), volatility, _time_inside(pool))


def _time_inside(pool: Pool) -> float:
    gap, rate = by_node(pool.points.gap)[-1], by_node(pool.points.rate)[-1]
    maturity = pool.problem.maturity
    return float(np.clip(np.median(gap / np.maximum(rate, 1e-100)), maturity / 100, maturity))


def _knots(pool: Pool) -> Array:
    """The knots of S and of the second variable, side by side, with a row for each node."""
    here, nearby = pool.points, pool.moved(pool.points.tau / 16)
    second_here, second_nearby = (second_variable(pool.second, p) for p in (here, nearby))
    of_price = _spread_knots(here.price, nearby.price, 0.4)
    of_second = _spread_knots(second_here, second_nearby, 0.4 if pool.second < 0 else 0.04)
    return np.hstack([of_price, of_second])


def _spread_knots(here: Array, nearby: Array, share: float) -> Array:
    """Quantiles along the boundary, each fitted by a straight line over the nodes.

    A share of a short leg's reach keeps them apart, so that no ramp is steep where the boundary
    is narrow.
    """
    node = np.arange(NODES)
    quantiles = np.quantile(by_node(here), KNOT_QUANTILES, axis=1).T
    knots = np.sort(np.vander(node, 2) @ np.polyfit(node, quantiles, 1, w=node + 0.5))
    reach = share * np.abs(nearby - here).mean() * (node[:, None] + 1) / node.mean()
    knots += reach * np.linspace(-1, 1, KNOTS)
    return knots + (1e-9 * np.abs(knots).max() + 1e-100) * np.arange(KNOTS)  # never equal
