"""The Black-Scholes put's exercise boundary: the edge's series, summed at ε = 1 and checked.

Prices are in units of the strike, and spots are their logarithms.
"""

import math
from typing import NamedTuple

import numpy as np

from .._models.black_scholes import Market, price_and_gap
from .._numerics import Array, jit
from .._problem import Contract
from .edge_rules import check_rule, crossing_rule, edge_rule, node_times, spot_rule
from .edge_series import edge_series, premium_series

_STAGES = ((16, 24, 24), (28, 40, 36), (56, 96, 48))  # nodes, quadrature points, order


class Boundary(NamedTuple):
    market: Market
    x: Array  # at the nodes, from expiry to today
    points: int  # of the quadrature rules

    def premium(self, x: float) -> float:
        """Q, from this spot today."""
        (r, y, sigma, maturity), nodes = self.market, len(self.x) - 1
        fall, rule = (y - r + sigma**2 / 2) * maturity, spot_rule(nodes, self.points)
        # With little noise, the income starts at one moment: when the forward meets the boundary.
        if 0 < x - self.x[-1] < fall > 4 * sigma * math.sqrt(maturity):
            rule = crossing_rule(nodes, self.points, (x - self.x[-1]) / fall)
        return premium_series(self.market, rule, self.x[None], np.array([[x]]))[0, 0]

    def mismatch(self, share: float = 0.0) -> Array:
        """Payoff less value between the nodes, this share of the way up to the boundary's limit."""
        r, y, sigma, maturity = self.market
        times, reading, rule = check_rule(len(self.x) - 1, self.points)
        spots = (self.x + share * (self.x[0] - self.x)) @ reading
        gaps = price_and_gap(Contract(-1.0, r, y), sigma, maturity * times, spots)[1]
        return gaps - premium_series(self.market, rule, self.x[None], spots[None])[0]

    def fault(self) -> float:
        """Value must equal payoff on the boundary, and must not be below it above the boundary.

        The first alone would pass a boundary that is too low, where the drift keeps paths under it.
        """
        above = [self.mismatch(share) for share in (0.1, 0.5)]
        fault = np.max([np.abs(self.mismatch()), *above])
        return fault if math.isfinite(fault) else math.inf


def bracket(market: Market) -> tuple[float, float]:
    """The boundary lies between that of the perpetual option and its own limit at expiry."""
    r, y, sigma, _ = market
    mu = (r - y) / sigma**2 - 0.5
    root = math.sqrt(max(mu * mu + 2 * r / sigma**2, 0.0))
    power = mu + root if mu >= 0 else 2 * r / sigma**2 / (root - mu)  # no cancellation
    return -math.log1p(1 / power) if power > 0 else -math.inf, math.log(r / y) if y > r else 0.0


def summed_boundary(market: Market, tolerance: float) -> tuple[float, Boundary]:
    """The first stage whose fault is within the tolerance, or else the best, with that fault."""
    (lowest, highest), stages = bracket(market), []
    for nodes, points, order in _STAGES:
        x = pade_sum(edge_series(market, node_times(nodes), edge_rule(nodes, points), order))
        boundary = Boundary(market, np.fmin(np.fmax(x, lowest), highest), points)
        stages.append((boundary.fault(), boundary))
        if stages[-1][0] <= tolerance:
            break
    return min(stages, key=lambda stage: stage[0])


@jit
def pade_sum(series: Array) -> Array:
    """Each column's value at ε = 1, by Wynn's table of Padé approximants.

    A spurious pole spoils one approximant at a time, so we take the median of the last three.
    """
    length, columns = series.shape
    sums, table, below = np.empty(columns), np.empty(length), np.empty(length)
    for i in range(columns):
        total = 0.0
        for n in range(length):
            total += series[n, i]
            table[n], below[n] = total, 0.0
        a = b = c = total
        for level in range(1, length):
            for n in range(length - level):
                table[n], below[n] = below[n + 1] + 1 / (table[n + 1] - table[n]), table[n]
            latest = table[length - level - 1]
            if level % 2 == 0:
                a, b, c = b, c, latest if math.isfinite(latest) else c
        sums[i] = max(min(a, b), min(max(a, b), c))
    return sums
