"""The exercise region {g > τ c and C > 0}.

c is piecewise linear in √τ, in S and in a second variable: a coordinate of the state that drives
the volatility if there is one, and otherwise C.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array, inline, jit
from .._problem import Problem

NODES, KNOTS = 8, 5
FEATURES = 2 * KNOTS - 1


class Points(NamedTuple):
    """Particles, with all that the region asks of them."""

    states: Array
    tau: Array
    price: Array
    gap: Array
    rate: Array  # C

    @classmethod
    def at(cls, problem: Problem, tau: Array, states: Array) -> "Points":
        price, gap = problem.gap(tau, states)
        return cls(states, tau, price, gap, problem.premium_rate(states, price))

    @classmethod
    def today(cls, problem: Problem) -> "Points":
        return cls.at(problem, np.array([problem.maturity]), problem.today)

    def take(self, rows: np.ndarray) -> "Points":
        return Points(*(column.take(rows, axis=0) for column in self))


class Region(NamedTuple):
    maturity: float
    factor: int  # the state's coordinate that serves as the second variable, or -1 for C
    knots: Array  # for each node: those of S, then those of the second variable
    coefficients: Array  # for each node: one for each feature

    def position(self, tau: Array) -> Array:
        """From 0 at expiry to NODES - 1 today. The nodes are at the whole numbers."""
        return np.sqrt(tau / self.maturity) * (NODES - 1)


@inline
def _locate(region: Region, tau: float) -> tuple[int, float]:
    """The node before this time, and the share of the way to the next."""
    position = math.sqrt(tau / region.maturity) * (NODES - 1)
    node = min(int(position), NODES - 2)
    return node, position - node


@inline
def _between(table: Array, place: tuple[int, float], column: int) -> float:
    node, share = np.uintp(place[0]), place[1]
    return (1 - share) * table[node, column] + share * table[node + np.uintp(1), column]


@inline
def _ramp(region: Region, place: tuple[int, float], knot: int, x: float) -> float:
    """Climbs from -1 to 1 between this knot and the next, and is flat beyond."""
    low, high = _between(region.knots, place, knot), _between(region.knots, place, knot + 1)
    return min(max((2 * x - low - high) / (high - low), -1.0), 1.0)


@inline
def _feature(region: Region, place: tuple[int, float], f: int, points: Points, p: int) -> float:
    if f == 0:
        return 1.0
    if f < KNOTS:
        return _ramp(region, place, f - 1, points.price[p])
    second = points.rate[p] if region.factor < 0 else points.states[p, region.factor]
    return _ramp(region, place, f, second)


@inline
def level(region: Region, points: Points, p: int) -> float:
    """c."""
    place, c = _locate(region, points.tau[p]), 0.0
    for f in range(FEATURES):
        c += _between(region.coefficients, place, f) * _feature(region, place, f, points, p)
    return max(c, 0.0)


@jit
def depths(region: Region, points: Points) -> Array:
    """The lesser of g/τ - c and C, which is positive just in the region."""
    depth = np.empty(len(points.tau))
    for p in range(len(depth)):
        depth[p] = min(points.gap[p] / points.tau[p] - level(region, points, p), points.rate[p])
    return depth


@jit
def basis(region: Region, points: Points) -> Array:
    """The matrix that takes the coefficients, laid end to end, to c at these points."""
    rows = np.zeros((len(points.tau), NODES * FEATURES))
    for p in range(len(rows)):
        node, share = place = _locate(region, points.tau[p])
        for f in range(FEATURES):
            feature = _feature(region, place, f, points, p)
            rows[p, node * FEATURES + f] = (1 - share) * feature
            rows[p, (node + 1) * FEATURES + f] = share * feature
    return rows
