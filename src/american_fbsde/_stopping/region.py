"""The exercise region {g > τ c and C > 0}, and its level c.

c is piecewise linear in three variables. In time its corners are the *nodes*.
In the underlying price S, and in a second variable, they are the *knots*.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Indices, inline, jit
from .points import Points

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
    nodes: Array  # √(τ / T) at each node, rising from 0 at expiry to 1 today

    @classmethod
    def flat(cls, maturity: float, nodes: Array, level: float) -> "Region":
        """With the same c everywhere, so that the knots do not matter."""
        coefficients = np.zeros((len(nodes), FEATURES))
        coefficients[:, 0] = level
        knots = np.tile(np.arange(2.0 * KNOTS), (len(nodes), 1))
        return cls(maturity, RATE, knots, coefficients, nodes)

    @classmethod
    def empty(cls, maturity: float) -> "Region":
        return cls.flat(maturity, np.array([0.0, 1.0]), level=1e200)

    def position(self, tau: Array) -> Array:
        """The nodes are at the whole numbers, from 0 at expiry to the last one today."""
        return np.interp(np.sqrt(tau / self.maturity), self.nodes, np.arange(len(self.nodes)))

    def tau_at(self, position: Array) -> Array:
        return self.maturity * np.interp(position, np.arange(len(self.nodes)), self.nodes) ** 2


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
    root, nodes = math.sqrt(tau / region.maturity), region.nodes
    last = len(nodes) - 1
    node = min(int(root * last), last - 1)  # right at once if the nodes are evenly spaced
    while root < nodes[node]:
        node -= 1
    while node < last - 1 and root > nodes[node + 1]:
        node += 1
    return node, (root - nodes[node]) / (nodes[node + 1] - nodes[node])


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
    """c, or what it would be if it could be negative."""
    place = _place(region, tau)
    c = _interpolated(region.coefficients, place, 0)
    for feature in range(1, FEATURES):
        slope = _interpolated(region.coefficients, place, feature)
        c += slope * _ramp(region.knots, place, feature, price, second)
    return c


@jit
def levels(region: Region, points: Points) -> Array:
    found, second = np.empty(len(points.tau)), second_variable(region.second, points)
    for p, tau in enumerate(points.tau):
        found[p] = level(region, tau, points.price[p], second[p])
    return found


def depths(region: Region, points: Points) -> Array:
    """The lesser of g/τ - c and C, which is positive just in the region."""
    c = np.maximum(levels(region, points), 0)
    return np.minimum(points.gap / points.tau - c, points.rate)


@jit
def basis(region: Region, points: Points, features: int) -> tuple[Indices, Array]:
    """How c at each point depends on the first ``features`` coefficients of each node.

    Lay those end to end. Only two nodes matter to a point, so this returns where their coefficients
    start, and what each is multiplied by.
    """
    first, values = np.empty(len(points.tau), np.intp), np.empty((len(points.tau), 2 * features))
    second = second_variable(region.second, points)
    for p, tau in enumerate(points.tau):
        place = _place(region, tau)
        node, share = place
        first[p] = node * features
        for f in range(features):
            feature = _ramp(region.knots, place, f, points.price[p], second[p]) if f else 1.0
            values[p, f], values[p, features + f] = (1 - share) * feature, share * feature
    return first, values
