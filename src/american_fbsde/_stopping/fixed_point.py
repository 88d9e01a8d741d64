"""The exercise region, as the solution of g = Q by rounds of particles.

A round measures the mismatch (Q - g) / τ at particles just inside the edge, and moves c by the
mismatch's regression on the features. The last rounds are averaged.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array, jit
from .._numerics.blocks import ROUND, progress
from .._problem import Problem
from .legs import Premiums, premiums
from .pool import Pool, by_node
from .region import FEATURES, KNOTS, NODES, Points, Region, basis, depths, second_variable

SHARES = np.array([1] * 4 + [2] * 8 + [6] * 4) / 44  # of the legs, for each round
FLAT, AVERAGED = 3, 4  # the first rounds keep c the same in all states

_NODE, _SLOPE = np.arange(NODES), np.arange(FEATURES) > 0
_STEPS = np.diff(np.eye(NODES), axis=0)
_BENDS = np.diff(np.diag(_NODE**2.0), 3, axis=0) / _NODE[2:-1, None] ** 2
# Q barely feels a wiggle in the edge, so noise would pile up there. Hence a penalty on the third
# differences of τ c; and one on the slopes, which would drift where g and S are collinear. More
# paths need less of both.
_PRIOR = np.kron(_BENDS.T @ _BENDS, np.diag(np.where(_SLOPE, 0.03, 0.1)))
_PRIOR += np.diag(0.001 * np.tile(_SLOPE, NODES))
# Where a volatility factor can tilt the edge, it does so far more precisely than S can.
_SHY_OF_S = np.diag(0.02 * np.tile(_SLOPE & (np.arange(FEATURES) < KNOTS), NODES))
# A penalty on the step steadies the rounds, and does not move their limit.
_BRAKE = np.kron(0.07 * np.eye(NODES) + 0.3 * _STEPS.T @ _STEPS, np.eye(FEATURES))


class Fit(NamedTuple):
    maturity: float
    factor: int
    knots: Array
    rounds: Array  # the coefficients before the first round, and after each
    volatility: Array  # of g - τ c, on the edge at each node
    stay: float  # Q / C on today's edge: the time that a particle there will spend inside

    def region(self, rounds: slice = slice(-AVERAGED, None)) -> Region:
        return Region(self.maturity, self.factor, self.knots, self.rounds[rounds].mean(axis=0))


def fit_region(problem: Problem, paths: int, seed: int) -> Fit:
    pool = Pool(problem, size := min(max(round(math.sqrt(paths) / 5), 24), 256), seed)
    knots = np.tile(np.arange(2.0 * KNOTS), (NODES, 1))
    region = Region(problem.maturity, pool.factor, knots, np.zeros((NODES, FEATURES)))
    # Errors cost more far from expiry, so more legs go there.
    weight = (_NODE.repeat(size) + 1) / (size * (_NODE + 1).sum())
    prior = _PRIOR * np.clip(150_000 / paths, 0.1, 1) + _SHY_OF_S * (pool.factor >= 0)
    rounds, speeds = [region.coefficients], []
    with progress(len(SHARES), "rounds") as bar:
        for number, share in enumerate(SHARES):
            pool.approach(region)
            speeds.append(np.quantile(by_node(pool.speed), 0.7, axis=1))
            if number == FLAT:
                region = region._replace(knots=_knots(pool))
            counts = 2 + (share * paths / 2 * weight).astype(np.intp)
            found = premiums(problem, region, pool.points, counts, (seed, ROUND, number))
            region = _moved(
                region, pool.points, found, prior, flat=number < FLAT or pool.one_factor
            )
            rounds.append(region.coefficients)
            bar.update()
    edge = by_node(np.c_[pool.points.gap, pool.points.rate])[-1]
    stay = np.median(edge[:, 0] / np.maximum(edge[:, 1], 1e-100))
    stay = float(np.clip(stay, problem.maturity / 100, problem.maturity))
    return Fit(*region[:-1], np.array(rounds), np.mean(speeds[FLAT:], axis=0), stay)


def _moved(region: Region, starts: Points, found: Premiums, prior: Array, flat: bool) -> Region:
    """A damped Newton step, as if the change in c at each start were made everywhere."""
    rows = basis(region, starts) * np.tile(~(flat & _SLOPE), NODES)
    old, depth = region.coefficients.ravel(), depths(region, starts)
    # In the region this is (Q - g) / τ. Starts outside count for little, and draw c to Q / τ.
    mismatch = found.mean - np.maximum(depth, 0) - np.einsum("pi,i->p", rows, old)
    trusted = rows * np.where(depth > 0, 1.0, 0.05)[:, None] * (NODES / len(rows))
    response = found.response + np.where((depth > 0) & old.any(), 0.3, 1.0)
    normal = _sparse_product(trusted * response[:, None], rows) + prior + _BRAKE
    step = np.linalg.solve(normal, np.einsum("pi,p->i", trusted, mismatch) - prior @ old)
    return region._replace(coefficients=(old + step).reshape(NODES, FEATURES))


@jit
def _sparse_product(left: Array, right: Array) -> Array:
    """leftᵀ right, where most of ``left`` is zero."""
    product = np.zeros((left.shape[1], right.shape[1]))
    for p in range(len(left)):
        for i in range(left.shape[1]):
            factor = left[p, i]
            if factor != 0:
                for j in range(right.shape[1]):
                    product[i, j] += factor * right[p, j]
    return product


def _knots(pool: Pool) -> Array:
    """Quantiles of the two variables along the edge, smoothed over the nodes.

    A short leg's reach keeps them apart, so that slopes have no lever where the edge is narrow.
    """
    both, columns = (pool.points, pool.moved(pool.points.tau / 16)), []
    second = [second_variable(pool.factor, p) for p in both]
    reaches = 0.4, 0.4 if pool.factor < 0 else 0.04
    for (before, after), share in zip([[p.price for p in both], second], reaches, strict=True):
        knots = np.quantile(by_node(before), [0.01, 0.15, 0.5, 0.85, 0.99], axis=1).T
        knots = np.sort(np.vander(_NODE, 2) @ np.polyfit(_NODE, knots, 1, w=_NODE + 0.5))
        reach = share * np.abs(after - before).mean() * (_NODE[:, None] + 1) / _NODE.mean()
        knots += reach * np.linspace(-1, 1, KNOTS)
        columns.append(knots + (1e-9 * np.abs(knots).max() + 1e-100) * np.arange(KNOTS))
    return np.hstack(columns)
