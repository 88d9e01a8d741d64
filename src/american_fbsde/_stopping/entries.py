"""Where paths from today first enter the region."""

from itertools import count

import numpy as np

from .._numerics import Array, Random
from .._problem import Problem
from .fixed_point import Fit
from .points import Points
from .region import depths

CAUTION = 0.07  # a step is this share of the time that diffusion takes to reach the boundary


def first_entries(problem: Problem, fit: Fit, walkers: int, rng: Random) -> tuple[Points, Array]:
    """The points at which those that enter do so, and their discounts.

    Steps shorten as a walker nears the boundary, so that it stops barely inside.
    """
    region, maturity = fit.region(), problem.maturity
    points, discount = Points.today(problem).take(np.zeros(walkers, np.intp)), np.ones(walkers)
    entries, discounts = [], []
    for step in count():
        depth = depths(region, points)
        entries.append(points.take(np.flatnonzero(depth > 0)))
        discounts.append(discount[depth > 0])
        position = region.position(points.tau)
        volatility = np.interp(position, np.arange(len(fit.nodes)), fit.volatility)
        length = CAUTION * (points.tau * depth / volatility) ** 2
        shortest = points.tau / 1000 + maturity * (step / 300) ** 4  # it grows, so the loop ends
        # No step passes a node before expiry, since the boundary may leap there.
        to_node = points.tau - region.tau_at(np.ceil(position - 1e-6) - 1)
        longest = np.minimum(np.where(position > 1.001, to_node, np.inf), maturity / 20)
        length = np.minimum(np.maximum(length, shortest), longest)
        walking = np.flatnonzero((depth <= 0) & (length < 0.999 * points.tau))
        if not len(walking):
            break
        states, step_discount = problem.leg(points.states[walking], length[walking], rng)
        points = Points.at(problem, (points.tau - length)[walking], states)
        discount = discount[walking] * step_discount
    return Points.joined(entries), np.concatenate(discounts)
