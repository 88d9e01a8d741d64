"""Legs that run to expiry. They measure the two things that a user's model only claims.

One is its European formula, which may be an approximation. The other is that one long call of
``advance`` has the law of several short ones.
"""

import math

import numpy as np

from .._numerics import Array, Indices, Random
from .._numerics.blocks import EXPIRY, even_blocks, over_blocks, stream
from .._numerics.mirror import Mirror
from .._numerics.sobol import QuasiRandom
from .process import Process

CLEAR = 3.5  # standard errors, at which a measured error counts as real
COPIES = 16  # independent Sobol sets, whose scatter gives a standard error
LARGEST_SET = 2**14


def mirrored_outcomes(
    process: Process, tau: Array, states: Array, rng: Random, steps: int = 1
) -> Array:
    """The outcome of a particle that runs to expiry, averaged with that of its mirror particle."""
    mirror, total = Mirror(rng), np.zeros(1)
    for mirror.reflecting in (False, True):
        ends, discount = states.copy(), np.ones(len(tau))
        for _ in range(steps):
            ends, more = process.leg(ends, tau / steps, mirror)
            discount = discount * more
        total = total + discount * process.outcome(ends)
    return total / 2


def mean_outcomes(
    process: Process,
    tau: Array,
    states: Array,
    legs: float,
    key: tuple[int, ...],
    copies: int = COPIES,
    sobol_sets: Indices | None = None,
    steps: int = 1,
) -> Array:
    """From each start, ``copies`` independent estimates, with about so many ``legs`` in each.

    Starts with the same number in ``sobol_sets`` share their Sobol points, which makes the
    differences between them precise. Left out, they take turns along one sequence, which makes
    their sum precise.
    """
    n, pairs = len(tau), 2 ** round(math.log2(min(max(legs / 2, 1), LARGEST_SET)))
    first_point = pairs * np.arange(n) if sobol_sets is None else np.zeros(n, np.intp)
    sets = np.zeros(n, np.intp) if sobol_sets is None else sobol_sets
    shift_key = int(stream(*key, EXPIRY).integers(2**63))

    def means(block: range, plain: Random) -> Array:
        start, copy = np.divmod(np.arange(block.start, block.stop).repeat(pairs), copies)
        points = first_point[start] + np.tile(np.arange(pairs), len(block))
        rng = QuasiRandom(plain, shift_key, copies * sets[start] + copy, points)
        found = mirrored_outcomes(process, tau[start], states.take(start, axis=0), rng, steps)
        return found.reshape(*found.shape[:-1], len(block), pairs).mean(axis=-1)

    size = even_blocks(n * copies, max(2**15 // math.ceil(states.shape[1] / 8) // pairs, 1))
    found = np.concatenate(list(over_blocks(means, n * copies, size, (*key, EXPIRY))), axis=-1)
    return found.reshape(*found.shape[:-1], n, copies)


def outcomes_today(process: Process, legs: float, key: tuple[int, ...], steps: int = 1) -> Array:
    """Independent estimates, in the last axis, with about so many legs in all."""
    copies, life = max(round(legs / (2 * LARGEST_SET)), COPIES), np.array([process.maturity])
    found = mean_outcomes(process, life, process.today, legs / copies, key, copies, steps=steps)
    return found[..., 0, :]
