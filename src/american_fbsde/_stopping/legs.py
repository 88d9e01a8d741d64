"""The premium Q of a region, from one leg of one particle.

A leg of random length pays Y = discount × C × 1{in the region} / (τ × the length's density), whose
mean is Q / τ. The discounted European price is a martingale, so its change along the leg has mean
zero; subtracting multiples of such *controls* removes much of the noise. And a leg takes so few
random numbers that Sobol points remove much of the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Indices, Random, jit
from .._numerics.blocks import even_blocks, in_parallel, stream
from .._numerics.quasi import QuasiRandom
from .._problem import Contract, Problem
from .region import Points, Region, level, second_variable

SHORT = 0.25  # the lean of legs from the edge, where short ones matter most
COLUMNS = 7  # 1, Y and five controls
WIDTH = 0.05  # half that of the box that stands for δ(g/τ - c), as a share of c


class Legs(NamedTuple):
    uniform: Array  # what set the length
    ends: Points
    stretch: Array  # 1 / (τ × the length's density)
    discount: Array


class Premiums(NamedTuple):
    """For each start."""

    mean: Array  # Q / τ
    variance: Array  # of that estimate
    response: Array  # how fast it falls as c rises everywhere
    drift: Array  # of the discounted European price over τ, where that is clearly not zero


def block_size(problem: Problem) -> int:
    return max(2**14 // math.ceil(problem.today.size / 16), 64)


def one_leg(
    problem: Problem, starts: Points, counts: Indices, rng: Random, lean: float = SHORT
) -> Legs:
    """The wait is τ U (lean + (1 - lean) U) for a uniform U; a lean below 1 favours short legs."""
    tau = starts.tau.repeat(counts)
    uniform = np.clip(rng.random(len(tau)), 1e-9, 1 - 1e-9)
    wait = tau * uniform * (lean + (1 - lean) * uniform)
    states, discount = problem.leg(starts.states.repeat(counts, axis=0), wait, rng)
    ends = Points.at(problem, tau - wait, states)
    return Legs(uniform, ends, lean + 2 * (1 - lean) * uniform, discount)


def premiums(
    problem: Problem,
    region: Region,
    starts: Points,
    counts: Indices,
    key: tuple[int, ...],
    copies: int = 2,
    lean: float = SHORT,
) -> Premiums:
    """From each start, independent ``copies`` of a Sobol set of ``counts`` legs.

    ``key`` is a seed and a purpose, which name the random streams.
    """
    starts, counts = starts.take(np.arange(len(counts)).repeat(copies)), counts.repeat(copies)
    total, shifts = int(counts.sum()), stream(*key).integers(2**63)
    size = even_blocks(total, 4 * block_size(problem))

    def run_block(first: int) -> tuple[Indices, Array]:
        rows, here, copy, index = _block_of_legs(counts, first, size)
        some, rng = starts.take(rows), QuasiRandom(stream(*key, first), int(shifts), copy, index)
        legs = one_leg(problem, some, here, rng, lean)
        return rows, _products(region, problem.contract, some, here, legs)

    sums, blocks = np.zeros((len(counts), COLUMNS + 1, COLUMNS)), range(0, total, size)
    for rows, more in in_parallel(run_block, blocks, len(blocks), "paths"):
        sums[rows] += more
    mean, drift = _controlled(sums[:, :-1], np.rint(region.position(starts.tau)))
    found = np.array([mean, sums[:, -1, 0] / counts, drift * np.sqrt(starts.tau)])
    mean, response, drift = found.reshape(3, -1, copies)
    variance = mean.var(axis=1, ddof=1) / copies
    return Premiums(mean.mean(axis=1), variance, response.mean(axis=1), drift.mean(axis=1))


@jit
def _block_of_legs(counts: Indices, first: int, size: int) -> tuple[Indices, ...]:
    """Number the legs of all starts in turn, and take ``size`` of them from ``first`` on.

    Returns their starts, how many each has, and for each leg its start and its number there.
    """
    starts, here = np.empty_like(counts), np.empty_like(counts)
    start_of, index_of = np.empty(size, np.intp), np.empty(size, np.intp)
    used = taken = before = 0
    for s in range(len(counts)):
        low, high = max(first - before, 0), min(first + size - before, counts[s])
        if low < high:
            starts[used], here[used], used = s, high - low, used + 1
        for index in range(low, high):
            start_of[taken], index_of[taken], taken = s, index, taken + 1
        before += counts[s]
    return starts[:used], here[:used], start_of[:taken], index_of[:taken]


def _controlled(sums: Array, nodes: Array) -> tuple[Array, Array]:
    """Regress Y on the controls. The starts near one node share their multiples."""
    counts, groups = sums[:, 0, 0], np.unique(nodes, return_inverse=True)[1]
    pooled, totals = _pooled(sums, groups, groups.max() + 1)
    scale = np.sqrt(np.abs(np.einsum("gii->gi", pooled)[:, 1:])) + 1e-100
    matrix = pooled[:, 1:, 1:] / scale[:, :, None] / scale[:, None] + 1e-6 * np.eye(COLUMNS - 2)
    sides = np.stack([pooled[:, 1:, 0], totals], axis=-1) / scale[..., None]
    multiples, scores = np.moveaxis(np.linalg.solve(matrix, sides), -1, 0) / scale
    # Controls that fail a χ² test of their mean are not used: they would bring a bias.
    sound = ((scores * totals).sum(axis=1) < 40)[groups]
    weights = np.c_[np.ones(len(groups)), -multiples[groups] * sound[:, None]]
    mean = (weights * sums[:, 0, 1:]).sum(axis=1) / counts
    return mean, sums[:, 0, 2] / counts * ~sound


@jit
def _pooled(sums: Array, groups: Indices, count: int) -> tuple[Array, Array]:
    """For each group: the scatter about each start's own mean, and the sums of the controls."""
    scatter, totals = np.zeros((count, COLUMNS - 1, COLUMNS - 1)), np.zeros((count, COLUMNS - 2))
    for s, group in enumerate(groups):
        for i in range(1, COLUMNS):
            mean = sums[s, 0, i] / sums[s, 0, 0]
            for j in range(1, COLUMNS):
                scatter[group, i - 1, j - 1] += sums[s, i, j] - mean * sums[s, 0, j]
            if i > 1:
                totals[group, i - 2] += sums[s, 0, i]
    return scatter, totals


