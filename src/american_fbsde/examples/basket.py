"""An option on the geometric mean of several correlated assets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import american_fbsde as af

Array = NDArray[np.float64]


@dataclass
class GeometricBasket(af.Model):
    """Lognormal assets that share one factor, so that every pair has the same correlation."""

    spots: Array
    sigmas: Array
    correlation: float
    rate: float
    asset_dividend: float

    def __post_init__(self) -> None:
        self.spots, self.sigmas = np.array(self.spots, float), np.array(self.sigmas, float)
        if self.spots.ndim != 1 or self.spots.shape != self.sigmas.shape:
            raise ValueError("spots and sigmas must each hold one number for every asset")
        if not (self.spots.min() > 0 and self.sigmas.min() >= 0 and 0 <= self.correlation <= 1):
            raise ValueError("spots must be positive, sigmas not negative, correlation in [0, 1]")
        mean_square = (self.sigmas**2).mean()
        shared = self.correlation * self.sigmas.mean() ** 2
        own = (1 - self.correlation) * mean_square / len(self.sigmas)
        self.sigma = np.sqrt(shared + own)
        # The geometric mean grows more slowly than its assets, as if it paid a higher yield.
        self.dividend = self.asset_dividend + (mean_square - self.sigma**2) / 2

    def initial_state(self) -> Array:
        return np.log(self.spots)

    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        shared = np.sqrt(self.correlation) * rng.standard_normal((len(states), 1))
        shocks = shared + np.sqrt(1 - self.correlation) * rng.standard_normal(states.shape)
        drift = self.rate - self.asset_dividend - self.sigmas**2 / 2
        return states + drift * dt[:, None] + self.sigmas * np.sqrt(dt)[:, None] * shocks

    def underlying(self, states: Array) -> Array:
        return np.exp(states.mean(axis=1))

    def european(self, option: af.Put | af.Call, tau: Array, states: Array) -> Array:
        return self.reduction().european(option, tau, states.mean(axis=1, keepdims=True))

    def reduction(self) -> af.BlackScholes:
        """The one-asset model that the geometric mean follows."""
        spot = float(np.exp(np.log(self.spots).mean()))
        return af.BlackScholes(spot, self.rate, self.dividend, self.sigma)
