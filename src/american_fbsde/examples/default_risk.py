"""A claim on the smallest of many stocks, whose issuer is likelier to default when it is cheap."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import american_fbsde as af

from .fast import compiled, jump, normal_cdf
from .inputs import store_count, store_floats

Array = NDArray[np.float64]
DRIFT = 0.02
SIGMA = 0.2
INTEREST = 0.02
RECOVERY = 2 / 3


@dataclass(frozen=True)
class DefaultRisk(af.Equation):
    """The claim pays the smallest of independent stocks, which start at 100 and have σ = 0.2.

    They grow at 0.02. The driver is f = -(q(V) / 3 + 0.02) V, where the intensity of default q
    falls linearly from 0.2 at V = 50 to 0.02 at V = 70, and is flat beyond. The state is the log
    spots.
    """

    dimension: int = 100
    maturity: float = 1

    def __post_init__(self) -> None:
        store_count(self, "dimension")
        store_floats(self, "maturity")

    def initial_state(self) -> Array:
        return np.full(self.dimension, math.log(100))

    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        drifts, sigmas = (np.full(self.dimension, x) for x in (DRIFT - SIGMA**2 / 2, SIGMA))
        return jump(states, dt, drifts, sigmas, rng.standard_normal(states.shape))

    def base(self, tau: Array, states: Array) -> Array:
        return _mean_of_smallest(states, np.maximum(tau, 1e-20))  # or its steps would not move

    def driver(self, tau: Array, states: Array, value: Array, slopes: Array) -> Array:
        intensity = np.interp(value, [50, 70], [0.2, 0.02])
        return -((1 - RECOVERY) * intensity + INTEREST) * value


@compiled
def _mean_of_smallest(states: Array, tau: Array) -> Array:
    """Return E min Sᵢ = ∫ exp(z) ∏ P(log Sᵢ > z) dz for each state, by the trapezoid rule."""
    mean, above = np.empty(len(states)), np.empty(16)
    offsets = np.arange(len(above)) * 0.25  # in standard deviations
    for p in range(len(states)):
        s = SIGMA * math.sqrt(tau[p])
        drift = (DRIFT - SIGMA**2 / 2) * tau[p]
        smallest = states[p, 0]
        for log_spot in states[p]:  # an array's min() is slow to compile
            smallest = min(smallest, log_spot)
        z = smallest + drift - 5.25 * s
        step = s * offsets[1]
        spot = math.exp(z)
        growth = math.exp(step)
        total = spot / math.expm1(step)  # below z the product is 1
        left = 1.0
        while left > 1e-8:
            above[:] = 1.0
            for i in range(states.shape[1]):
                distance = (states[p, i] + drift - z) / s
                if distance < 5.5 + offsets[-1]:  # or it is too far above to matter
                    for k in range(len(above)):
                        above[k] *= normal_cdf(distance - offsets[k])
            for k in range(len(above)):
                total += spot * above[k]
                spot *= growth
            z = z + len(above) * step
            left = above[-1]
        mean[p] = step * total
    return mean
