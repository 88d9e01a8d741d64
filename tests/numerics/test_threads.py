"""Neither threads nor shards change a bit."""

import json
import threading

import numba
import numpy as np
import pytest

import american_fbsde as af
from american_fbsde._runs import kernel_run, merge, simulate
from helpers.simulate.tidy import with_warnings
from known import HESTON, MODEL, PUT, SHORT_PUT, expand

RUNS = [
    (PUT, MODEL, 4, af.Kernel(), 400_000),
    (PUT, MODEL, 4, af.IntegrationByParts(1), 400_000),
    (PUT, MODEL, 4, af.Conditioned(), 400_000),
    (SHORT_PUT, HESTON, 3, af.Kernel(), 100_000),
    (SHORT_PUT, HESTON, 3, af.Conditioned(), 100_000),
]


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{type(run[1]).__name__}-{run[3]}")
def test_a_seed_gives_the_same_bits_on_one_thread_and_two(run):
    def bits(threads, seed):
        numba.set_num_threads(threads)
        result = expand(*run, seed)
        return result.terms.tobytes(), result.partial_sum_stderr.tobytes()

    try:
        assert bits(1, seed=5) == bits(2, seed=5) != bits(2, seed=6)
    finally:
        numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
@pytest.mark.parametrize(
    "model", [MODEL, pytest.param(HESTON, marks=pytest.mark.slow)], ids=["BlackScholes", "Heston"]
)
def test_a_solution_has_the_same_bits_on_one_thread_and_two(model):
    def bits(threads, seed):
        numba.set_num_threads(threads)
        found = af.solve(SHORT_PUT, model, 800_000, seed)
        bounds = found.lower_bound(20), found.upper_bound(1e6)
        regressed = af.regress(SHORT_PUT, model, paths=20_000, seed=seed)
        return found.price, found.stderr, bounds, found.gradient.tobytes(), regressed

    try:
        assert bits(1, seed=5) == bits(2, seed=5) != bits(2, seed=6)
    finally:
        numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)


@pytest.mark.parametrize("count", [1, 3, 20])
def test_merged_shards_are_the_unsplit_run(count):
    run = kernel_run(PUT, MODEL, 4, af.Kernel(intensity=2), 300_001, 3)
    parts = [json.loads(json.dumps(simulate(run, n, count))) for n in range(count)]
    merged, merged_warnings = with_warnings(merge, run, parts[::-1])
    whole, whole_warnings = with_warnings(af.expand, PUT, MODEL, 4, run.method, run.paths, 3)
    assert merged_warnings == whole_warnings
    assert np.array_equal(merged.terms, whole.terms)
    assert np.array_equal(merged.partial_sum_stderr, whole.partial_sum_stderr)
    with pytest.raises(ValueError, match="not one whole run"):
        merge(run, [*parts, parts[0]])


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
def test_a_call_starts_its_threads_once_and_leaves_none(monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: (started.append(self), start(self)))
    monkeypatch.setattr("american_fbsde._numerics.blocks._thread_count", lambda: 2)
    af.regress(PUT, MODEL, 12)
    assert len(started) == 2 and not any(thread.is_alive() for thread in started)
