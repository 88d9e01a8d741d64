"""The Black-Scholes put's exercise edge, and its price, as power series in ε.

The edge b(ε, τ) = exp(x) solves g(τ, b) = ε × premium(τ, b). Order n of that equation holds x_n
only as g' x_n, so each coefficient follows from those before it by one division. Prices are in
units of the strike, and the first axis of a series is the order.
"""

import math
from typing import NamedTuple

import numpy as np

from .._models.black_scholes import Market
from .._numerics import Array, exp, jit, normal_cdf, normal_pdf
from .._problem import Contract, lognormal_edge
from .edge_rules import Rule


@jit
def _extend_normal(series: Array, n: int) -> None:
    """Order n of N(z) and φ(z), given z through order n: dN = φ dz and dφ = -z dN."""
    z, cdf, pdf = series[0], series[1], series[2]
    cdf_n, pdf_n = cdf[n], pdf[n]
    if n == 0:
        for p in range(len(cdf_n)):
            cdf_n[p], pdf_n[p] = normal_cdf(z[0, p]), normal_pdf(z[0, p])
        return
    cdf_n[:], pdf_n[:] = 0.0, 0.0
    for k in range(1, n + 1):
        _add_product(cdf_n, k / n, z[k], pdf[n - k])
    for k in range(1, n + 1):
        _add_product(pdf_n, -k / n, cdf[k], z[n - k])


@jit
def _add_product(total: Array, scale: float, a: Array, b: Array) -> None:
    for p in range(len(total)):
        total[p] += scale * a[p] * b[p]


@jit
def _extend_exp(x: Array, b: Array, n: int) -> None:
    """Order n of b = exp(x): db = b dx."""
    for i in range(b.shape[1]):
        b[n, i] = exp(x[0, i]) if n == 0 else 0.0
    for k in range(1, n + 1):
        _add_product(b[n], k / n, x[k], b[n - k])


class _Premium(NamedTuple):
    """The series of ∫ r exp(-ru) N(-d₂) - y b exp(-yu) N(-d₁) du from starts b, as it is built."""

    rule: Rule
    deviation: Array  # σ √u
    shift: Array  # the log spot's mean change
    cash_weight: Array
    stock_weight: Array
    cash_normal: Array  # (z, N(z), φ(z)) for z = -d₂
    stock_normal: Array  # the same for z = -d₁
    stock: Array  # the second integral, before it is multiplied by b


@jit
def _begin_premium(market: Market, rule: Rule, orders: int) -> _Premium:
    r, y, sigma, maturity = market
    elapsed, weight = rule.elapsed.ravel(), rule.weight.ravel()
    size = len(elapsed)
    deviation, shift, cash, stock = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for p in range(size):
        u, du = maturity * elapsed[p], maturity * weight[p]
        deviation[p], shift[p] = sigma * math.sqrt(u), (r - y - sigma**2 / 2) * u
        cash[p], stock[p] = r * exp(-r * u) * du, y * exp(-y * u) * du
    normals = np.empty((2, 3, orders, size))
    sums = np.empty((orders, len(rule.elapsed)))
    return _Premium(rule, deviation, shift, cash, stock, normals[0], normals[1], sums)


@jit
def _extend_premium(premium: _Premium, n: int, edge_n: Array, x_n: Array, b: Array) -> Array:
    """Order n of the premium from each start, given order n of the edge and of the log starts."""
    starts, points = premium.rule.elapsed.shape
    z2, z1 = premium.cash_normal[0, n], premium.stock_normal[0, n]
    for i in range(starts):
        z2[i * points : (i + 1) * points] = -x_n[i]
    for node in range(len(edge_n)):
        value, reading = edge_n[node], premium.rule.reading[node]
        for p in range(len(z2)):
            z2[p] += value * reading[p]
    constant = 1.0 if n == 0 else 0.0
    for p in range(len(z2)):
        z2[p] = (z2[p] - constant * premium.shift[p]) / premium.deviation[p]
        z1[p] = z2[p] - constant * premium.deviation[p]
    _extend_normal(premium.cash_normal, n)
    _extend_normal(premium.stock_normal, n)
    cash_cdf, stock_cdf = premium.cash_normal[1, n], premium.stock_normal[1, n]
    total = np.empty(starts)
    for i in range(starts):
        cash = stock = 0.0
        for p in range(i * points, (i + 1) * points):
            cash += premium.cash_weight[p] * cash_cdf[p]
            stock += premium.stock_weight[p] * stock_cdf[p]
        total[i], premium.stock[n, i] = cash, stock
    for k in range(n + 1):
        _add_product(total, -1.0, b[k], premium.stock[n - k])
    return total


@jit
def edge_series(market: Market, times: Array, rule: Rule, order: int) -> Array:
    """x[n, node]: the Taylor coefficients of the log edge, through this order."""
    r, y, sigma, maturity = market
    tau = maturity * times[1:]
    nodes, deviation, held = len(tau), sigma * np.sqrt(tau), np.exp(-y * tau)
    edge = np.zeros((order + 1, nodes + 1))  # x, with the node at expiry put first
    x, b = np.zeros((order + 1, nodes)), np.empty((order + 1, nodes))
    for i, row in enumerate(lognormal_edge(Contract(-1.0, r, y, 1.0), tau, sigma)):
        x[0, i] = row[0]
    edge[0, 0] = math.log(r / y) if y > r else 0.0  # at expiry, for every ε
    delta = np.empty((3, order + 1, nodes))  # the series of N(d₁)
    slope = np.empty((order + 1, nodes))  # the series of g'(b) = -b (1 - exp(-yτ) N(-d₁))
    premium = _begin_premium(market, rule, order + 1)
    for n in range(order + 1):
        for i in range(nodes):
            edge[n, i + 1] = x[n, i]
            delta[0, n, i] = x[n, i] / deviation[i]
            if n == 0:
                delta[0, 0, i] += (r - y + sigma**2 / 2) * tau[i] / deviation[i]
        if n == order:
            break
        _extend_exp(x, b, n)
        _extend_normal(delta, n)
        for i in range(nodes):
            slope[n, i] = b[n, i] * math.expm1(-y * tau[i])
            for k in range(n + 1):
                slope[n, i] -= held[i] * b[k, i] * delta[1, n - k, i]
        # Order n + 1 of g(b), from dg = g' dx, equals order n of the premium.
        wanted = _extend_premium(premium, n, edge[n], x[n], b)
        for k in range(1, n + 1):
            _add_product(wanted, -k / (n + 1), x[k], slope[n + 1 - k])
        for i in range(nodes):
            x[n + 1, i] = wanted[i] / slope[0, i]
    return edge


@jit
def premium_series(market: Market, rule: Rule, edge: Array, x: Array) -> Array:
    """The series of the premium integral from each start, whose log spot is the series x."""
    premium = _begin_premium(market, rule, len(edge))
    b, series = np.empty_like(x), np.empty_like(x)
    for n in range(len(edge)):
        _extend_exp(x, b, n)
        for i, value in enumerate(_extend_premium(premium, n, edge[n], x[n], b)):
            series[n, i] = value
    return series
