"""A cheap test of a region: g = Q inside it, and g ≤ Q outside.

If both hold in every state, the price is right. The rounds make g = Q only on the boundary. That is
enough if C is the true income, but not at a concave kink of the payoff, nor if the paths jump.
"""

import math

import numpy as np

from .._numerics.blocks import PROBE, stream
from .._problem import Problem
from .legs import premiums
from .points import Points, states_after
from .region import Region, depths

STATES = 4096


def mean_violation(problem: Problem, region: Region, legs: int, seed: int) -> tuple[float, float]:
    """By how much they fail, on average over the option's life; and the noise in that."""
    elapsed = problem.maturity * (np.arange(STATES) + 0.5) / STATES
    states = states_after(problem, elapsed, stream(seed, PROBE, 0))
    points = Points.at(problem, problem.maturity - elapsed, states)
    points = points.take(np.flatnonzero(points.gap > 0))  # elsewhere g ≤ 0 ≤ Q
    if not len(points.tau):
        return 0.0, 0.0
    each = 2 ** round(math.log2(np.clip(legs / (2 * len(points.tau)), 4, 256)))
    found = premiums(problem, region, points, np.full(len(points.tau), each), (seed, PROBE, 1))
    first, second = points.gap - points.tau * found.copies.T  # two estimates of g - Q
    inside = depths(region, points) > 0
    within = np.where(inside, (first + second) / 2, 0)
    # Each estimate counts where the other is positive, so that noise alone adds nothing.
    beyond = np.where(inside, 0, (first * (second > 0) + second * (first > 0)) / 2)
    noise = math.sqrt(np.sum(within**2 + beyond**2))
    return (abs(within.sum()) + max(beyond.sum(), 0)) / STATES, noise / STATES
