"""The exercise region {g > τ c and C > 0}, and its level c.

c is piecewise linear in three variables. In time its corners are the *nodes*, evenly spaced in √τ.
In the underlying price S, and in a second variable, they are the *knots*.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array, inline, jit
from .points import Points

NODES = 8
KNOTS = 5  # for each of the two variables
FEATURES = 2 * KNOTS - 1  # the constant, and a ramp between each two knots
# The second variable is a coordinate of the state, named by its index, or one of these.
RATE, LEAD_OF_LARGEST, LEAD_OF_SMALLEST = -1, -2, -3

Place = tuple[int, float]  # a node, and the share of the way to the next


class Region(NamedTuple):
    maturity: float
    second: int  # which the second variable is
    knots: Array  # for each node: those of S, then those of the second variable
    coefficients: Array  # for each node: one for each feature

    def position(self, tau: Array) -> Array:
        """From 0 at expiry to NODES - 1 today. The nodes are at the whole numbers."""
        return np.sqrt(tau / self.maturity) * (NODES - 1)


@jit
def second_variable(which: int, points: Points) -> Array:
    if which == RATE:
        return points.rate
    if which == LEAD_OF_LARGEST:
        return _lead(points.states, 1.0)
    if which == LEAD_OF_SMALLEST:
        return _lead(points.states, -1.0)
    return points.states[:, which].copy()


@inline
def _lead(states: Array, sign: float) -> Array:
    """How far the largest of ``sign`` times the coordinates is ahead of the runner-up."""
    lead = np.empty(len(states))
    for p in range(len(states)):
        largest = runner_up = -np.inf
        for i in range(states.shape[1]):
            x = sign * states[p, i]
            runner_up = max(runner_up, min(largest, x))
            largest = max(largest, x)
        lead[p] = largest - runner_up
    return lead


@inline
def _place(region: Region, tau: float) -> Place:
    position = math.sqrt(tau / region.maturity) * (NODES - 1)
    node = min(int(position), NODES - 2)
    return node, position - node


@inline
def _interpolated(table: Array, place: Place, column: int) -> float:
    """Unsigned indices spare numba its test for negative ones."""
    node, share = np.uintp(place[0]), place[1]
    return (1 - share) * table[node, column] + share * table[node + np.uintp(1), column]


@inline
def _ramp(knots: Array, place: Place, feature: int, price: float, second: float) -> float:
    """Each feature but the constant climbs from -1 to 1 between two knots, and is flat beyond."""
    if feature < KNOTS:
        knot, x = feature - 1, price
    else:
        knot, x = feature, second
    low, high = _interpolated(knots, place, knot), _interpolated(knots, place, knot + 1)
    return min(max((2 * x - low - high) / (high - low), -1.0), 1.0)


@inline
def level(region: Region, tau: float, price: float, second: float) -> float:
    """c."""
    place = _place(region, tau)
    c = _interpolated(region.coefficients, place, 0)
    for feature in range(1, FEATURES):
        slope = _interpolated(region.coefficients, place, feature)
        c += slope * _ramp(region.knots, place, feature, price, second)
    return max(c, 0.0)


@jit
def depths(region: Region, points: Points) -> Array:
    """The lesser of g/τ - c and C, which is positive just in the region."""
    depth, second = np.empty(len(points.tau)), second_variable(region.second, points)
    for p, tau in enumerate(points.tau):
        c = level(region, tau, points.price[p], second[p])
        depth[p] = min(points.gap[p] / tau - c, points.rate[p])
    return depth


@jit
def basis(region: Region, points: Points) -> Array:
    """The matrix that takes the coefficients, laid end to end, to c at these points."""
    rows = np.zeros((len(points.tau), NODES * FEATURES))
    second = second_variable(region.second, points)
    for p in range(len(rows)):
        place = _place(region, points.tau[p])
        node, share = place
        for f in range(FEATURES):
            feature = _ramp(region.knots, place, f, points.price[p], second[p]) if f else 1.0
            rows[p, node * FEATURES + f] = (1 - share) * feature
            rows[p, (node + 1) * FEATURES + f] = share * feature
    return rows
