"""The Heston European price, exact or expanded in η, as a correction to Black-Scholes.

With k = log(forward / strike), puts and calls are both worth their Black-Scholes value at the same
total variance, plus strike × exp(k/2 - rτ) × h(k), where, by Lewis's formula,

    h(k) = 1/π ∫_0^∞ Re[exp(iuk) (φ_BS - φ)(u - i/2)] / (u² + 1/4) du.

The difference has no poles, so the trapezoidal rule converges geometrically. Its step and range
follow the distribution: a fixed range fails near expiry and at small variance.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array, expm1, inline, jit
from .._problem import Contract, gap_jet, step_to_edge


class Variance(NamedTuple):
    """The parameters of the variance process."""

    kappa: float
    theta: float
    eta: float
    rho: float


class Spectrum(NamedTuple):
    """h(k) = Re Σ_j weights[j] exp(i j du k) for |k| < π / du; beyond that h is negligible."""

    du: float
    weights: np.ndarray
    tail: float  # the size of the part of the integral that was cut off


@inline
def total_variance(law: Variance, tau: float, v: float) -> float:
    """Return the expected total variance w = E ∫ v dt, over the time to expiry."""
    x = law.kappa * tau
    lag = x / 2 - x * x / 6 + x**3 / 24 if x < 1e-4 else 1 + expm1(-x) / x
    return tau * (v * (1 - lag) + law.theta * lag)


@jit
def _characteristic(law: Variance, tau: float, v: float, u: float) -> complex:
    """Return the characteristic function φ(u - i/2) of log(spot / forward), even for η = 0."""
    kappa, theta, eta, rho = law
    source = -(u * u + 0.25) / 2
    beta = kappa - rho * eta * complex(0.5, u)
    d = cmath.sqrt(beta * beta - 2 * source * eta**2)
    x = d * tau
    small = abs(x.real) + abs(x.imag) < 1e-3
    decay = tau * (1 - x / 2 * (1 - x / 3 * (1 - x / 4))) if small else (1 - cmath.exp(-x)) / d
    root = source / (beta + d)
    q = root * eta**2 * decay
    small = abs(q.real) + abs(q.imag) < 1e-4
    log_ratio = 1 - q * (1 / 2 - q * (1 / 3 - q / 4)) if small else cmath.log(1 + q) / q
    exponent = 2 * kappa * theta * root * (tau - decay * log_ratio) + v * source * decay / (1 + q)
    return cmath.exp(exponent)


@jit
def spectrum(law: Variance, tau: float, v: float, tolerance: float, limit: int) -> Spectrum:
    """Return the Fourier sum for h, good to ``tolerance`` × √w, with at most ``limit`` terms."""
    w = total_variance(law, tau, v)
    goal = tolerance * math.sqrt(w)
    period = 20 * math.sqrt(w) + w
    weights = np.empty(limit, np.complex128)
    while True:
        du = 2 * math.pi / period
        count = 0
        tail = math.inf
        while count < limit and tail > goal:
            u = count * du
            heston = _characteristic(law, tau, v, u)
            lognormal = math.exp(-(u * u + 0.25) * w / 2)
            weights[count] = (lognormal - heston) / (u * u + 0.25) * du / math.pi
            tail = (abs(heston) + lognormal) / (math.pi * (u + 0.5))
            count += 1
        weights[0] /= 2
        found = Spectrum(du, weights[:count], tail)
        # The sum is periodic in k: lengthen the period until h has died out at its ends.
        ends = (correction(found, -0.45 * period)[0], correction(found, 0.45 * period)[0])
        if max(abs(ends[0]), abs(ends[1])) < 10 * max(goal, tail) or period > 200 + w:
            return found
        period *= 2


@jit
def correction(found: Spectrum, k: float) -> tuple[float, float, float]:
    """Return the correction h(k) and its first two derivatives."""
    h = h1 = h2 = 0.0
    if abs(k) * found.du < math.pi:
        wave = 1 + 0j
        turn = cmath.exp(1j * found.du * k)
        for j in range(len(found.weights)):
            part = found.weights[j] * wave
            u = j * found.du
            h += part.real
            h1 -= u * part.imag
            h2 -= u * u * part.real
            wave *= turn
    return h, h1, h2


_TABLE_TOLERANCE = 1e-8
_TABLE_LIMIT = 2**13


@jit
def fourier_row(law: Variance, tau: float, v: float, z: Array) -> Array:
    """Return the exact scaled correction h / √w at each k = z √w."""
    found = spectrum(law, tau, v, _TABLE_TOLERANCE, _TABLE_LIMIT)
    deviation = math.sqrt(total_variance(law, tau, v))
    angle = found.du * deviation * z
    cosine = np.cos(angle)
    sine = np.sin(angle)
    real = 0 * z
    imaginary = 0 * z
    for weight in found.weights[::-1]:  # Horner's rule, for all z at once
        for i in range(len(z)):
            real[i], imaginary[i] = (
                real[i] * cosine[i] - imaginary[i] * sine[i] + weight.real,
                real[i] * sine[i] + imaginary[i] * cosine[i] + weight.imag,
            )
    for i in range(len(z)):
        real[i] = real[i] / deviation if abs(angle[i]) < math.pi else 0.0
    return real


@jit
def heston_edge(contract: Contract, law: Variance, tau: float, v: float) -> Array:
    """Return the row (x, g', g'', 0) at the edge g = 0."""
    found = spectrum(law, tau, v, _TABLE_TOLERANCE, _TABLE_LIMIT)
    w = total_variance(law, tau, v)
    noise = _TABLE_TOLERANCE * math.sqrt(w)
    edge = np.zeros(4)
    x = 0.0
    for _ in range(200):
        gap, g1, g2, _ = gap_jet(contract, x, tau, w)
        k = x + (contract.rate - contract.dividend) * tau
        h, h1, h2 = correction(found, k)
        scale = math.exp(k / 2 - contract.rate * tau)
        gap, g1, g2 = gap - scale * h, g1 - scale * (h / 2 + h1), g2 - scale * (h / 4 + h1 + h2)
        if edge[1] != 0 and not contract.sign * g1 > 0:
            break  # the slope has sunk into the integral's error: keep the last sound point
        edge[0], edge[1], edge[2] = x, g1, g2
        if gap > -noise:
            break
        x += step_to_edge(gap, g1)
    return edge


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


@jit
def _moments(law: Variance, tau: float, v: float) -> tuple[float, float, float]:
    """Return the integrals w₁, w₂, w₃ of ``expansion_row``. Closed forms would lose digits."""
    kappa, theta = law.kappa, law.theta
    w1 = w2 = w3 = 0.0
    for i in range(len(_NODES)):
        left = tau * (1 + _NODES[i]) / 2
        mean_variance = v + (v - theta) * math.expm1(-kappa * (tau - left))
        a = -math.expm1(-kappa * left) / kappa
        a1 = (a - left * math.exp(-kappa * left)) / kappa if kappa * left > 1e-6 else left**2 / 2
        mass = _WEIGHTS[i] * tau / 2 * mean_variance
        w1, w2, w3 = w1 + mass * a, w2 + mass * a1, w3 + mass * a * a
    return w1, w2, w3


@jit
def expansion_row(law: Variance, tau: float, v: float, z: Array, order: int) -> Array:
    """Return h / √w at each k = z √w, to ``order`` 1 or 2 in the volatility of variance η.

    With D = ∂/∂x, Λ = (D² - D)/2 = ∂/∂w and P the Black-Scholes price at total variance w,

        price ≈ [1 + ηρ w₁ DΛ + η² (ρ² w₂ D²Λ + w₃ Λ²/2 + ρ² w₁² D²Λ²/2)] P.
    """
    w = total_variance(law, tau, v)
    w1, w2, w3 = _moments(law, tau, v)
    eta = law.eta
    rho = law.rho
    s = math.sqrt(w)
    row = np.empty(len(z))
    for i in range(len(z)):
        # ΛP is a Gaussian in d₂, so D^n ΛP = He_n(-d₂) ΛP / s^n.
        t = s / 2 - z[i]
        d1 = t / s
        d2 = (t * t - 1) / s**2
        d3, d4 = (t**3 - 3 * t) / s**3, (t**4 - 6 * t * t + 3) / s**4
        first = rho * w1 * d1
        second = rho**2 * w2 * d2 + w3 * (d2 - d1) / 4 + rho**2 * w1**2 * (d4 - d3) / 4
        vega = math.exp(-(z[i] ** 2) / 2 - w / 8) / (2 * s * math.sqrt(2 * math.pi))
        row[i] = (eta * first + (eta**2 * second if order > 1 else 0.0)) * vega / s
    return row
