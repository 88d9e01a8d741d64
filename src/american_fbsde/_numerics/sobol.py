"""Owen's nested scrambling of Sobol points.

SciPy supplies the points. Setting up one of its own scrambles takes longer than pricing with it,
and a standard error needs dozens, so the scrambling is done here.
"""

from collections.abc import Iterator

import numpy as np

from .compiler import Array, inline, jit


def sobol_chunks(dimensions: int, digits: int, size: int) -> Iterator[np.ndarray]:
    """The first 2^digits points, times 2^digits, in arrays of shape (dimensions, size)."""
    from scipy.stats import qmc  # slow to import, and only this method needs it

    engine = qmc.Sobol(dimensions, scramble=False, bits=32)
    for _ in range(2**digits // size):
        yield (engine.random(size).T * 2**digits).astype(np.uint64, order="C")


@inline
def hashed(key: np.uint64, value: np.uint64) -> np.uint64:
    """The SplitMix64 generator's output at position ``value`` (Steele, Lea and Flood, 2014)."""
    z = key + value * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@jit
def scramble(points: np.ndarray, digits: int, keys: np.ndarray) -> Array:
    """One scrambled copy of the points for each row of keys, side by side, inside (0, 1).

    Each binary digit is flipped by a coin that depends on the digits before it; the digits beyond
    the last are random.
    """
    dimensions, size = points.shape
    uniforms = np.empty((dimensions, len(keys) * size))
    one, top = np.uint64(1), np.uint64(1) << np.uint64(digits)  # top marks a prefix's length
    for copy in range(len(keys)):
        for d in range(dimensions):
            key, row, out = keys[copy, d], points[d], uniforms[d, copy * size : (copy + 1) * size]
            flipped = row.copy()
            for digit in range(digits):
                place = np.uint64(digit)
                for p in range(size):
                    coin = hashed(key, (row[p] | top) >> (place + one)) & one
                    flipped[p] ^= coin << place
            for p in range(size):
                rest = (np.int64(hashed(key, row[p] | top) >> np.uint64(44)) + 0.5) / 2**20
                out[p] = (np.int64(flipped[p]) + rest) / top
    return uniforms
