"""The maximum of N = D (g - Q) - A along each of a few paths.

Q costs legs, and most dates have no chance of holding the maximum. So the dates race. Each heat
measures the contenders more densely or more precisely, and drops those that are clearly beaten.
The dates of one path share their random numbers, so the differences between them are precise.
"""

import math

import numpy as np

from .._numerics import Array
from .._problem import Problem
from .legs import premiums
from .outer_paths import OuterPaths
from .points import Points
from .region import Region

# Each heat measures the contenders on every so many dates, with this share of the legs.
HEATS = [(32, 0.05), (8, 0.1), (2, 0.15), (1, 0.15), (1, 0.15), (1, 0.4)]
COPIES = 4  # independent estimates on each date, whose scatter gives a standard error
FEWEST_LEGS = 4  # in one copy
CAUTION = 2.0  # a date is dropped only if it is this many standard errors behind


def maxima(
    problem: Problem, region: Region, paths: OuterPaths, legs: float, key: tuple[int, ...]
) -> Array:
    """A row of independent estimates for each path.

    The last heat measures every date that is left on fresh legs, so its noise has mean zero.
    """
    # No one exercises for less than the European price, and Q is never negative.
    contending = (paths.gap > 0) & (paths.gap - paths.income >= paths.at_expiry)
    for heat, (stride, share) in enumerate(HEATS):
        racing = contending & (np.arange(len(contending)) % stride == 0)[:, None]
        estimates = _measure(problem, region, paths, racing, share * legs, (*key, heat))
        leaders = _leaders(paths, racing, estimates)
        contending &= _could_win(paths, _hopes(racing, estimates, leaders), stride)
    return leaders


def _measure(
    problem: Problem,
    region: Region,
    paths: OuterPaths,
    racing: np.ndarray,
    legs: float,
    key: tuple[int, ...],
) -> Array:
    """A row of estimates of N for each racing date."""
    if not racing.any():
        return np.empty((0, COPIES))
    starts, path_of = (
        Points.at(problem, paths.tau[racing], paths.states[racing]),
        racing.nonzero()[1],
    )
    each = max(legs / (COPIES * len(path_of)), FEWEST_LEGS)
    counts = np.full(len(path_of), 2 ** round(math.log2(each)))  # Sobol's favourite sizes
    found = premiums(problem, region, starts, counts, key, COPIES, families=path_of)
    premium = (paths.discount[racing] * starts.tau)[:, None] * found.copies
    return (paths.gap - paths.income)[racing][:, None] - premium


def _leaders(paths: OuterPaths, racing: np.ndarray, estimates: Array) -> Array:
    """For each path, the row of estimates on its best date, which may be expiry."""
    rows = np.vstack([estimates, paths.at_expiry[:, None].repeat(COPIES, axis=1)])
    path_of = np.r_[racing.nonzero()[1], np.arange(len(paths.at_expiry))]
    order = np.lexsort([rows.mean(axis=1), path_of])  # by path, and within it from worst to best
    last_of_each_path = np.bincount(path_of).cumsum() - 1
    return rows[order[last_of_each_path]]


def _hopes(racing: np.ndarray, estimates: Array, leaders: Array) -> Array:
    """By how much each racing date might beat its path's leader. NaN on the other dates."""
    path_of = racing.nonzero()[1]
    ahead = estimates - leaders[path_of]
    variance = ahead.var(axis=1, ddof=1) / COPIES
    # A few copies can agree by chance, so no variance counts for much less than its path's mean.
    usual = np.bincount(path_of, variance)[path_of] / racing.sum(axis=0)[path_of]
    hopes = np.full(racing.shape, np.nan)
    hopes[racing] = ahead.mean(axis=1) + CAUTION * np.sqrt(np.maximum(variance, usual / 2))
    return hopes


def _could_win(paths: OuterPaths, hopes: Array, stride: int) -> np.ndarray:
    """A date between two racing dates is judged by them.

    If Q stands still, N moves as D g does. If Q moves with g, as it does in the region, N moves as
    -A does. The date gets the better of the two.
    """
    date = np.arange(len(hopes))
    before = date // stride * stride
    after = np.minimum(before + stride * (date > before), date[-1])
    best = np.full(hopes.shape, np.nan)
    for near in (before, after):
        change = np.maximum(paths.gap - paths.gap[near], paths.income[near] - paths.income)
        best = np.fmax(best, hopes[near] + change)  # fmax passes over a NaN
    return (best >= 0) | np.isnan(best)
