"""American prices from finite differences, which owe nothing to the expansion."""

import math
from collections.abc import Callable

import numpy as np

from ._black_scholes import BlackScholes, as_put
from ._checks import warn
from ._edge_series import Market, market_of
from ._gap import Contract, gap_jet
from ._heston import Heston
from ._jit import Array, jit
from ._model import Model, never_exercised
from ._options import Option
from ._prices import european, is_deterministic
from ._reference_heston import heston_premium

TOLERANCE = 2e-5  # of the strike


def reference_price(option: Option, model: Model) -> float:
    """The American price: the exact European price plus a finite-difference premium.

    The grid is refined until the price settles to 2e-5 of the strike. It warns if it does not.
    """
    value = european(option, model)
    if not isinstance(model, BlackScholes | Heston):
        raise ValueError("reference_price is for BlackScholes and Heston; use expand with Kernel()")
    if never_exercised(option, model):
        return value
    if is_deterministic(option, model):
        return _best_known_date(option, model)
    goal = TOLERANCE * option.strike
    if isinstance(model, Heston):
        premium = _refine(lambda level: heston_premium(option, model, level), 4, goal / 2, goal)
    else:
        premium = _refine(
            lambda level: black_scholes_premium(option, model, level), 6, goal / 20, goal
        )
    return float(max(value + max(premium, 0.0), option.payoff(model.spot)))


def rough_price(option: Option, model: BlackScholes | Heston) -> float:
    """The price on the coarsest grid alone: a few milliseconds, for a check to about 0.1%."""
    if isinstance(model, Heston):
        return european(option, model) + heston_premium(option, model, 0)
    return european(option, model) + black_scholes_premium(option, model, 0)


def _refine(solve: Callable[[int], float], levels: int, aim: float, limit: float) -> float:
    """Halve every step until Richardson's extrapolation stops moving."""
    values = [solve(0), solve(1)]
    for level in range(2, levels):
        values.append(solve(level))
        coarse, middle, fine = values[-3:]
        best = fine + (fine - middle) / 3
        error = max(abs(best - middle - (middle - coarse) / 3), abs(fine - middle) / 3)
        if error <= aim:
            break
    if not math.isfinite(best):
        raise ValueError("the finite-difference solve overflowed on these inputs")
    if error > limit:
        warn(f"reference_price has not settled on its finest grid: it may be off by {error:.1g}")
    return best


def _best_known_date(option: Option, model: Model) -> float:
    """With no volatility: exercise now, at expiry, or when the premium rate changes sign."""
    spot, r, y = model._spot(), model.rate, model.dividend
    dates = [0.0, option.maturity]
    if r * y > 0 and r != y:
        turn = math.log(r * option.strike / (y * spot)) / (r - y)
        dates.append(min(max(turn, 0.0), option.maturity))
    return max(
        0.0, *(math.exp(-r * t) * option.payoff(spot * math.exp((r - y) * t)) for t in dates)
    )


def black_scholes_premium(option: Option, model: BlackScholes, level: int) -> float:
    put, model = as_put(option, model)
    points, steps = 150 * 2**level, 100 * 2**level
    # Crowd the grid at the spot, the more so where the drift outruns the diffusion.
    crowding = 0.5 / (1 + abs(model.rate - model.dividend) * math.sqrt(put.maturity) / model.sigma)
    crowding = max(crowding, 1e-3)
    z = crowding * np.sinh(np.linspace(-1, 1, 2 * points + 1) * math.asinh(7 / crowding))
    times = np.cos(np.linspace(0, np.pi / 2, steps + 1)) ** 2
    x = math.log(model.spot / put.strike)
    return put.strike * _heat_with_obstacle(market_of(model, put.maturity), x, z, times)[points]


@jit
def _heat_with_obstacle(market: Market, x: float, z: Array, times: Array) -> Array:
    """The put's discounted premium, on a grid that drifts with the log spot.

    There it solves the heat equation and stays above the discounted gap. ``z`` is in units of
    σ√T and ``times`` in units of T, running back from expiry. Steps are second-order backward
    differences.
    """
    r, y, sigma, maturity = market
    size, contract = len(z), Contract(-1.0, r, y, 1.0)
    left, right = np.zeros(size), np.zeros(size)
    for i in range(1, size - 1):
        left[i] = 1 / ((z[i] - z[i - 1]) * (z[i + 1] - z[i - 1]))
        right[i] = 1 / ((z[i + 1] - z[i]) * (z[i + 1] - z[i - 1]))
    now, before = np.zeros(size), np.zeros(size)
    known, floor = np.empty(size), np.empty(size)
    for n in range(1, len(times)):
        dt = times[n - 1] - times[n]
        ratio = dt / (times[n - 2] - times[n - 1]) if n > 1 else 0.0
        t, tau = maturity * times[n], maturity * (1 - times[n])
        centre, discount = x + (r - y - sigma**2 / 2) * t, math.exp(-r * t)
        for i in range(size):
            spot = min(centre + sigma * math.sqrt(maturity) * z[i], 1.0)  # no exercise above K
            floor[i] = discount * gap_jet(contract, spot, tau, sigma**2 * tau)[0]
            known[i] = ((1 + ratio) * now[i] - ratio**2 / (1 + ratio) * before[i]) / dt
        lead = (1 + 2 * ratio) / (1 + ratio) / dt
        before, now = now, _sweep(lead, left, right, known, floor)
        if r < 0:  # the region may have two sides: sweep from the other one too
            back = _sweep(
                lead, right[::-1].copy(), left[::-1].copy(), known[::-1].copy(), floor[::-1].copy()
            )
            for i in range(size):
                now[i] = max(now[i], back[size - 1 - i])
    return now


@jit
def _sweep(lead: float, left: Array, right: Array, known: Array, floor: Array) -> Array:
    """Brennan and Schwartz's tridiagonal solve, which applies the floor from the low end up."""
    size = len(known)
    inverse, value = np.empty(size), np.empty(size)
    inverse[-1], value[-1] = 1 / lead, known[-1]
    for i in range(size - 2, -1, -1):
        share = right[i] * inverse[i + 1]
        inverse[i] = 1 / (lead + left[i] + right[i] - share * left[i + 1])
        value[i] = known[i] + share * value[i + 1]
    below = 0.0
    for i in range(size):
        below = value[i] = max((value[i] + left[i] * below) * inverse[i], floor[i])
    return value
