"""Forked pools, and stepping through the code with no compiler."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.slow

CASE = """
import json, warnings, american_fbsde as af
from american_fbsde import examples
warnings.simplefilter("error", RuntimeWarning)
put, model = af.Put(100, 1), af.BlackScholes(100, 0.08, 0.04, 0.2)
heston = af.Heston(100, 0.05, 0, 0.04, 3, 0.04, 0.3, -0.7)
"""
POOL = """
import multiprocessing, numba
def price(seed):
    return af.expand(put, model, 2, af.Kernel(1), 300_000, seed).price
first = price(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map(price, [0, 1])[0] == first
try:
    print(numba.threading_layer())
except ValueError:
    print("not started")
"""
EVERY_METHOD = """
methods = [af.Conditioned(), af.Quadrature(), af.Kernel(2), af.Kernel(2, taper=True)]
methods += [af.IntegrationByParts(2), af.Kernel(2, 2, steps=20)]
from american_fbsde._runs import terms_only
prices = [af.expand(put, model, 3, methods.pop(), 256).price]  # the rest would repeat its check
prices += [terms_only(put, model, 3, method, 256, 0).price for method in methods]
prices += [af.resum(put, model), af.european(put, heston)]
call, two = af.Call(100, 1), examples.Maximum([90, 100], 0.05, 0.1, 0.2)
prices += [af.expand(call, two, 2, af.Kernel(2), 256, exact=True).price]
prices += [af.solve(put, model, 1000).price]
prices += [af.reference_price(put, model), *af.exercise_boundary(put, model, [0.5])]
import numpy as np
wild = af.Heston(100, 0.05, 0, 0.01, 1, 0.02, 1.5, -0.7)  # its variance often reaches zero
starts = np.tile(wild.initial_state(), (200, 1))
prices += list(wild.advance(starts, np.linspace(0, 1, 200), np.random.default_rng(0)).sum(axis=0))
print(json.dumps(prices))
"""


def run(program, **variables):
    command, environment = [sys.executable, "-c", CASE + program], os.environ | variables
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="forking is the default only on Linux")
def test_a_pool_can_fork_after_a_call():
    assert run(POOL).strip() == "not started"


def test_plain_python_gives_the_compiled_prices():
    plain, compiled = (json.loads(run(EVERY_METHOD, NUMBA_DISABLE_JIT=flag)) for flag in "10")
    np.testing.assert_allclose(plain, compiled, rtol=1e-5)  # Padé sums magnify rounding
