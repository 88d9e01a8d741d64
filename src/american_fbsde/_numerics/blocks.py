"""Running blocks of paths on threads, with a result that does not depend on how they are split."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

import numba
import numpy as np
from tqdm import tqdm

from .compiler import Array, Arrays

Result = TypeVar("Result")
# Uses of one seed that must not share random numbers.
ESTIMATE, PILOT, SCRAMBLE, POOL, ROUND, ENTRY, AUDIT, GRADIENT, FOLLOW = range(9)
DUAL, PROBE, TRAINING, PRICING, EXPIRY = range(9, 14)
UNIT = 2**1074  # every float is a whole multiple of 1 / UNIT
_KEPT = threading.local()


def stream(seed: int, *purpose_and_block: int) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=purpose_and_block)
    return np.random.Generator(np.random.SFC64(sequence))


class _Bar(tqdm):
    """By default tqdm leaves a thread running, and its lock fixes how processes will start."""

    monitor_interval = 0


_Bar.set_lock(threading.RLock())
np.empty(4_000_000)  # freeing one large array makes the C allocator keep its pages between blocks


def progress(total: int | None, label: str) -> tqdm:
    """A bar that appears only once a call has taken two seconds, and leaves no trace."""
    return _Bar(total=total, desc=label, delay=2, leave=False)


def _threads() -> int:
    """Asking numba would start its OpenMP layer, after which a forked process can crash."""
    try:
        numba.threading_layer()
    except ValueError:  # not started, so no one has called set_num_threads
        return numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return numba.get_num_threads()


def even_blocks(paths: int, largest: int) -> int:
    """A block size that cuts the paths into an even number of like parts, so no thread idles."""
    if paths <= largest // 8:  # too few to be worth a second thread
        return paths
    pairs = math.ceil(paths / (2 * largest))
    return math.ceil(paths / (2 * pairs))


def over_blocks(
    work: Callable[[range, np.random.Generator], Result],
    paths: int,
    size: int,
    key: tuple[int, ...],
    shard: slice = slice(None),
    by_number: bool = False,
) -> Iterator[Result]:
    """``work(rows, rng)`` for each block of ``size`` paths, in order, for the caller to sum.

    A block's stream is named by ``key``, which is a seed and a purpose, and by its first path, or
    ``by_number``. So no block depends on the threads, or on which others are in its ``shard``.
    """

    def run_block(first: int) -> Result:
        rng = stream(*key, first // size if by_number else first)
        return work(range(first, min(first + size, paths)), rng)

    firsts = range(0, paths, size)[shard]
    return in_parallel(run_block, firsts, len(firsts), "paths")


def mean_over_blocks(
    samples: Callable[[int, np.random.Generator], Array],
    paths: int,
    size: int,
    key: tuple[int, ...],
) -> Arrays:
    """Of each row of ``samples(count, rng)``, drawn block by block; and its standard error."""

    def sums_of(rows: range, rng: np.random.Generator) -> Array:
        values = samples(len(rows), rng)
        return np.array([values.sum(axis=-1), (values**2).sum(axis=-1)])

    mean, square = sum(over_blocks(sums_of, paths, size, key), np.zeros(1)) / paths
    return mean, np.sqrt(np.maximum(square - mean**2, 0) / (paths - 1))


def in_parallel(
    work: Callable[..., Result], jobs: Iterable, count: int, label: str = "", brief: bool = False
) -> Iterator[Result]:
    """``map(work, jobs)`` on numba's number of threads, with only a few results held at a time.

    With a ``label`` it shows its progress. Work that is ``brief`` runs faster on one thread.
    """
    threads = 1 if count == 1 or brief else _threads()
    results = map(work, jobs) if threads == 1 else _on_threads(work, jobs, threads)
    if count == 1 or not label:
        yield from results
        return
    with progress(count, label) as bar:
        for result in results:
            yield result
            bar.update()


@contextmanager
def kept_threads() -> Iterator[None]:
    """One pool for all the blocks of a call. None of its threads outlives it, so a fork is safe."""
    outer = getattr(_KEPT, "pool", None)
    with _helpers() as _KEPT.pool:
        try:
            yield
        finally:
            _KEPT.pool = outer


@contextmanager
def _helpers() -> Iterator[ThreadPoolExecutor]:
    """The threads besides the caller's. They start only when there is work for them."""
    pool, finished = ThreadPoolExecutor(max(_threads() - 1, 1)), False
    try:
        yield pool
        finished = True
    finally:  # after Ctrl-C, do not wait for the running blocks
        pool.shutdown(wait=finished, cancel_futures=True)


def _on_threads(work: Callable[..., Result], jobs: Iterable, threads: int) -> Iterator[Result]:
    """The caller does jobs too, since waking a thread takes as long as a short job does."""
    queue: deque[tuple[Any, Future[Result]]] = deque()

    def first_result() -> Result:
        for place in range(len(queue)):
            if queue[0][1].done():
                break
            job, future = queue[place]
            if future.cancel():  # no other thread has started it
                queue[place] = job, Future()
                queue[place][1].set_result(work(job))
        return queue.popleft()[1].result()

    kept = getattr(_KEPT, "pool", None)
    with nullcontext(kept) if kept else _helpers() as pool:
        for job in jobs:
            queue.append((job, pool.submit(work, job)))
            if len(queue) > 4 * threads:
                yield first_result()
        while queue:
            yield first_result()


@dataclass(frozen=True)
class Tally:
    """Sums over paths, held as exact integers so that the order of adding cannot matter.

    The last axis of ``sums`` holds Σ term, Σ term² and Σ (partial sum)²; the one before it runs
    over the orders from 1.
    """

    paths: int
    sums: np.ndarray

    @classmethod
    def of(cls, paths: int, sums: Array) -> "Tally":
        if not np.isfinite(sums).all():
            raise ValueError("the particles' weights overflowed; widen the bandwidth")
        ratios = map(float.as_integer_ratio, sums.ravel().tolist())
        exact = [top << (1075 - bottom.bit_length()) for top, bottom in ratios]
        return cls(paths, np.array(exact, dtype=object).reshape(sums.shape))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.paths + other.paths, self.sums + other.sums)

    def estimates(self) -> Arrays:
        """The terms, their standard errors, and the standard errors of their partial sums."""
        means = (self.sums / (UNIT * self.paths)).astype(float)
        mean, square, partial_square = np.moveaxis(means, -1, 0)
        variances = np.array([square - mean**2, partial_square - mean.cumsum(axis=-1) ** 2])
        term_stderr, partial_sum_stderr = np.sqrt(np.maximum(variances, 0) / (self.paths - 1))
        return mean, term_stderr, partial_sum_stderr
