"""A call on the largest of several independent assets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray
from scipy.special import ndtr

import american_fbsde as af

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Maximum(af.Model):
    """The largest of independent Black-Scholes stocks with one yield and one volatility.

    The state is their log spots. Where two stocks tie, the largest gains more than
    ``rate - dividend``. No one exercises a call there, so that does no harm; puts are refused.
    """

    spots: Sequence[float]
    rate: float
    dividend: float
    sigma: float

    def __post_init__(self) -> None:
        if np.ndim(self.spots) != 1 or len(self.spots) == 0 or not self.sigma > 0:
            raise ValueError("spots must be a list with one number an asset, and sigma positive")
        stocks = [af.BlackScholes(s, self.rate, self.dividend, self.sigma) for s in self.spots]
        object.__setattr__(self, "spots", tuple(stock.spot for stock in stocks))
        for name in ("rate", "dividend", "sigma"):
            object.__setattr__(self, name, getattr(stocks[0], name))

    def initial_state(self) -> Array:
        return np.log(self.spots)

    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        normals = rng.standard_normal(states.shape)
        return _jump(states, self._drift() * dt, self.sigma * np.sqrt(dt), normals)

    def underlying(self, states: Array) -> Array:
        return np.exp(_largest(states))

    def european(self, option: af.Put | af.Call, tau: Array, states: Array) -> Array:
        if option.sign < 0:
            raise ValueError("Maximum is for calls: a put's premium has a term for ties")
        shift = self._drift() * tau - math.log(option.strike)
        excess = _mean_excess(states, _largest(states), shift, self.sigma * np.sqrt(tau))
        return option.strike * np.exp(-self.rate * tau) * excess

    def _drift(self) -> float:
        return self.rate - self.dividend - self.sigma**2 / 2


# Plain NumPy would do for all that follows, at several times the cost.
_compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(28)
# The 32nd root of the normal tail N(-x) is nearly a polynomial, which is far quicker to evaluate.
_ROOT = Chebyshev.interpolate(lambda x: ndtr(-x) ** (1 / 32), 11, domain=[0, 9])
_COEFFICIENTS = _ROOT.convert(kind=Polynomial).coef


@numba.njit(forceinline=True, fastmath={"contract"})
def _normal_cdf(x: float) -> float:
    """Its tails are good to 2e-6 of their size, out to nine deviations."""
    t, c = min(abs(x), 9.0), _COEFFICIENTS
    t2, t4 = t * t, (t * t) * (t * t)
    low = c[0] + c[1] * t + (c[2] + c[3] * t) * t2  # in parts, which the processor can overlap
    middle = c[4] + c[5] * t + (c[6] + c[7] * t) * t2
    high = c[8] + c[9] * t + (c[10] + c[11] * t) * t2
    tail = low + (middle + high * t4) * t4
    for _ in range(5):
        tail *= tail
    return tail if x < 0 else 1 - tail


@_compiled
def _jump(states: Array, mean: Array, deviation: Array, normals: Array) -> Array:
    moved = np.empty_like(states)
    for p in range(len(states)):
        for i in range(states.shape[1]):
            moved[p, i] = states[p, i] + mean[p] + deviation[p] * normals[p, i]
    return moved


@_compiled
def _largest(states: Array) -> Array:
    largest = np.full(len(states), -np.inf)
    for p in range(len(states)):
        for i in range(states.shape[1]):
            largest[p] = max(largest[p], states[p, i])
    return largest


@_compiled
def _mean_excess(states: Array, largest: Array, shift: Array, deviation: Array) -> Array:
    """E (max Sᵢ / K - 1)⁺ = ∫ (1 - ∏ Fᵢ(z)) exp(z) dz over z > 0; Fᵢ is the law of log(Sᵢ / K)."""
    excess, nodes, below = np.empty(len(states)), _NODES.copy(), np.empty(len(_NODES))
    for p in range(len(states)):
        s, top = deviation[p], largest[p] + shift[p]
        low = max(top - 4.5 * s, 0.0)  # up to here the product is nil
        half = max(top + (5.2 + s) * s - low, 0.0) / 2
        below[:] = 1.0
        for i in range(states.shape[1]):
            middle = (low + half - states[p, i] - shift[p]) / s
            if middle - half / s > 5.5:
                continue  # too far behind to matter
            reach = half / s
            for k in range(len(below)):
                below[k] *= _normal_cdf(middle + reach * nodes[k])
        total = 0.0
        for k in range(len(below) // 2):  # the nodes come in pairs ±x
            growth = math.exp(half * nodes[k])
            total += _WEIGHTS[k] * ((1 - below[k]) * growth + (1 - below[-1 - k]) / growth)
        excess[p] = math.expm1(low) + half * total * math.exp(low + half)
    return excess