@jit
def _products(
    region: Region, contract: Contract, starts: Points, counts: Indices, legs: Legs
) -> Array:
    """For each start, the sums of the products of every two columns; then that of the response."""
    (sign, _, _, strike), ends, last = contract, legs.ends, 0
    sums = np.zeros((len(counts), COLUMNS + 1, COLUMNS))
    second = second_variable(region.factor, ends)
    for s in range(len(counts)):
        european, total = sign * (starts.price[s] - strike) - starts.gap[s], sums[s]
        first, last = last, last + counts[s]
        for p in range(first, last):
            u, tau, price = legs.uniform[p], ends.tau[p], ends.price[p]
            stretch, discount = legs.stretch[p], legs.discount[p]
            gap, rate, y = ends.gap[p], ends.rate[p], 0.0
            if gap > 0 and rate > 0:
                c, income = level(region, tau, price, second[p]), stretch * discount * rate
                y = income * (gap > tau * c)
                if abs(gap - tau * c) < WIDTH * tau * c:
                    total[COLUMNS, 0] += income / (2 * WIDTH * c)
            change = discount * (sign * (price - strike) - gap) - european
            m = stretch * change / math.sqrt(starts.tau[s] - tau)
            row = (1.0, y, m, m * u, m * u * u, u - 1 / 2, u * u - 1 / 3)
            for i in range(COLUMNS):
                for j in range(i + 1):
                    total[i, j] += row[i] * row[j]
        for i in range(COLUMNS):
            for j in range(i):
                total[j, i] = total[i, j]
    return sums
