"""The time steps of Heston's model, compiled.

The variance takes Andersen's (2008) quadratic-exponential step, which never goes negative, whether
or not the Feller condition holds. Given the variance path the log spot is Gaussian.
"""

import math

import numpy as np

from .._numerics import Array, Arrays, Indices, Random, expm1, inline, jit
from .fourier import Variance, total_variance

TILE = 128  # paths that take their steps together


@jit
def walk(
    law: Variance,
    carry: float,
    states: Array,
    legs: tuple[Array, Indices],
    rng: Random,
    shocks: Array,
) -> Array:
    """Return each (log spot, variance) after dt[p] years, in counts[p] equal steps.

    ``shocks`` holds the normals that move the spot given the variance, or is empty.
    """
    moved = np.empty_like(states)
    for first in range(0, len(states), TILE):
        dt, counts = legs[0][first : first + TILE], legs[1][first : first + TILE]
        most_steps = 0
        for count in counts:
            most_steps = max(most_steps, count)
        normals = np.zeros((most_steps, len(dt)))
        start, shock = np.empty(len(dt)), np.empty(len(dt))
        for p in range(len(dt)):
            start[p] = states[first + p, 1]
            for s in range(counts[p]):
                normals[s, p] = rng.standard_normal()
            shock[p] = shocks[first + p] if len(shocks) else rng.standard_normal()
        mean, deviation, v = gaussian_legs(law, carry, start, (dt, counts), normals)
        for p in range(len(dt)):
            moved[first + p, 0] = states[first + p, 0] + mean[p] + deviation[p] * shock[p]
            moved[first + p, 1] = v[p]
    return moved


@jit
def gaussian_legs(
    law: Variance, carry: float, start: Array, legs: tuple[Array, Indices], normals: Array
) -> Arrays:
    """Return the log return's mean and deviation given the variance path, and the last variance.

    Path p takes counts[p] equal steps over dt[p] years, and row s of ``normals`` drives step s.
    """
    dt, counts = legs
    n = len(dt)
    v, mean, variance = np.empty(n), np.empty(n), np.zeros(n)
    growth, integral_at_zero, shock = np.empty(n), np.empty(n), np.empty(n)
    for p in range(n):
        v[p], mean[p] = start[p], carry * dt[p]
    for p in range(n):
        growth[p] = -expm1(-law.kappa * dt[p] / counts[p])
        integral_at_zero[p] = total_variance(law, dt[p] / counts[p], 0.0)
    for s in range(len(normals)):
        for p in range(n):
            shock[p] = _quadratic_shock(law, growth[p], v[p], normals[s, p])
        for p in range(n):  # this rare case has its own loop, so that the other two vectorise
            if math.isnan(shock[p]):
                shock[p] = _exponential_shock(law, growth[p], v[p], normals[s, p])
        for p in range(n):
            later, drift, noise = _advance(law, growth[p], integral_at_zero[p], v[p], shock[p])
            moving = s < counts[p]
            v[p] = later if moving else v[p]
            mean[p] += drift if moving else 0.0
            variance[p] += noise if moving else 0.0
    return mean, np.sqrt(variance), v


@inline
def _next_variance(law: Variance, growth: float, v: float) -> tuple[float, float]:
    """Return the next variance's mean, and its variance over η². ``growth`` is 1 - exp(-κ dt)."""
    mean = v + (law.theta - v) * growth
    return mean, growth * (1 / law.kappa) * (v * (1 - growth) + law.theta * growth / 2)


@inline
def _quadratic_shock(law: Variance, growth: float, v: float, z: float) -> float:
    """Return (next v - its mean) / η for a normal number z, or NaN if v is too near zero.

    The next variance is mean × (1 + q z)² / (1 + q²), and the formula also holds at η = 0.
    """
    mean, spread = _next_variance(law, growth, v)
    psi = law.eta**2 * spread / mean**2
    capped = min(psi, 1.5)  # so that both roots exist
    q_over_eta = math.sqrt(spread / (2 - capped + math.sqrt(4 - 2 * capped))) / mean
    q = law.eta * q_over_eta
    shock = mean * q_over_eta * (2 * z + q * (z * z - 1)) / (1 + q * q)
    return shock if psi <= 1.5 else math.nan


@inline
def _exponential_shock(law: Variance, growth: float, v: float, z: float) -> float:
    """Return (next v - its mean) / η, from a law with an atom at zero and an exponential tail."""
    mean, spread = _next_variance(law, growth, v)
    positive = 2 / (law.eta**2 * spread / mean**2 + 1)
    above = 0.5 * math.erfc(z / math.sqrt(2))
    return (mean / positive * max(math.log(positive / above), 0.0) - mean) / law.eta


@inline
def _advance(
    law: Variance, growth: float, integral_at_zero: float, v: float, shock: float
) -> tuple[float, float, float]:
    """Return the next variance, and the mean (without carry) and variance of the log return.

    ``integral_at_zero`` is the mean of ∫ v dt over the step, if it starts from v = 0.
    """
    kappa, _, eta, rho = law
    mean, spread = _next_variance(law, growth, v)
    slope = growth / (2 - growth) * (1 / kappa)  # of ∫ v dt in the next v
    expected = integral_at_zero + v * growth * (1 / kappa)
    integral = max(expected + slope * eta * shock, 0.0)
    # The variance equation gives ∫ √v dW = gain × shock. The little of its variance that the end
    # points do not reveal joins the independent part, which makes η = 0 exact.
    gain = 1 + kappa * slope
    revealed = min(gain**2 * spread / expected, 1.0)
    drift = rho * gain * shock - integral / 2
    return max(mean + eta * shock, 0.0), drift, integral * (1 - rho**2 * revealed)
