"""What a fitted rule is worth today, beyond the European price.

Let Q be the premium of the fitted region, and θ the time at which a particle first enters it. To
enter is to be paid g, so the rule is worth Q(today) + E discount × (g - Q)(θ). That is off by only
the square of the boundary's error, and g - Q is so small that few particles need go all the way.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.blocks import AUDIT, ENTRY, ESTIMATE, stream
from .._problem import Problem
from .entries import first_entries
from .fixed_point import Fit
from .legs import MOSTLY_SHORT, Premiums, premiums
from .points import Points
from .region import Region, depths

# A mismatch m on the boundary costs about m² / g if it lasts until expiry, and this many times
# that if it lasts from one node to the next.
COST = 8.0
MISSED = 0.1  # the share of the correction that is lost by stopping a little inside the boundary


class Worth(NamedTuple):
    exercised: bool  # today
    premium: float
    noise: float  # the standard error of the premium
    shortfall: float  # roughly what the rule loses by its errors
    shortfall_noise: float
    drift: float  # of the discounted European price, where that is clearly not zero


def worth_of_rule(problem: Problem, fit: Fit, paths: int, seed: int) -> Worth:
    region = fit.region()
    if depths(region, Points.today(problem))[0] > 0:
        return _exercising_today(problem, region, paths, seed)
    return _waiting(problem, fit, paths, seed)


def _exercising_today(problem: Problem, region: Region, paths: int, seed: int) -> Worth:
    """The worth is today's gap. The legs only check that it equals Q."""
    today, maturity = Points.today(problem), problem.maturity
    found = todays_premium(problem, region, paths / 4, seed)
    gap, variance = today.gap[0], maturity**2 * found.variance[0]
    square = (gap - maturity * found.mean[0]) ** 2 + variance
    # Only near the boundary can it be a mistake to exercise today.
    near = (maturity * depths(region, today)[0]) ** 2 < 100 * square
    shortfall = COST * square / gap if near else 0.0
    return Worth(True, gap, 0.0, shortfall, 4 * COST * variance / gap, found.drift[0])


def _waiting(problem: Problem, fit: Fit, paths: int, seed: int) -> Worth:
    region, maturity = fit.region(), problem.maturity
    walkers = min(max(round(2 * math.sqrt(paths)), 200), 2**12)
    entries, discount = first_entries(problem, fit, walkers, stream(seed, ENTRY))
    # Legs go where the noise is: by the discounted time left, and more to the small Sobol sets.
    importance = np.r_[maturity, 3 * discount * entries.tau / walkers]
    legs = paths * importance / importance.sum()
    # The later that walkers start to enter, the less there is to learn from short legs.
    first_entry = 1 - np.quantile(np.r_[entries.tau, 0.0], 0.9) / maturity
    evenness = min(MOSTLY_SHORT + 3 * math.sqrt(first_entry), 1.3)
    today = todays_premium(problem, region, legs[0], seed, evenness)

    corrections, losses = np.zeros((2, walkers))  # they stay zero for those that never enter
    if entered := len(discount):
        counts = 2 + (legs[1:] / 2).astype(np.intp)  # in each of two copies
        found = premiums(problem, region, entries, counts, (seed, AUDIT))
        mismatch = entries.gap - entries.tau * found.mean
        square = mismatch**2 - entries.tau**2 * found.variance  # less what noise adds to it
        corrections[:entered] = discount * mismatch
        larger_of_g_and_q = np.maximum(entries.gap, entries.gap - mismatch)
        losses[:entered] = COST * discount * square / larger_of_g_and_q
    variance = maturity**2 * today.variance[0] + corrections.var(ddof=1) / walkers
    variance += (MISSED * corrections.mean()) ** 2
    return Worth(
        exercised=False,
        premium=maturity * today.mean[0] + corrections.mean(),
        noise=math.sqrt(variance),
        shortfall=max(losses.mean(), 0.0),
        shortfall_noise=losses.std() / math.sqrt(walkers),
        drift=today.drift[0],
    )


def todays_premium(
    problem: Problem, region: Region, paths: float, seed: int, evenness: float = MOSTLY_SHORT
) -> Premiums:
    """Q / T today, from 16 to 32 copies, since Sobol points are at their best in powers of two."""
    count = 2 ** max(int(math.log2(paths / 16)), 1)
    copies, today = max(round(paths / count), 16), Points.today(problem)
    return premiums(problem, region, today, np.array([count]), (seed, ESTIMATE), copies, evenness)
