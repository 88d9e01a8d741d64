"""The exercise region, as the solution of g = Q by rounds of particles.

A round measures the mismatch (Q - g) / τ at particles just inside the edge, and moves c by the
mismatch's regression on the features. The last rounds are averaged.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array
from .._numerics.blocks import ROUND, progress
from .._problem import Problem
from .legs import Premiums, premiums
from .pool import Pool, by_node
from .region import FEATURES, NODES, Points, Region, basis, depths

SHARES = np.array([1] * 4 + [2] * 8 + [6] * 4) / 44  # of the legs, for each round
FLAT, AVERAGED = 3, 4  # the first rounds keep c the same in all states

_NODE, _SLOPE = np.arange(NODES), np.arange(FEATURES) > 0
_STEPS = np.diff(np.eye(NODES), axis=0)
_BENDS = np.diff(np.diag(_NODE**2.0), 3, axis=0) / _NODE[2:-1, None] ** 2
# Q barely feels a wiggle in the edge, so noise would pile up there. Hence a penalty on the third
# differences of τ c; and one on the slopes, which would drift where g and S are collinear.
_PRIOR = np.kron(_BENDS.T @ _BENDS, np.diag(np.where(_SLOPE, 0.03, 0.1)))
_PRIOR += np.diag(0.001 * np.tile(_SLOPE, NODES))
# A penalty on the step steadies the rounds, and does not move their limit.
_BRAKE = np.kron(0.07 * np.eye(NODES) + 0.3 * _STEPS.T @ _STEPS, np.eye(FEATURES))


class Fit(NamedTuple):
    maturity: float
    knots: Array
    rounds: Array  # the coefficients before the first round, and after each
    volatility: Array  # of g - τ c, on the edge at each node

    def region(self, rounds: slice = slice(-AVERAGED, None)) -> Region:
        return Region(self.maturity, self.knots, self.rounds[rounds].mean(axis=0))


def fit_region(problem: Problem, paths: int, seed: int) -> Fit:
    knots = np.tile(np.arange(7.0), (NODES, 1))
    region = Region(problem.maturity, knots, np.zeros((NODES, FEATURES)))
    pool = Pool(problem, size := min(max(round(math.sqrt(paths) / 5), 24), 256), seed)
    # Errors cost more far from expiry, so more legs go there.
    weight = (_NODE.repeat(size) + 1) / (size * (_NODE + 1).sum())
    rounds, speeds = [region.coefficients], []
    with progress(len(SHARES), "rounds") as bar:
        for number, share in enumerate(SHARES):
            pool.approach(region)
            speeds.append(np.quantile(by_node(pool.speed), 0.7, axis=1))
            if number == FLAT:
                region = region._replace(knots=_knots(pool))
            counts = 2 + (share * paths * weight).astype(np.intp)
            found = premiums(problem, region, pool.points, counts, (seed, ROUND, number))
            region = _moved(region, pool.points, found, flat=number < FLAT)
            rounds.append(region.coefficients)
            bar.update()
    return Fit(problem.maturity, region.knots, np.array(rounds), np.mean(speeds[FLAT:], axis=0))


def _moved(region: Region, starts: Points, found: Premiums, flat: bool) -> Region:
    """A damped Newton step, as if the change in c at each start were made everywhere."""
    rows = basis(region, starts) * np.tile(~(flat & _SLOPE), NODES)
    old, depth = region.coefficients.ravel(), depths(region, starts)
    # In the region this is (Q - g) / τ. Starts outside count for little, and draw c to Q / τ.
    mismatch = found.mean - np.maximum(depth, 0) - np.einsum("pi,i->p", rows, old)
    trusted = rows * np.where(depth > 0, 1.0, 0.05)[:, None] * (NODES / len(rows))
    response = found.response + np.where((depth > 0) & old.any(), 0.3, 1.0)
    normal = np.einsum("pi,pj->ij", trusted * response[:, None], rows) + _PRIOR + _BRAKE
    step = np.linalg.solve(normal, np.einsum("pi,p->i", trusted, mismatch) - _PRIOR @ old)
    return region._replace(coefficients=(old + step).reshape(NODES, FEATURES))


def _knots(pool: Pool) -> Array:
    """Quantiles of S and of C along the edge, smoothed over the nodes.

    A short leg's reach keeps them apart, so that with one factor the slopes have no lever.
    """
    near, moved, columns = pool.points, pool.moved(pool.points.tau / 16), []
    for before, after, shares in [
        (near.price, moved.price, [0.01, 0.15, 0.5, 0.85, 0.99]),
        (near.rate, moved.rate, [0.02, 0.98]),
    ]:
        reach = np.median(by_node(np.abs(after - before)), axis=1)[:, None]
        knots = np.quantile(by_node(before), shares, axis=1).T
        knots += reach * np.linspace(-0.6, 0.6, len(shares))
        knots = np.sort(np.vander(_NODE, 2) @ np.polyfit(_NODE, knots, 1, w=_NODE + 0.5))
        apart = 1e-9 * (pool.problem.strike + np.abs(knots).max())
        columns.append(knots + apart * np.arange(len(shares)))
    return np.hstack(columns)
