"""An option on the mean of two correlated assets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

import american_fbsde as af

Array = NDArray[np.float64]
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)


@dataclass(frozen=True)
class Pair(af.RandomRateModel):
    """The mean of two correlated Black-Scholes stocks. The state is their log spots.

    Its yield is random: the mean of the two yields, weighted by price.
    """

    spots: tuple[float, float]
    rate: float
    dividends: tuple[float, float]
    sigmas: tuple[float, float]
    rho: float

    def __post_init__(self) -> None:
        for name in ("spots", "dividends", "sigmas"):
            if np.shape(getattr(self, name)) != (2,):
                raise ValueError(f"{name} must be two numbers, not {getattr(self, name)!r}")
        for spot, dividend, sigma in zip(self.spots, self.dividends, self.sigmas, strict=True):
            af.BlackScholes(spot, self.rate, dividend, sigma)  # refuses bad numbers
        if not (min(self.sigmas) > 0 and -0.8 <= self.rho < 1):  # beyond, the integral below fails
            raise ValueError("sigmas must be positive, and rho from -0.8 to below 1")
        for name in ("spots", "dividends", "sigmas"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        for name in ("rate", "rho"):
            object.__setattr__(self, name, float(getattr(self, name)))

    def initial_state(self) -> Array:
        return np.log(self.spots)

    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        first, own = rng.standard_normal((2, len(dt))) * np.sqrt(dt)
        shocks = np.column_stack([first, self.rho * first + np.sqrt(1 - self.rho**2) * own])
        return states + np.outer(dt, self._drifts()) + shocks * self.sigmas

    def underlying(self, states: Array) -> Array:
        return (np.exp(states[:, 0]) + np.exp(states[:, 1])) / 2

    def rates(self, states: Array) -> tuple[Array, Array]:
        share = 1 / (1 + np.exp(states[:, 1] - states[:, 0]))
        dividend = share * self.dividends[0] + (1 - share) * self.dividends[1]
        return np.full(len(states), self.rate), dividend

    def discount(self, before: Array, after: Array, dt: Array) -> Array:
        return np.exp(-self.rate * dt)

    def european(self, option: af.Put | af.Call, tau: Array, states: Array) -> Array:
        """Given the ratio of the stocks their mean is lognormal: Black's formula, averaged."""
        (a, b), rho, sign, root = self.sigmas, self.rho, option.sign, np.sqrt(tau)
        spread = np.sqrt(a * a - 2 * rho * a * b + b * b)  # the volatility of the ratio
        s = a * b * np.sqrt(1 - rho**2) / spread * root  # what the ratio leaves unknown
        x1, x2 = states.T + np.outer(self._drifts(), tau) + s * s / 2
        value = np.zeros(len(tau))
        for z, weight in zip(_NODES / spread, _WEIGHTS / _WEIGHTS.sum(), strict=True):
            first, second = x1 + a * (a - rho * b) * root * z, x2 + b * (rho * a - b) * root * z
            forward = (np.exp(first) + np.exp(second)) / 2
            d1 = np.log(forward / option.strike) / s + s / 2
            value += weight * (forward * ndtr(sign * d1) - option.strike * ndtr(sign * (d1 - s)))
        return sign * np.exp(-self.rate * tau) * value

    def _drifts(self) -> Array:
        return self.rate - np.array(self.dividends) - np.square(self.sigmas) / 2
