"""Heston paths: Andersen's (2008) quadratic-exponential step for the variance.

It never goes negative, whether or not the Feller condition holds. Given the variance path the log
spot is Gaussian, and a step returns that Gaussian's mean and variance.
"""

import math

import numpy as np

from ..._numerics import Array, Arrays, Indices, Random, inline, jit
from .fourier import Variance, total_variance


@inline
def _step_of(law: Variance, dt: float) -> tuple[float, ...]:
    """1 - exp(-κ dt); E ∫ v dt from v = 0; and the slope of ∫ v dt on the variance at the end."""
    growth = -math.expm1(-law.kappa * dt)
    return growth, total_variance(law, dt, 0.0), growth / (2 - growth) / law.kappa


@inline
def _advance(law: Variance, step: tuple[float, ...], v: float, z: float) -> tuple[float, ...]:
    """From a normal draw: the next variance, and the log spot's mean (less carry) and variance."""
    (kappa, theta, eta, rho), (growth, integral_at_zero, slope) = law, step
    mean = v + (theta - v) * growth
    spread = growth / kappa * (v * (1 - growth) + theta * growth / 2)  # Var[next v] / η²
    psi = eta**2 * spread / mean**2
    if psi <= 1.5:  # next v = mean (1 + q z)² / (1 + q²), written to survive η = 0
        q_over_eta = math.sqrt(spread / (2 - psi + math.sqrt(4 - 2 * psi))) / mean
        q = eta * q_over_eta
        shock = mean * q_over_eta * (2 * z + q * (z * z - 1)) / (1 + q * q)
    else:  # an atom at zero and an exponential tail
        positive, above = 2 / (psi + 1), 0.5 * math.erfc(z / math.sqrt(2))
        shock = (mean / positive * max(math.log(positive / above), 0.0) - mean) / eta
    expected = integral_at_zero + v * growth / kappa
    integral = max(expected + slope * eta * shock, 0.0)
    # The variance equation gives ∫ √v dW = gain × shock. The little of its variance that the end
    # points do not reveal joins the independent part, which makes η = 0 exact.
    gain = 1 + kappa * slope
    revealed = min(gain**2 * spread / expected, 1.0)
    drift = rho * gain * shock - integral / 2
    return max(mean + eta * shock, 0.0), drift, integral * (1 - rho**2 * revealed)


@jit
def walk(
    law: Variance,
    carry: float,
    states: Array,
    legs: tuple[Array, Indices],
    rng: Random,
    shocks: Array,
) -> Array:
    """Move each (log spot, variance) for dt[p] years in counts[p] equal steps.

    ``shocks`` holds the normals that move the spot given the variance, or is empty.
    """
    dt, counts = legs
    moved = np.empty_like(states)
    for p in range(len(states)):
        step = _step_of(law, dt[p] / counts[p])
        v, mean, variance = states[p, 1], carry * dt[p], 0.0
        for _ in range(counts[p]):
            v, drift, noise = _advance(law, step, v, rng.standard_normal())
            mean, variance = mean + drift, variance + noise
        shock = shocks[p] if len(shocks) else rng.standard_normal()
        moved[p, 0] = states[p, 0] + mean + math.sqrt(variance) * shock
        moved[p, 1] = v
    return moved


@jit
def gaussian_legs(law: Variance, carry: float, start: Array, dt: Array, normals: Array) -> Arrays:
    """The log spot's mean change and standard deviation, and the last variance, given the path.

    Row s of ``normals`` drives step s.
    """
    v, mean, variance = start.copy(), carry * dt, np.zeros(len(dt))
    steps = [_step_of(law, length / len(normals)) for length in dt]
    for s in range(len(normals)):
        for p in range(len(dt)):
            v[p], drift, noise = _advance(law, steps[p], v[p], normals[s, p])
            mean[p] += drift
            variance[p] += noise
    return mean, np.sqrt(variance), v
