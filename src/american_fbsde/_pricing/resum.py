"""The Black-Scholes American price from the edge's series, summed at ε = 1."""

import math
from typing import Any

import numpy as np

from .._models import problem_of
from .._models.black_scholes import Market, price_and_gap
from .._numerics import Array, jit, warn
from .._problem import Contract, Model, Option
from .._solvers.edge_rules import Rule, check_rule, edge_rule, node_times, spot_rule
from .._solvers.edge_series import edge_series, premium_series
from .support import require_one_boundary, require_pricer, require_randomness

TOLERANCE = 1e-5  # of the strike
_STAGES = ((16, 24, 24), (28, 40, 36), (56, 96, 48))  # nodes, quadrature points, order


def resum(option: Option, model: Model) -> float:
    """The Black-Scholes American price at any spot, from the summed exercise boundary.

    The boundary's series is summed at ε = 1 by Padé approximants and put in the premium integral.
    It warns if payoff and value then differ on that boundary by more than 1e-5 of the strike.
    """
    problem: Any = problem_of(option, model)
    require_pricer("resum", problem)
    value = problem.european()
    if problem.never_exercised:
        return value
    require_one_boundary(problem)
    require_randomness(problem)
    market, x, strike = problem.as_put()
    # A call's symmetric put has the spot for its strike.
    tolerance = TOLERANCE * min(option.strike / strike, 1.0)

    mismatch, boundary, rule = summed_boundary(market, tolerance)
    premium = premium_series(market, rule, boundary[None], np.array([[x]]))[0, 0]
    price = value + strike * premium if x > boundary[-1] else 0.0
    if not math.isfinite(price + mismatch):
        raise ValueError("the boundary's series cannot be summed here; use reference_price")
    if mismatch > tolerance:
        warn(
            f"the summed boundary misses its own equation by {mismatch * strike:.1g}, so this "
            "price is not to be trusted beyond that; use reference_price"
        )
    return float(max(price, value, option.payoff(problem.spot)))


def summed_boundary(market: Market, tolerance: float) -> tuple[float, Array, Rule]:
    """The largest |payoff - value| along it, the log boundary at its nodes, and today's rule."""
    put, stages = Contract(-1.0, market.rate, market.dividend), []
    for nodes, points, order in _STAGES:
        boundary = pade_sum(edge_series(market, node_times(nodes), edge_rule(nodes, points), order))
        times, reading, rule = check_rule(nodes, points)
        between = boundary @ reading
        premiums = premium_series(market, rule, boundary[None], between[None])[0]
        gaps = price_and_gap(put, market.sigma, market.maturity * times, between)[1]
        mismatch = np.abs(gaps - premiums).max() if np.isfinite(between).all() else math.inf
        stages.append((mismatch if mismatch >= 0 else math.inf, boundary, spot_rule(nodes, points)))
        if mismatch <= tolerance:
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
