"""Compiled helpers for the examples with many assets. Plain NumPy is several times slower."""

import math

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray
from scipy.special import ndtr

Array = NDArray[np.float64]

compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})
# The 32nd root of the normal tail N(-x) is nearly a polynomial, which is far quicker to evaluate.
_ROOT = Chebyshev.interpolate(lambda x: ndtr(-x) ** (1 / 32), 11, domain=[0, 9])
_COEFFICIENTS = _ROOT.convert(kind=Polynomial).coef


@numba.njit(forceinline=True, fastmath={"contract"})
def normal_cdf(x: float) -> float:
    """Return N(x). Its tails are good to 2e-6 of their size, out to nine deviations."""
    t = min(abs(x), 9.0)
    c = _COEFFICIENTS
    t2 = t * t
    t4 = (t * t) * (t * t)
    low = c[0] + c[1] * t + (c[2] + c[3] * t) * t2  # in parts, which the processor can overlap
    middle = c[4] + c[5] * t + (c[6] + c[7] * t) * t2
    high = c[8] + c[9] * t + (c[10] + c[11] * t) * t2
    tail = low + (middle + high * t4) * t4
    for _ in range(5):
        tail *= tail
    return tail if x < 0 else 1 - tail


@numba.njit(forceinline=True, fastmath={"contract"})
def small_exp(x: float) -> float:
    """Return exp(x) as the 64th power of a Taylor series. It is good to 1e-10 for |x| up to 12."""
    value = 1.0
    for k in range(8, 0, -1):
        value = 1 + value * (x * (1 / (64 * k)))
    for _ in range(6):
        value *= value
    return value


@compiled
def jump(states: Array, dt: Array, drifts: Array, sigmas: Array, normals: Array) -> Array:
    """Return the log spots of independent Black-Scholes stocks after dt, from these normals."""
    moved = np.empty_like(states)
    for p in range(len(states)):
        root = math.sqrt(dt[p])
        for i in range(states.shape[1]):
            moved[p, i] = states[p, i] + drifts[i] * dt[p] + sigmas[i] * root * normals[p, i]
    return moved
