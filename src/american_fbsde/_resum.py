"""The Black-Scholes American price from the edge's series, summed at ε = 1."""

import math

import numpy as np

from ._black_scholes import BlackScholes, as_put
from ._checks import warn
from ._edge_rules import check_rule, edge_rule, node_times, spot_rule
from ._edge_series import Market, edge_series, market_of, premium_series
from ._gap import Contract, gap_jet
from ._jit import Array, jit
from ._model import Model, never_exercised, require_one_boundary
from ._options import Option
from ._prices import european, require_randomness

TOLERANCE = 1e-5  # of the strike
_STAGES = ((16, 24, 24), (28, 40, 36), (56, 96, 48))  # nodes, quadrature points, order


def resum(option: Option, model: Model) -> float:
    """The Black-Scholes American price at any spot, from the summed exercise boundary.

    The boundary's series is summed at ε = 1 by Padé approximants and put in the premium integral.
    It warns if payoff and value then differ on that boundary by more than 1e-5 of the strike.
    """
    value = european(option, model)
    if not isinstance(model, BlackScholes):
        raise ValueError("resum is for BlackScholes; under Heston use reference_price")
    if never_exercised(option, model):
        return value
    require_one_boundary(option, model)
    require_randomness(option, model)
    put, market_model = as_put(option, model)
    market = market_of(market_model, put.maturity)
    x = math.log(market_model.spot / put.strike)
    # A call's symmetric put has the spot for its strike.
    tolerance = TOLERANCE * min(option.strike / put.strike, 1.0)

    best = (math.inf, math.nan)
    for nodes, points, order in _STAGES:
        boundary = pade_sum(edge_series(market, node_times(nodes), edge_rule(nodes, points), order))
        times, reading, rule = check_rule(nodes, points)
        between = boundary @ reading
        premiums = premium_series(market, rule, boundary[None], between[None])[0]
        mismatch = _worst_mismatch(market, times, between, premiums)
        if mismatch < best[0]:
            premium = premium_series(
                market, spot_rule(nodes, points), boundary[None], np.array([[x]])
            )
            best = mismatch, (value + put.strike * premium[0, 0] if x > boundary[-1] else 0.0)
        if mismatch <= tolerance:
            break
    mismatch, price = best
    if not math.isfinite(price):
        raise ValueError("the boundary's series cannot be summed here; use reference_price")
    if mismatch > tolerance:
        warn(
            f"the summed boundary misses its own equation by {mismatch * put.strike:.1g}, so this "
            "price is not to be trusted beyond that; use reference_price"
        )
    return float(max(price, value, option.payoff(model.spot)))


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


@jit
def _worst_mismatch(market: Market, times: Array, boundary: Array, premiums: Array) -> float:
    """The largest |payoff - value| along the boundary, which bounds the price's error."""
    r, y, sigma, maturity = market
    worst = 0.0
    for i in range(len(times)):
        tau = maturity * times[i]
        gap = gap_jet(Contract(-1.0, r, y, 1.0), boundary[i], tau, sigma**2 * tau)[0]
        sound = math.isfinite(gap - premiums[i]) and math.isfinite(boundary[i])
        worst = max(worst, abs(gap - premiums[i])) if sound else math.inf
    return worst
