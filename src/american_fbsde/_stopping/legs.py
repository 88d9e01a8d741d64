"""The premium Q of a region, from one leg of one particle.

A leg of random length pays Y = discount × C × 1{in the region} / (τ × the length's density), whose
mean is Q / τ. Control variates remove much of its noise. And a leg takes so few random numbers
that Sobol points remove much of the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Indices, Random, jit
from .._numerics.blocks import even_blocks, in_parallel, stream
from .._numerics.quasi import QuasiRandom
from .._problem import Contract, Problem
from .controls import COLUMNS, controlled_means
from .points import Points
from .region import Region, level, second_variable

MOSTLY_SHORT = 0.25  # the evenness of legs from the boundary, where short ones matter most
STRIP = 0.05  # the response counts the legs that end within this share of the level


class Legs(NamedTuple):
    uniform: Array  # the random number that set the length
    ends: Points
    weight: Array  # 1 / (τ × the length's density)
    discount: Array


class Premiums(NamedTuple):
    """One entry for each start."""

    copies: Array  # independent estimates of Q / τ, in a row
    response: Array  # how fast it falls as c rises everywhere
    drift: Array  # of the discounted European price over τ, where that is clearly not zero

    @property
    def mean(self) -> Array:
        return self.copies.mean(axis=1)

    @property
    def variance(self) -> Array:
        """Of the mean."""
        return self.copies.var(axis=1, ddof=1) / self.copies.shape[1]


def block_size(problem: Problem) -> int:
    """So many particles fit in the processor's cache."""
    return max(2**14 // math.ceil(problem.today.size / 16), 64)


def one_leg(
    problem: Problem, starts: Points, counts: Indices, rng: Random, evenness: float = MOSTLY_SHORT
) -> Legs:
    """``counts[i]`` legs from start i. An evenness e below 1 favours short legs.

    The length is τ U (e + (1 - e) U), for a uniform U.
    """
    tau = starts.tau.repeat(counts)
    uniform = np.clip(rng.random(len(tau)), 1e-9, 1 - 1e-9)
    length = tau * uniform * (evenness + (1 - evenness) * uniform)
    states, discount = problem.leg(starts.states.repeat(counts, axis=0), length, rng)
    weight = evenness + 2 * (1 - evenness) * uniform
    return Legs(uniform, Points.at(problem, tau - length, states), weight, discount)


def premiums(
    problem: Problem,
    region: Region,
    starts: Points,
    counts: Indices,
    key: tuple[int, ...],
    copies: int = 2,
    evenness: float = MOSTLY_SHORT,
    families: Indices | None = None,
) -> Premiums:
    """From start i, independent ``copies`` of a Sobol set of ``counts[i]`` legs.

    ``key`` is a seed and a purpose, which name the random streams. Starts with the same number
    in ``families`` share their Sobol points, which makes the differences between them precise.
    """
    families = np.arange(len(counts)) if families is None else families
    shift_of = (copies * families[:, None] + np.arange(copies)).ravel()
    # From here on each copy is a start of its own.
    starts = starts.take(np.arange(len(counts)).repeat(copies))
    counts = counts.repeat(copies)
    total = int(counts.sum())
    size = even_blocks(total, 4 * block_size(problem))
    shift_key = int(stream(*key).integers(2**63))

    def run_block(first: int) -> tuple[Indices, Array, Array]:
        rows, counts_here, start_of, index_of = _block_of_legs(counts, first, size)
        rng = QuasiRandom(stream(*key, first), shift_key, shift_of[start_of], index_of)
        starts_here = starts.take(rows)
        legs = one_leg(problem, starts_here, counts_here, rng, evenness)
        return rows, *_sums(region, problem.contract, starts_here, counts_here, legs)

    moments, response = np.zeros((len(counts), COLUMNS, COLUMNS)), np.zeros(len(counts))
    blocks = range(0, total, size)
    for rows, more_moments, more_response in in_parallel(run_block, blocks, len(blocks), "paths"):
        moments[rows] += more_moments
        response[rows] += more_response
    mean, drift = controlled_means(moments, groups=np.rint(region.position(starts.tau)))

    def by_start(values: Array) -> Array:
        return values.reshape(-1, copies)

    return Premiums(
        copies=by_start(mean),
        response=by_start(response / counts).mean(axis=1),
        drift=by_start(drift * np.sqrt(starts.tau)).mean(axis=1),
    )


@jit
def _block_of_legs(counts: Indices, first: int, size: int) -> tuple[Indices, ...]:
    """Number the legs of all starts in turn, and take ``size`` of them from ``first`` on.

    Returns their starts, how many each has, and for each leg its start and its number there.
    """
    starts, counts_here = np.empty_like(counts), np.empty_like(counts)
    start_of, index_of = np.empty(size, np.intp), np.empty(size, np.intp)
    used = taken = before = 0
    for s in range(len(counts)):
        low, high = max(first - before, 0), min(first + size - before, counts[s])
        if low < high:
            starts[used], counts_here[used] = s, high - low
            used += 1
        for index in range(low, high):
            start_of[taken], index_of[taken] = s, index
            taken += 1
        before += counts[s]
    return starts[:used], counts_here[:used], start_of[:taken], index_of[:taken]


@jit
def _sums(
    region: Region, contract: Contract, starts: Points, counts: Indices, legs: Legs
) -> tuple[Array, Array]:
    """Over the legs of each start: the moments of (1, Y, the controls), and the response."""
    sign, strike, ends = contract.sign, contract.strike, legs.ends
    second = second_variable(region.second, ends)
    moments, response = np.zeros((len(counts), COLUMNS, COLUMNS)), np.zeros(len(counts))
    last = 0
    for s in range(len(counts)):
        european_before = sign * (starts.price[s] - strike) - starts.gap[s]
        first, last = last, last + counts[s]
        sums = moments[s]
        for p in range(first, last):
            tau, price, gap, rate = ends.tau[p], ends.price[p], ends.gap[p], ends.rate[p]
            u, weight, discount = legs.uniform[p], legs.weight[p], legs.discount[p]
            y = 0.0
            if gap > 0 and rate > 0:
                c, income = level(region, tau, price, second[p]), weight * discount * rate
                y = income * (gap > tau * c)
                if abs(gap - tau * c) < STRIP * tau * c:
                    response[s] += income / (2 * STRIP * c)
            # The discounted European price is a martingale, so its change has mean zero.
            change = discount * (sign * (price - strike) - gap) - european_before
            m = weight * change / math.sqrt(starts.tau[s] - tau)
            row = (1.0, y, m, m * u, m * u * u, u - 1 / 2, u * u - 1 / 3)
            for i in range(COLUMNS):
                for j in range(i + 1):
                    sums[i, j] += row[i] * row[j]
        for i in range(COLUMNS):
            for j in range(i):
                sums[j, i] = sums[i, j]
    return moments, response
