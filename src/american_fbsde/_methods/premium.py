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
from .legs import SHORT, premiums
from .region import NODES, Points, depths

# A mismatch m on the edge costs about m² / g if it lasts until expiry, and this many times that
# if it lasts from one node to the next.
COST = 8.0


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
        here = premiums(problem, region, today, np.array([paths // 4]), (seed, ESTIMATE))
        gap, noise = today.gap[0], maturity**2 * here.variance[0]
        square = (gap - maturity * here.mean[0]) ** 2 + noise
        # Only near the edge can it be a mistake to exercise today.
        doubt = COST * square / gap * (depth**2 < 100 * square)
        return Premium(True, gap, 0.0, doubt, 4 * COST * noise / gap, here.drift[0])

    walkers = min(max(paths // 400, 200), 2**14)
    entries, discount = first_entries(problem, fit, walkers, stream(seed, ENTRY))
    # Legs go where the noise is: in proportion to the discounted time left.
    weight = np.r_[maturity, 1.5 * discount * entries.tau / walkers]
    counts = 4 + (paths * weight / weight.sum()).astype(np.intp)
    # The later that particles start to enter, the less there is to learn from short legs.
    early = 1 - np.quantile(np.r_[entries.tau, 0.0], 0.9) / maturity
    lean = min(SHORT + 3 * math.sqrt(early), 1.3)
    here = premiums(problem, region, today, counts[:1], (seed, ESTIMATE), lean)
    paid, lost = np.zeros((2, walkers))
    if entered := len(discount):
        there = premiums(problem, region, entries, counts[1:], (seed, AUDIT))
        mismatch = entries.gap - entries.tau * there.mean
        square = mismatch**2 - entries.tau**2 * there.variance
        paid[:entered] = discount * mismatch
        lost[:entered] = COST * discount * square / np.maximum(entries.gap, entries.gap - mismatch)
    variance = maturity**2 * here.variance[0] + paid.var(ddof=1) / walkers
    shortfall = max(lost.mean(), 0.0), lost.std() / math.sqrt(walkers)
    value = maturity * here.mean[0] + paid.mean()
    return Premium(False, value, math.sqrt(variance), *shortfall, here.drift[0])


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
