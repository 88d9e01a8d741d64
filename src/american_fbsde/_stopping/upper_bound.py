"""The dual upper bound on the premium, from the martingale of any region.

With the discount D, the region's premium Q and its income so far A, M = D Q + A is a martingale.
So no rule earns more than Q(today) + E max N, where N = D g - M and the maximum is along a path.
The region may be wrong, C may not be the true income, and the paths may jump.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array
from .._numerics.blocks import DUAL, progress, stream
from .._problem import Problem
from .outer_paths import outer_paths
from .race import maxima
from .region import Region
from .worth import todays_premium

DATES = 1024
TODAYS_SHARE = 0.1  # of the legs
NOISY = 3e-4  # a standard error above this share of the problem's scale calls for more paths
STORED_NUMBERS = 2**22  # in the states of the paths that race together


class Bound(NamedTuple):
    premium: float
    stderr: float
    drift: float  # of the discounted European price, where that is clearly not zero


def dual_premium(
    problem: Problem, region: Region, legs: int, seed: int, dates: int = DATES
) -> Bound:
    """More legs buy both more paths, for less noise, and more legs a path, for a tighter bound."""
    paths, racing_legs = max(math.sqrt(legs) / 16, 32), (1 - TODAYS_SHARE) * legs
    estimates = _maxima(problem, region, paths, racing_legs, dates, (seed, DUAL, 0))
    if _needs_more_paths(estimates, problem.scale):
        more = _maxima(problem, region, 5 * paths, racing_legs, dates, (seed, DUAL, 1))
        estimates = np.vstack([estimates, more])
    found = estimates.mean(axis=1)
    today = todays_premium(problem, region, TODAYS_SHARE * legs, seed, evenness=0.7)
    premium = problem.maturity * today.mean[0] + np.mean(found)
    variance = problem.maturity**2 * today.variance[0] + np.var(found, ddof=1) / len(found)
    return Bound(float(premium), math.sqrt(variance), today.drift[0])


def _needs_more_paths(estimates: Array, scale: float) -> bool:
    """Under a poor rule the paths differ by far more than the noise of their legs.

    Only then does it pay to spread the legs over more paths.
    """
    paths, copies = estimates.shape
    between_paths = estimates.mean(axis=1).var()
    of_legs = estimates.var(axis=1, ddof=1).mean() / copies
    return math.sqrt(between_paths / paths) > NOISY * scale and between_paths > 4 * of_legs


def _maxima(
    problem: Problem, region: Region, paths: float, legs: float, dates: int, key: tuple[int, ...]
) -> Array:
    """max N on about so many paths. They race in groups, so that memory stays bounded."""
    largest_group = np.clip(STORED_NUMBERS / (dates * problem.today.size), 8, 320)
    groups = math.ceil(paths / largest_group)
    found = []
    with progress(groups, "paths") as bar:
        for group in range(groups):
            outer = outer_paths(
                problem, region, dates, math.ceil(paths / groups), stream(*key, group)
            )
            found.append(maxima(problem, region, outer, legs / groups, (*key, group)))
            bar.update()
    return np.vstack(found)
