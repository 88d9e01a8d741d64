"""The exercise region {g > τ c and C > 0}.

c is piecewise linear in √τ, in S and in a second variable. That is a coordinate of the state that
drives the volatility; or, where S is the largest or smallest of several assets, its lead over the
runner-up; or else C.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array, inline, jit
from .._problem import Problem

NODES, KNOTS = 8, 5
FEATURES = 2 * KNOTS - 1
RATE, LEAD_OF_LARGEST, LEAD_OF_SMALLEST = -1, -2, -3  # second variables that are no coordinate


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
    factor: int  # the second variable: a coordinate of the state, or one of the three above
    knots: Array  # for each node: those of S, then those of the second variable
    coefficients: Array  # for each node: one for each feature

    def position(self, tau: Array) -> Array:
        """From 0 at expiry to NODES - 1 today. The nodes are at the whole numbers."""
        return np.sqrt(tau / self.maturity) * (NODES - 1)


@jit
def second_variable(factor: int, points: Points) -> Array:
    if factor >= RATE:
        return points.rate if factor == RATE else points.states[:, factor].copy()
    lead, sign = np.empty(len(points.tau)), 1.0 if factor == LEAD_OF_LARGEST else -1.0
    for p in range(len(lead)):
        first = second = -np.inf
        for i in range(points.states.shape[1]):
            x = sign * points.states[p, i]
            first, second = max(first, x), max(second, min(first, x))
        lead[p] = first - second
    return lead


@inline
def _locate(maturity: float, tau: float) -> tuple[int, float]:
    """The node before this time, and the share of the way to the next."""
    position = math.sqrt(tau / maturity) * (NODES - 1)
    node = min(int(position), NODES - 2)
    return node, position - node


@inline
def _between(table: Array, place: tuple[int, float], column: int) -> float:
    node, share = np.uintp(place[0]), place[1]
    return (1 - share) * table[node, column] + share * table[node + np.uintp(1), column]


@inline
def _ramp(knots: Array, place: tuple[int, float], f: int, price: float, second: float) -> float:
    """Feature f > 0 climbs from -1 to 1 between two knots, and is flat beyond. Feature 0 is 1."""
    knot, x = f - (f < KNOTS), price if f < KNOTS else second
    low, high = _between(knots, place, knot), _between(knots, place, knot + 1)
    return min(max((2 * x - low - high) / (high - low), -1.0), 1.0)


@inline
def level(region: Region, tau: float, price: float, second: float) -> float:
    """c."""
    place = _locate(region.maturity, tau)
    c = _between(region.coefficients, place, 0)
    for f in range(1, FEATURES):
        c += _between(region.coefficients, place, f) * _ramp(region.knots, place, f, price, second)
    return max(c, 0.0)


@jit
def depths(region: Region, points: Points) -> Array:
    """The lesser of g/τ - c and C, which is positive just in the region."""
    depth, second = np.empty(len(points.tau)), second_variable(region.factor, points)
    for p, tau in enumerate(points.tau):
        c = level(region, tau, points.price[p], second[p])
        depth[p] = min(points.gap[p] / tau - c, points.rate[p])
    return depth


@jit
def basis(region: Region, points: Points) -> Array:
    """The matrix that takes the coefficients, laid end to end, to c at these points."""
    rows = np.zeros((len(points.tau), NODES * FEATURES))
    second = second_variable(region.factor, points)
    for p in range(len(rows)):
        node, share = place = _locate(region.maturity, points.tau[p])
        for f in range(FEATURES):
            feature = _ramp(region.knots, place, f, points.price[p], second[p]) if f else 1.0
            rows[p, node * FEATURES + f] = (1 - share) * feature
            rows[p, (node + 1) * FEATURES + f] = share * feature
    return rows
