"""The kernel estimator's exact expectation under Black-Scholes, from its chain of linear PDEs.

No particles, trees or edge series are used, so this checks all three. It also gives the kernel's
bias without noise.
"""

import math

import numpy as np

from .._models.black_scholes import BlackScholesProblem
from .._numerics import Array, weighted_kernel
from .._numerics.stencils import differences, explicit_step, factorise, implicit_step
from .._problem import premium_rate


def smoothed_terms(problem: BlackScholesProblem, h: Array, spots: Array, fineness: int) -> Array:
    """Terms 1 to 4, of shape (spots, bandwidths h, 4), by Crank-Nicolson steps."""
    from scipy.interpolate import CubicSpline  # slow to import, and few calls need it

    deviation = problem.sigma * math.sqrt(problem.maturity)
    # Even steps across the kernel, which is about h / strike wide in the log spot.
    dx = min(h.min() / problem.strike / 1.5, deviation / 100) / fineness
    ends = np.log([min(*spots, problem.strike), max(*spots, problem.strike)])
    x = np.arange(ends[0] - 4.5 * deviation, ends[1] + 4.5 * deviation, dx)
    first, second = differences(x)
    operator = problem.sigma**2 / 2 * second + problem.drift * first
    operator[:, [0, -1]] = 0.0
    operator[1] -= problem.contract.rate

    terms, sources = np.zeros((2, 4, len(h), len(x)))
    taus = problem.maturity * np.linspace(1e-5, 1, 200 * fineness + 1) ** 2
    for tau, dt in zip(taus, np.diff(taus, prepend=0), strict=True):
        price, gap = problem.gap(np.full(len(x), tau), x[:, None])
        rate = premium_rate(problem.contract, price)[0]
        # The step function's average over each cell, since the edge falls between grid points.
        inside = np.clip(0.5 + gap / (np.abs(np.gradient(gap)) + 1e-300), 0, 1)
        d0, d1, d2 = (np.array([weighted_kernel(rate, gap, k, w) for w in h]) for k in (1, 2, 3))
        v1, v2, v3, _ = terms  # views, which each solve below brings up to date
        factors = factorise(operator, dt / 2)
        for n in range(4):
            if n == 0:
                source = rate * inside
            elif n == 1:
                source = -d0 * v1
            elif n == 2:
                source = -d0 * v2 + d1 * v1**2 / 2
            else:
                source = -d0 * v3 + d1 * v1 * v2 - d2 * v1**2 * v1 / 6
            known = explicit_step(operator, dt / 2, terms[n]) + dt / 2 * (sources[n] + source)
            terms[n], sources[n] = implicit_step(factors, known), source
    return CubicSpline(x, terms.T)(np.log(spots))
