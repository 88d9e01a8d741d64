"""What a second thread gains on default calls: threads_benchmark.py [rounds].

Other programs can take a core, so a round counts only if work that shares nothing gains 1.7 or
more both before and after it.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba
import numpy as np

import american_fbsde as af

STOCK = af.Put(100, 1), af.BlackScholes(100, 0.05, 0, 0.2)
SIGMAS = [0.2, 0.25, 0.3, 0.25, 0.2]
BASKET = af.Put(100, 3), af.examples.GeometricBasket([100] * 5, SIGMAS, 0.5, 0.08, 0.03)
LARGEST = af.Call(100, 3), af.examples.Maximum([100] * 5, 0.05, 0.1, 0.2)


@numba.njit(nogil=True)
def spin(start):
    total = 0.0
    for n in range(8_000_000):
        total += np.exp(start + n * 1e-9)
    return total


def unshared():
    with ThreadPoolExecutor(numba.get_num_threads()) as pool:
        list(pool.map(spin, [0.0, 1.0]))


def seconds(call):
    """On one thread, and on two."""
    found = []
    for threads in (1, 2):
        numba.set_num_threads(threads)
        start = time.perf_counter()
        call()
        found.append(time.perf_counter() - start)
    return found


def main(rounds=6):
    unshared()
    for pricer in (af.solve, af.regress):
        for name, inputs in {"one stock": STOCK, "basket": BASKET, "largest": LARGEST}.items():
            (call := partial(pricer, *inputs))()
            times = np.array(
                [list(map(seconds, [unshared, call, unshared])) for _ in range(rounds)]
            )
            gains = times[..., 0] / times[..., 1]
            quiet = gains[:, ::2].min(axis=1) >= 1.7
            gain = f"{np.median(gains[quiet, 1]):.2f}" if quiet.any() else "unknown"
            alone = times[:, 1, 0].min()
            print(f"{pricer.__name__}, {name}: {alone:.2f} s, gain {gain} in {quiet.sum()} rounds")


main(*map(int, sys.argv[1:]))
