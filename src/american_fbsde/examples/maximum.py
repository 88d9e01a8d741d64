"""A call on the largest of several independent assets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, logsumexp, roots_legendre

import american_fbsde as af

from .fast import compiled, jump, normal_cdf, small_exp

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Maximum(af.Model):
    """The largest of independent Black-Scholes stocks with one yield.

    ``sigma`` is one number, or one for each stock. The state is their log spots. Where two stocks
    tie, the largest gains more than ``rate - dividend``. No one exercises a call there, so that
    does no harm; puts are refused.
    """

    spots: Sequence[float]
    rate: float
    dividend: float
    sigma: float | Sequence[float]

    def __post_init__(self) -> None:
        if np.ndim(self.spots) != 1 or len(self.spots) == 0:
            raise ValueError("spots must be a list with one number for each stock")
        if np.shape(self.sigma) not in [(), np.shape(self.spots)]:
            raise ValueError("sigma must be one number, or one for each stock")
        if np.ndim(self.dividend) != 0:
            raise ValueError("dividend must be one number, which all the stocks share")
        pairs = zip(self.spots, np.broadcast_to(self.sigma, len(self.spots)).tolist(), strict=True)
        stocks = [af.BlackScholes(spot, self.rate, self.dividend, sigma) for spot, sigma in pairs]
        sigmas = tuple(stock.sigma for stock in stocks)
        if min(sigmas) == 0:
            raise ValueError("sigma must be positive")
        object.__setattr__(self, "spots", tuple(stock.spot for stock in stocks))
        object.__setattr__(self, "sigma", sigmas if np.ndim(self.sigma) else sigmas[0])
        for name in ("rate", "dividend"):
            object.__setattr__(self, name, getattr(stocks[0], name))

    def initial_state(self) -> Array:
        return np.log(self.spots)

    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        normals = rng.standard_normal(states.shape)
        return jump(states, dt, *self._drifts_and_sigmas(), normals)

    def underlying(self, states: Array) -> Array:
        return np.exp(_largest(states))

    def european(self, option: af.Put | af.Call, tau: Array, states: Array) -> Array:
        if option.sign < 0:
            raise ValueError("Maximum is for calls: a put's premium has a term for ties")
        log_strike = math.log(max(option.strike, 1e-100))
        law = *self._drifts_and_sigmas(), log_strike
        wild = np.max(self.sigma) * np.sqrt(tau) > WILD
        paid = _mean_payoff(states, np.where(wild, 1e-6, tau), *law)
        if wild.any():
            paid[wild] = _mean_payoff_from_logs(states[wild], tau[wild], *law)
        return np.exp(-self.rate * tau) * paid

    def _drifts_and_sigmas(self) -> tuple[Array, Array]:
        """Return the drift and the volatility of each stock's log spot, as two arrays."""
        sigmas = np.full(len(self.spots), self.sigma)
        return self.rate - self.dividend - sigmas**2 / 2, sigmas


WILD = 1.5  # beyond this σ√τ much of the value lies too far out for the quick normal tail
POINTS = 28  # of the Gauss-Legendre rule on each panel; as a constant, it lets the loops vectorise
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(POINTS)


@compiled
def _largest(states: Array) -> Array:
    """Return the largest entry of each row."""
    largest = np.full(len(states), -np.inf)
    for p in range(len(states)):
        for i in range(states.shape[1]):
            largest[p] = max(largest[p], states[p, i])
    return largest


@compiled
def _mean_payoff(
    states: Array, tau: Array, drifts: Array, sigmas: Array, log_strike: float
) -> Array:
    """Return E (max Sᵢ - K)⁺ = ∫ (1 - ∏ Fᵢ(z)) exp(z) dz over z > log K; Fᵢ is log Sᵢ's law."""
    paid = np.empty(len(states))
    below = np.empty(POINTS)
    least_sigma = sigmas[0]
    for sigma in sigmas:
        least_sigma = min(least_sigma, sigma)
    for p in range(len(states)):
        root = math.sqrt(tau[p])
        low = log_strike
        high = log_strike
        for i in range(len(sigmas)):
            mean = states[p, i] + drifts[i] * tau[p]
            s = sigmas[i] * root
            low = max(low, mean - 4.5 * s)  # up to here the product is nil
            high = max(high, mean + (5.2 + s) * s)
        paid[p] = math.exp(low) - math.exp(log_strike)
        # A quiet stock's law rises steeply, and soon after ``low``. So the panels start narrow.
        width = (9.8 + least_sigma * root) * least_sigma * root
        while low < high:
            half = min(width, high - low) / 2
            below[:] = 1.0
            for i in range(len(sigmas)):
                per_deviation = 1 / (sigmas[i] * root)
                middle = (low + half - states[p, i] - drifts[i] * tau[p]) * per_deviation
                reach = half * per_deviation
                if middle - reach > 5.5:
                    continue  # too far behind to matter
                for k in range(POINTS):
                    below[k] *= normal_cdf(middle + reach * _NODES[k])
            for k in range(POINTS):  # the integrand replaces the product; a sum would not vectorise
                below[k] = _WEIGHTS[k] * (1 - below[k]) * small_exp(half * _NODES[k])
            total = 0.0
            for k in range(POINTS):
                total += below[k]
            paid[p] += half * total * math.exp(low + half)
            low = low + width
            width = 2 * width
    return paid


def _mean_payoff_from_logs(
    states: Array, tau: Array, drifts: Array, sigmas: Array, log_strike: float
) -> Array:
    """Return E (max Sᵢ - K)⁺ by a slower method, which stays precise far out in the tails."""
    means = states + np.outer(tau, drifts)
    s = np.outer(np.sqrt(tau), sigmas)
    low = np.maximum((means - 6 * s).max(axis=1), log_strike)
    width = np.maximum((means + (6 + s) * s).max(axis=1) - low, 0)
    paid = np.exp(low) - math.exp(log_strike)
    for node, weight in zip(*roots_legendre(96 + 8 * math.ceil(s.max())), strict=True):
        u = (1 + node) / 2
        z = low + width * u**3  # crowded near ``low``, where a quiet stock's law rises
        x = (z[:, None] - means) / s
        below = log_ndtr(x)
        # 1 - ∏ Fᵢ is the sum, over i, of the chance that stock i is the first one above z.
        first_above = log_ndtr(-x) + below.cumsum(axis=1) - below
        paid += 1.5 * weight * width * u**2 * np.exp(z + logsumexp(first_above, axis=1))
    return paid
