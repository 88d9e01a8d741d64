"""The finite differences that give a gradient, and their errors."""

import numpy as np
import pytest

import american_fbsde as af
from american_fbsde._rules.differences import Bumps, simulated_slopes
from american_fbsde.examples import Merton
from slopes import Defaultable, WithSigma, true_slopes

PUT, MODEL = af.Put(100, 1), af.BlackScholes(100, 0.05, 0, 0.2)


@pytest.mark.parametrize(
    "model", [Merton(100, 0.05, 0, 0.2, 0.1, -5, 0), Defaultable(100, 0.05, 0.2, 0.02)], ids=repr
)
def test_a_rare_jump_does_not_inflate_the_step(model):
    found = af.regress(PUT, model, 4, exact=True)
    miss = found.gradient - true_slopes(PUT, model, 4)
    assert abs(miss[0]) < 3 * found.gradient_stderr[0] < 0.08  # it once missed by 0.19 and more


@pytest.mark.parametrize(("down", "bias"), [(0.5, 0.25), (0.0, 1.75)], ids=["central", "one side"])
def test_the_bias_of_a_difference_is_measured(down, bias):
    """The slope of x³ at 1 is 3."""
    steps = Bumps(np.ones(1), np.array([down]), np.array([0.5]))
    slopes, errors = simulated_slopes(lambda x, n, _: np.full(n, x[0] ** 3), steps, 100, 100, 0)
    assert slopes[0] == pytest.approx(3 + bias) and errors[0] == pytest.approx(bias, rel=0.3)


@pytest.mark.slow
def test_the_slope_in_a_constant_column_has_the_correction():
    model = WithSigma(**vars(MODEL))
    found = af.solve(PUT, model)
    misses = found.gradient - true_slopes(PUT, model, None)
    assert (np.abs(misses) < 3 * found.gradient_stderr).all() and found.gradient_stderr.max() < 0.1
