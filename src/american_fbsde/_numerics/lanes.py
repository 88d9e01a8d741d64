"""Random numbers that compiled loops can draw several at a time.

NumPy's generators give one number a call, which no loop can vectorise. Here each *lane* is a
separate copy of the same generator, Doty-Humphrey's SFC64, and a loop runs across the lanes.
"""

import math

import numpy as np

from .compiler import Array, Random, inline, jit
from .special import log, sine_and_cosine

LANES = 128


def seeded_lanes(rng: Random) -> np.ndarray:
    """Return the states of the lanes, in columns: three random words, and a counter from 1."""
    words = rng.integers(2**64, size=(3, LANES), dtype=np.uint64)
    return np.vstack([words, np.ones(LANES, np.uint64)])


@inline
def next_bits(lanes: np.ndarray, lane: int) -> np.uint64:
    """Advance one lane, and return its next 64 random bits."""
    a, b, c, counter = lanes[0, lane], lanes[1, lane], lanes[2, lane], lanes[3, lane]
    bits = a + b + counter
    lanes[0, lane] = b ^ (b >> np.uint64(11))
    lanes[1, lane] = c + (c << np.uint64(3))
    lanes[2, lane] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    lanes[3, lane] = counter + np.uint64(1)
    return bits


@jit
def fill_uniform(lanes: np.ndarray, count: int, out: Array) -> None:
    """Fill ``out`` with numbers strictly between 0 and 1, up to a multiple of LANES."""
    for first in range(0, count, LANES):
        part = out[first : first + LANES]
        for lane in range(LANES):
            # With the exponent of 1.0, 52 random bits make a number from 1 to 2.
            bits = (next_bits(lanes, lane) >> np.uint64(12)) | np.uint64(0x3FF << 52)
            part[lane] = np.uint64(bits).view(np.float64) - (1 - 2.0**-53)


@jit
def fill_normal(lanes: np.ndarray, count: int, out: Array) -> None:
    """Fill ``out`` with standard normals by Box and Muller's method. It needs room to spare."""
    half = (count + 1) // 2
    fill_uniform(lanes, 2 * half, out)
    first, second = out[:half], out[half : 2 * half]
    for p in range(half):
        radius = math.sqrt(-2 * log(first[p]))
        # The sine and cosine cover half a circle, so the uniform number also chooses the half.
        side = 1.0 if second[p] < 0.5 else -1.0
        sine, cosine = sine_and_cosine(math.pi * (2 * second[p] - 1 + side / 2))
        first[p], second[p] = radius * sine, radius * side * cosine
