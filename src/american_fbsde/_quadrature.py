"""The exact Black-Scholes terms, from the series of the exercise edge."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.polynomial import chebyshev

from ._black_scholes import BlackScholes, as_put
from ._checks import warn
from ._edge_rules import edge_rule, node_times, spot_rule
from ._edge_series import Market, edge_series, market_of, premium_series
from ._jit import Array
from ._method import Estimate, Method
from ._model import Model, require_one_boundary
from ._options import Option

TOLERANCE = 2e-6  # of the strike


@dataclass(frozen=True)
class Quadrature(Method):
    """The terms at zero bandwidth by direct integration: Black-Scholes, any order.

    Nothing is random, so ``paths`` and ``seed`` have no effect and the standard errors are zero.
    It warns if two resolutions differ by more than 2e-6 of the strike.
    """

    _default_paths: ClassVar[int] = 2

    def _check(self, option: Option, model: Model, order: int) -> None:
        if not isinstance(model, BlackScholes):
            raise ValueError(
                "Quadrature is for BlackScholes; use method=Conditioned() under Heston, and "
                "method=Kernel() under any model"
            )
        require_one_boundary(option, model)

    def _estimate(
        self, option: Option, model: Model, order: int, paths: int, seed: int
    ) -> Estimate:
        assert isinstance(model, BlackScholes)
        put, model = as_put(option, model)
        market, x = market_of(model, put.maturity), math.log(model.spot / put.strike)
        coarse = put.strike * _terms(market, x, order, nodes=44, spots=16)
        for nodes in (64, 96):
            terms = put.strike * _terms(market, x, order, nodes, spots=10 + nodes // 8)
            if not np.isfinite(terms).all():
                raise ValueError("the series diverges so fast that it overflows; lower the order")
            change, coarse = np.abs(terms - coarse).max(), terms
            if change <= TOLERANCE * option.strike:
                break
        else:
            warn(f"Quadrature's terms are uncertain by about {change:.1g}; lower the order")
        return Estimate(terms, np.zeros(order), np.zeros(order), np.zeros(order), 0)


def _terms(market: Market, x: float, order: int, nodes: int, spots: int) -> Array:
    """Terms 1 to ``order`` in units of the strike: term n is the premium's coefficient n - 1."""
    edge = edge_series(market, node_times(nodes), edge_rule(nodes, nodes), order - 1)
    rule, today = spot_rule(nodes, nodes), edge[:, -1]
    one = np.eye(1, order)[0]  # the series 1 + 0 ε + ...

    def premium(log_spot: Array) -> Array:
        return premium_series(market, rule, edge, log_spot.reshape(-1, 1))[:, 0]

    r, y, sigma, maturity = market
    distance = x - today[0]
    width = 1.5 * sigma * min(math.sqrt(maturity), 2 * sigma / max(abs(r - y), 1e-12))
    if abs(distance) > width / 2:
        return premium(x * one)

    # Near the edge that integral cancels catastrophically at high orders. At a fixed distance
    # from the moving edge it does not: fit a polynomial in the distance on the spot's side, and
    # evaluate it, by Clenshaw's recurrence, at the spot's own distance, which is a series in ε.
    width = math.copysign(width, distance)
    t = chebyshev.chebpts1(spots)
    fit = chebyshev.chebfit(t, [premium(today + d * one) for d in width * (1 + t) / 2], spots - 1)
    position = 2 * (x * one - today) / width - one
    last = before = np.zeros(order)
    for coefficient in fit[:0:-1]:
        last, before = coefficient + 2 * np.convolve(position, last)[:order] - before, last
    return fit[0] + np.convolve(position, last)[:order] - before
