"""Today's premium from a fitted region, with the first-order effect of its errors removed.

Let Q be the premium of the fitted region, and θ the time at which a particle first enters it. To
enter is to be paid g, so the rule is worth Q(today) + E discount × (g - Q)(θ). That is off by only
the square of the edge's error, and g - Q is so small that few particles need go all the way.
"""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Random
from .._numerics.blocks import AUDIT, ENTRY, ESTIMATE, stream
from .._problem import Problem
from .fixed_point import Fit
from .legs import SHORT, Premiums, premiums
from .region import NODES, Points, Region, depths

# A mismatch m on the edge costs about m² / g if it lasts until expiry, and this many times that
# if it lasts from one node to the next.
COST = 8.0
MISSED = 0.1  # the share of the correction that is lost by stopping a little inside the edge


class Premium(NamedTuple):
    exercised: bool  # today
    value: float
    noise: float
    shortfall: float  # roughly what the rule loses by its errors
    shortfall_noise: float
    drift: float  # of the discounted European price, where that is clearly not zero


def todays_premium(problem: Problem, fit: Fit, paths: int, seed: int) -> Premium:
    region, today, maturity = fit.region(), Points.today(problem), problem.maturity
    if (depth := maturity * depths(region, today)[0]) > 0:
        here = _from_today(problem, region, paths / 4, seed)
        gap, noise = today.gap[0], maturity**2 * here.variance[0]
        square = (gap - maturity * here.mean[0]) ** 2 + noise
        # Only near the edge can it be a mistake to exercise today.
        doubt = COST * square / gap * (depth**2 < 100 * square)
        return Premium(True, gap, 0.0, doubt, 4 * COST * noise / gap, here.drift[0])

    walkers = min(max(round(2 * math.sqrt(paths)), 200), 2**12)
    entries, discount = first_entries(problem, fit, walkers, stream(seed, ENTRY))
    # Legs go where the noise is: by the discounted time left, and more to the small Sobol sets.
    weight = np.r_[maturity, 3 * discount * entries.tau / walkers]
    shares = paths * weight / weight.sum()
    # The later that particles start to enter, the less there is to learn from short legs.
    early = 1 - np.quantile(np.r_[entries.tau, 0.0], 0.9) / maturity
    here = _from_today(problem, region, shares[0], seed, min(SHORT + 3 * math.sqrt(early), 1.3))
    paid, lost = np.zeros((2, walkers))
    if entered := len(discount):
        counts = 2 + (shares[1:] / 2).astype(np.intp)
        there = premiums(problem, region, entries, counts, (seed, AUDIT))
        mismatch = entries.gap - entries.tau * there.mean
        square = mismatch**2 - entries.tau**2 * there.variance
        paid[:entered] = discount * mismatch
        lost[:entered] = COST * discount * square / np.maximum(entries.gap, entries.gap - mismatch)
    variance = maturity**2 * here.variance[0] + paid.var(ddof=1) / walkers
    variance += (MISSED * paid.mean()) ** 2
    shortfall = max(lost.mean(), 0.0), lost.std() / math.sqrt(walkers)
    value = maturity * here.mean[0] + paid.mean()
    return Premium(False, value, math.sqrt(variance), *shortfall, here.drift[0])


def _from_today(
    problem: Problem, region: Region, paths: float, seed: int, lean: float = SHORT
) -> Premiums:
    """In 16 to 32 copies, since Sobol points are at their best in powers of two."""
    count = 2 ** max(int(math.log2(paths / 16)), 1)
    copies, today = max(round(paths / count), 16), Points.today(problem)
    return premiums(problem, region, today, np.array([count]), (seed, ESTIMATE), copies, lean)


def first_entries(problem: Problem, fit: Fit, walkers: int, rng: Random) -> tuple[Points, Array]:
    """Where those that enter do so, and their discounts.

    Legs shorten as a particle nears the edge, so that it stops barely inside.
    """
    region, maturity = fit.region(), problem.maturity
    points, discount = Points.today(problem).take(np.zeros(walkers, np.intp)), np.ones(walkers)
    found = []
    for step in count():
        depth = depths(region, points)
        found.append((*points.take(np.flatnonzero(depth > 0)), discount[depth > 0]))
        volatility = np.interp(region.position(points.tau), np.arange(NODES), fit.volatility)
        wait = 0.07 * (points.tau * depth / volatility) ** 2
        # Near the edge g / C is the time that will be spent inside. The floor on the wait is a
        # small share of that, and grows so that the loop ends.
        stay = np.abs(points.gap) / np.maximum(points.rate, 1e-200)
        floor = np.clip(stay, points.tau / 100, points.tau) / 500 + maturity * (step / 300) ** 4
        wait = np.minimum(np.maximum(wait, floor), maturity / 20)
        going = np.flatnonzero((depth <= 0) & (wait < 0.999 * points.tau))
        if not len(going):
            break
        states, more = problem.leg(points.states[going], wait[going], rng)
        points = Points.at(problem, (points.tau - wait)[going], states)
        discount = discount[going] * more
    *columns, discount = map(np.concatenate, zip(*found, strict=True))
    return Points(*columns), discount
