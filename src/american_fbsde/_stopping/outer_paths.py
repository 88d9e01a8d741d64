"""Whole paths on a fine grid of dates, with the gap and the region's income along them."""

from typing import NamedTuple

import numpy as np

from .._numerics import Array, Random
from .._numerics.blocks import in_parallel
from .._problem import Problem
from .legs import block_size
from .points import Points
from .region import Region, depths


class OuterPaths(NamedTuple):
    """Each array has a row for each date and a column for each path. Row 0 is today."""

    states: Array
    tau: Array
    discount: Array  # D
    gap: Array  # D g where g > 0, and otherwise zero
    income: Array  # A = ∫ D C 1{in the region} dt
    at_expiry: Array  # N = -A there, since g and Q are zero; one for each path


def outer_paths(
    problem: Problem, region: Region, dates: int, count: int, rng: Random
) -> OuterPaths:
    """Each path's dates are evenly spaced, and start at a random point of the first step."""
    dt = problem.maturity / dates
    first_step = dt * rng.uniform(1e-6, 1 - 1e-6, count)
    times = np.vstack([np.zeros(count), first_step + dt * np.arange(dates)[:, None]])
    states, discount = np.empty((*times.shape, problem.today.size)), np.ones(times.shape)
    states[0] = problem.today
    for date, length in enumerate(np.diff(times, axis=0)):
        states[date + 1], discount[date + 1] = problem.leg(states[date], length, rng)
    tau, discount = problem.maturity - times, discount.cumprod(axis=0)
    gap, rate = _gap_and_rate(problem, region, tau.ravel(), states.reshape(tau.size, -1))
    # A date's income is booked at the next date. So a path has earned nothing when it is first
    # seen inside, just as at the true moment of entry, which lies between two dates.
    income = np.zeros((dates + 2, count))
    income[2:] = dt * (discount * rate.reshape(tau.shape))[1:].cumsum(axis=0)
    return OuterPaths(
        states, tau, discount, discount * gap.reshape(tau.shape), income[:-1], -income[-1]
    )


def _gap_and_rate(problem: Problem, region: Region, tau: Array, states: Array) -> Array:
    """Two rows: g where it is positive, and C in the region. Elsewhere they are zero."""
    size = 2 * block_size(problem)

    def run_block(first: int) -> Array:
        some_tau, some_states = tau[first : first + size], states[first : first + size]
        found = np.zeros((2, len(some_tau)))
        paying = np.flatnonzero(problem.option.payoff(problem.underlying(some_states)) > 0)
        if len(paying):
            points = Points.at(problem, some_tau[paying], some_states[paying])
            found[0, paying] = np.maximum(points.gap, 0)
            found[1, paying] = points.rate * (depths(region, points) > 0)
        return found

    blocks = range(0, len(tau), size)
    return np.hstack(list(in_parallel(run_block, blocks, len(blocks), "paths")))
