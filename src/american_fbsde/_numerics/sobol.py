"""Sobol points: Owen's scrambling, and a generator that hands them out.

SciPy supplies the points. Setting up one of its own scrambles takes longer than pricing with it,
and a standard error needs dozens, so the scrambling is done here.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from .compiler import Array, Indices, Random, inline, jit
from .laws import DerivedDistributions, Shape


def sobol_chunks(dimensions: int, digits: int, size: int) -> Iterator[np.ndarray]:
    """Yield the first 2^digits points, as integers, in arrays of shape (dimensions, size)."""
    from scipy.stats import qmc  # slow to import, and only this method needs it

    engine = qmc.Sobol(dimensions, scramble=False, bits=32)
    for _ in range(2**digits // size):
        yield (engine.random(size).T * 2**digits).astype(np.uint64, order="C")


@inline
def hashed(key: np.uint64, value: np.uint64) -> np.uint64:
    """Return the output of SplitMix64 at position ``value`` (Steele, Lea and Flood, 2014)."""
    z = key + value * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@jit
def scramble(points: np.ndarray, digits: int, keys: np.ndarray) -> Array:
    """Return one scrambled copy of the points for each row of keys, side by side, in (0, 1).

    Each binary digit is flipped by a coin that depends on the digits before it; the digits beyond
    the last are random.
    """
    dimensions, size = points.shape
    uniforms = np.empty((dimensions, len(keys) * size))
    one = np.uint64(1)
    top = one << np.uint64(digits)  # this bit marks a prefix's length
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


DIMENSIONS, DIGITS = 24, 16


class QuasiRandom(DerivedDistributions):
    """A generator that answers each request for uniform or normal numbers with Sobol points.

    Particle p gets point ``indices[p]`` of the copy ``copies[p]``. Each copy has its own random
    digital shift, so every number has the right law and copies are independent. All other
    requests, and those of compiled code, go to ``plain``.
    """

    def __init__(
        self,
        plain: Random,
        key: int,
        copies: Indices,
        indices: Indices,
        dimensions: int = DIMENSIONS,
    ) -> None:
        super().__init__(plain.bit_generator)
        self._dimensions = min(dimensions, DIMENSIONS)
        self._key = np.uint64(key)
        self._copies = copies
        self._indices = indices
        self._used = 0

    @property
    def position(self) -> tuple[Any, int]:
        """The generator's state. Assign an earlier value, and the same numbers come again."""
        return self.bit_generator.state, self._used

    @position.setter
    def position(self, earlier: tuple[Any, int]) -> None:
        self.bit_generator.state, self._used = earlier

    def spawn(self, n_children: int) -> list[Random]:
        """Return plain generators. Their seeds are drawn, so ``position`` restores them too."""
        return [np.random.default_rng(seed) for seed in self.integers(2**63, size=n_children)]

    def _uniforms(self, shape: Shape) -> Array:
        """Return uniform numbers of this shape, from Sobol points where they fit."""
        return self._take(shape, super()._uniforms, np.asarray)

    def _normals(self, shape: Shape) -> Array:
        """Return standard normal numbers of this shape, from Sobol points where they fit."""
        return self._take(shape, super()._normals, ndtri)

    def _take(self, shape: Shape, plain: Any, transform: Any) -> Array:
        """Return an array of this shape from the next Sobol dimensions, or else from ``plain``.

        Sobol points serve the shapes (n,), (n, k) and (k, n), for the n particles.
        """
        n = len(self._indices)
        if n < 64 or self._used == self._dimensions or len(shape) > 2 or shape.count(n) != 1:
            return plain(shape)
        wanted = int(np.prod(shape)) // n
        first = self._used
        self._used = min(self._used + wanted, self._dimensions)
        found = _shifted_points(
            _points(), first, self._used, self._key, self._copies, self._indices
        )
        found = transform(found)
        if missing := wanted - found.shape[1]:
            found = np.hstack([found, plain((n, missing))])
        return found.reshape(shape) if shape[0] == n else np.ascontiguousarray(found.T)


@cache
def _points() -> np.ndarray:
    """Return the unscrambled Sobol points as 16-bit integers, with one point in each row."""
    return next(sobol_chunks(DIMENSIONS, DIGITS, 2**DIGITS)).T.astype(np.uint16, order="C")


@jit
def _shifted_points(
    points: np.ndarray, first: int, last: int, key: np.uint64, copies: Indices, indices: Indices
) -> Array:
    """Return each particle's digitally shifted point, in the dimensions from first to last.

    A copy that runs out of points starts them again, with a new shift.
    """
    uniform = np.empty((len(indices), last - first))
    shifts = np.empty(last, np.uint64)
    for p in range(len(indices)):
        lap, point = indices[p] >> DIGITS, indices[p] & (2**DIGITS - 1)
        if p == 0 or copies[p] != copies[p - 1] or lap != indices[p - 1] >> DIGITS:
            own = hashed(hashed(key, np.uint64(copies[p])), np.uint64(lap))
            for d in range(first, last):
                shifts[d] = hashed(own, np.uint64(d)) >> np.uint64(12)
        for d in range(first, last):
            bits = (np.uint64(points[point, d]) << np.uint64(52 - DIGITS)) ^ shifts[d]
            uniform[p, d - first] = (np.int64(bits) + 0.5) / 2**52
    return uniform
