"""The Heston European price to second order in the volatility of variance η.

With D = ∂/∂x, Λ = (D² - D)/2 = ∂/∂w and P the Black-Scholes price at total variance w,

    price ≈ [1 + ηρ w₁ DΛ + η² (ρ² w₂ D²Λ + w₃ Λ²/2 + ρ² w₁² D²Λ²/2)] P.

The book's chapter on Heston derives it.
"""

import math

import numpy as np

from ..._numerics import Array, jit
from .fourier import Variance, total_variance

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


@jit
def _moments(law: Variance, tau: float, v: float) -> tuple[float, float, float]:
    """w₁, w₂, w₃, by quadrature: their closed forms cancel when κτ is small."""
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
def expansion_row(law: Variance, tau: float, v: float, z: Array) -> Array:
    """The correction h / √w at k = z √w, in the units of the Fourier formula."""
    w = total_variance(law, tau, v)
    w1, w2, w3 = _moments(law, tau, v)
    eta, rho, s = law.eta, law.rho, math.sqrt(w)
    row = np.empty(len(z))
    for i in range(len(z)):
        # ΛP is a Gaussian in d₂, so D^n ΛP = He_n(-d₂) ΛP / s^n.
        t = s / 2 - z[i]
        d1, d2 = t / s, (t * t - 1) / s**2
        d3, d4 = (t**3 - 3 * t) / s**3, (t**4 - 6 * t * t + 3) / s**4
        first = rho * w1 * d1
        second = rho**2 * w2 * d2 + w3 * (d2 - d1) / 4 + rho**2 * w1**2 * (d4 - d3) / 4
        vega = math.exp(-(z[i] ** 2) / 2 - w / 8) / (2 * s * math.sqrt(2 * math.pi))
        row[i] = (eta * first + eta**2 * second) * vega / s
    return row
