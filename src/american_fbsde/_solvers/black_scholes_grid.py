"""The Black-Scholes early-exercise premium by finite differences."""

import math

import numpy as np

from .._models.black_scholes import BlackScholesProblem, Market
from .._numerics import Array, jit
from .._problem import Contract, gap_jet


def black_scholes_premium(problem: BlackScholesProblem, level: int) -> tuple[float, float]:
    """American less European, and its derivative in the spot. Each level halves every step."""
    market, x, strike = problem.as_put()
    r, y, sigma, maturity = market
    points, steps = 150 * 2**level, 100 * 2**level
    # Crowd the grid at the spot, the more so where the drift outruns the diffusion.
    crowding = max(0.5 / (1 + abs(r - y) * math.sqrt(maturity) / sigma), 1e-3)
    z = crowding * np.sinh(np.linspace(-1, 1, 2 * points + 1) * math.asinh(7 / crowding))
    times = np.cos(np.linspace(0, np.pi / 2, steps + 1)) ** 2
    below, premium, above = (
        strike * _heat_with_obstacle(market, x, z, times)[points - 1 : points + 2]
    )
    in_x = (above - below) / (2 * z[points + 1] * sigma * math.sqrt(maturity))
    # A call's spot is the strike of its put.
    return premium, (in_x if problem.option.sign < 0 else premium - in_x) / problem.spot


@jit
def _heat_with_obstacle(market: Market, x: float, z: Array, times: Array) -> Array:
    """The put's discounted premium, on a grid that drifts with the log spot.

    There it solves the heat equation and stays above the discounted gap. ``z`` is in units of
    σ√T and ``times`` in units of T, running back from expiry. Steps are second-order backward
    differences.
    """
    r, y, sigma, maturity = market
    size, contract, deviation = len(z), Contract(-1.0, r, y, 1.0), sigma * math.sqrt(maturity)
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
        paying = 0  # there is no exercise above the strike
        for i in range(size):
            paying += centre + deviation * z[i] < 0
        for i in range(paying):
            spot = centre + deviation * z[i]
            floor[i] = discount * gap_jet(contract, spot, tau, sigma**2 * tau)[0]
        for i in range(size):
            floor[i] = floor[i] if i < paying else -np.inf
            known[i] = ((1 + ratio) * now[i] - ratio**2 / (1 + ratio) * before[i]) / dt
        lead = (1 + 2 * ratio) / (1 + ratio) / dt
        before, now = now, _sweep(lead, left, right, known, floor)
        if r < 0:  # the region may have two sides: sweep from the other one too
            a, b, c, d = [row[::-1].copy() for row in (right, left, known, floor)]
            for i, value in enumerate(_sweep(lead, a, b, c, d)[::-1]):
                now[i] = max(now[i], value)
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
