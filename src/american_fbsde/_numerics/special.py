"""The exponential, the logarithm, the sine and the normal law as branch-free polynomials.

The C library's versions take one number at a time and would be most of a particle's cost.
These vectorise, and agree with SciPy's to 2e-13 in relative terms.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, cheb2poly
from scipy.special import erfcx

from .compiler import inline

_LOG2_HIGH = round(math.log(2) * 2**32) / 2**32  # its multiples are exact
_LOG2_LOW = math.log(2) - _LOG2_HIGH
_TAYLOR = tuple(1 / math.factorial(k) for k in range(12, 0, -1))
_ARTANH = tuple(1 / (2 * k + 1) for k in range(7, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(11, -1, -1))
_ROUNDER = 1.5 * 2**52 + 1023  # adding it rounds to k, and leaves 2^k's exponent in the last bits
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


def _scaled_tail(t: Any) -> Any:
    """Return (4 + x) exp(x²/2) N(-x), which is nearly a polynomial in t = (x - 4) / (x + 4)."""
    x = 4 * (1 + t) / (1 - t)
    return (4 + x) * erfcx(x / math.sqrt(2)) / 2


_TAIL = tuple(cheb2poly(Chebyshev.interpolate(_scaled_tail, 19).coef)[::-1].tolist())


@inline
def _polynomial(coefficients: tuple[float, ...], t: float) -> float:
    """Return a polynomial at t, by Horner's rule. Its 4n coefficients have the highest first."""
    a, b, c, d = coefficients[0], coefficients[1], coefficients[2], coefficients[3]
    t4 = (t * t) * (t * t)
    for i in range(4, len(coefficients), 4):
        a, b = a * t4 + coefficients[i], b * t4 + coefficients[i + 1]
        c, d = c * t4 + coefficients[i + 2], d * t4 + coefficients[i + 3]
    return (a * t + b) * (t * t) + (c * t + d)


@inline
def _split_exp(x: float) -> tuple[float, float]:
    """Return (2^k, p) with exp(x) = 2^k (1 + p). x is clipped to ±700, and a NaN goes to p."""
    bounded = min(x, 700.0) if x > -700.0 else -700.0
    rounded = np.float64(bounded * (1 / math.log(2)) + _ROUNDER)
    k = rounded - _ROUNDER
    rest = (bounded if x == x else x) - k * _LOG2_HIGH - k * _LOG2_LOW
    p = rest * _polynomial(_TAYLOR, rest)
    return np.int64(rounded.view(np.int64) << 52).view(np.float64), p


@inline
def exp(x: float) -> float:
    # A clean zero keeps slow subnormal numbers out of later products.
    power, p = _split_exp(x)
    return 0.0 if x <= -300.0 else power * p + power


@inline
def expm1(x: float) -> float:
    power, p = _split_exp(x)
    return power * p + (power - 1.0)


@inline
def log(x: float) -> float:
    """Return log x, for a positive x = 2^k m with m near 1, by the series of 2 artanh."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _ROOT_HALF) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    return np.float64(np.int32(k)) * math.log(2) + 2 * s * _polynomial(_ARTANH, s * s)


@inline
def sine_and_cosine(x: float) -> tuple[float, float]:
    """Return (sin x, cos x), for x from -π/2 to π/2."""
    return x * _polynomial(_SINE, x * x), _polynomial(_COSINE, x * x)


@inline
def normal_pdf(x: float) -> float:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))


@inline
def scaled_normal_tail(x: float) -> float:
    """Return N(-|x|) exp(x²/2)."""
    shrink = 1.0 / (abs(x) + 4.0)
    return _polynomial(_TAIL, 1.0 - 8.0 * shrink) * shrink


@inline
def normal_cdf(x: float) -> float:
    tail = scaled_normal_tail(x) * exp(-0.5 * x * x)
    return tail if x < 0 else 1.0 - tail
