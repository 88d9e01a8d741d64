"""Where the Black-Scholes edge is collocated, and the quadrature rules of its premium integral.

All times are shares of the maturity, so each rule is built once and serves every option.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from .._numerics import Array

_SPOT_BREAKS = np.concatenate([[0], 0.5 ** np.arange(18, 3, -1), np.arange(1, 9) / 8])


class Rule(NamedTuple):
    """Premium integrals from several starts (rows), each over several points (columns)."""

    elapsed: Array
    weight: Array
    reading: Array  # [node, start × point]: reads the edge at each point from its nodes


@cache
def node_times(nodes: int) -> Array:
    """Times to expiry at Chebyshev points in (τ/T)^(1/3), from expiry to today."""
    return np.sin(np.linspace(0, np.pi / 2, nodes + 1)) ** 6


def reading(nodes: int, times: Array) -> Array:
    """The matrix that interpolates from the nodes to these times."""
    bases = (chebvander(2 * np.cbrt(at.ravel()) - 1, nodes).T for at in (node_times(nodes), times))
    return np.ascontiguousarray(np.linalg.solve(*bases))


def _elapsed(y: Array) -> Array:
    return y * y * (6 - 8 * y + 3 * y * y)


def _rule(nodes: int, starts: Array, breaks: Array, points: int) -> Rule:
    """Gauss's rule in y. Time runs as y² at first and as (1 - y)³ at expiry: both ends smooth."""
    x, w = np.polynomial.legendre.leggauss(points)
    half = np.diff(breaks)[:, None] / 2
    y, dy = (breaks[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()
    elapsed, left = _elapsed(y), (1 - y) ** 3 * (1 + 3 * y)
    weight = np.outer(starts, 12 * y * (1 - y) ** 2 * dy)
    return Rule(np.outer(starts, elapsed), weight, reading(nodes, np.outer(starts, left)))


@cache
def edge_rule(nodes: int, points: int) -> Rule:
    """From each node of the edge."""
    return _rule(nodes, node_times(nodes)[1:], np.array([0.0, 1.0]), points)


@cache
def check_rule(nodes: int, points: int) -> tuple[Array, Array, Rule]:
    """From between the nodes, on other points: the times, their reading matrix, and the rule."""
    times = node_times(2 * nodes)[1::2].copy()
    breaks = np.array([0.0, 0.01, 0.1, 1.0])
    return times, reading(nodes, times), _rule(nodes, times, breaks, 2 * points // 3)


@cache
def spot_rule(nodes: int, points: int) -> Rule:
    """From today, in panels that halve towards it: a spot near the edge meets it at once."""
    return _rule(nodes, np.ones(1), _SPOT_BREAKS, points // 2)


def crossing_rule(nodes: int, points: int, crossing: float) -> Rule:
    """The same, with panels that also halve towards the time at which a forward meets the edge."""
    y, halves = np.linspace(0, 1, 2049), 0.5 ** np.arange(4, 12)
    around = np.interp(crossing, _elapsed(y), y) + np.concatenate([halves, -halves])
    return _rule(nodes, np.ones(1), np.union1d(_SPOT_BREAKS, around.clip(0, 1)), points // 2)
