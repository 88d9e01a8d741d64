"""What was written against, or stored by, commit 293c803."""

import pickle
import runpy

import numpy as np
import pytest

import american_fbsde as af
from known import ROOT

RELEASE = ROOT / "tests" / "data" / "release_3"


@pytest.fixture(scope="module")
def then():
    return pickle.loads((RELEASE / "stored.pickle").read_bytes())


@pytest.fixture(scope="module")
def now():
    return runpy.run_path(str(RELEASE / "script.py"))["stored"]


def results_in(stored):
    return [*stored["series"], *stored["regressions"], stored["solution"]]


def test_the_script_gives_its_old_numbers_within_their_errors(then, now):
    for old, new in zip(results_in(then), results_in(now), strict=True):
        assert type(old) is type(new)
        assert abs(new.price - old.price) <= 3 * np.hypot(old.stderr, new.stderr) < old.price / 20


def test_inputs_names_and_results_open_whole(then, now):
    assert then["inputs"] == now["inputs"]
    assert then["names"] == [getattr(af, name) for name in then["listed"]]
    assert [repr(result) for result in results_in(then)] == then["printed"]
    for equation, old, new in zip(then["equations"], then["series"], now["series"], strict=True):
        assert af.perturb(equation, 2, 20_000).price == new.price and old.method == new.method


def test_a_solution_whose_state_carries_the_time_still_has_its_rule(then):
    solution = then["solution"]
    read = solution.price, solution.stderr, *solution.lower_bound(10)
    np.testing.assert_allclose(read, then["read"][:4], rtol=1e-4)
    # That release's gradient lacked the correction for the errors of the rule.
    assert np.all(np.abs(solution.gradient - then["read"][4:]) < 3 * solution.gradient_stderr)
    exercised = solution.exercise(1, np.c_[np.log(np.arange(40, 100)), np.ones(60)])
    assert list(exercised) == list(then["exercise"]) and 0 < exercised.sum() < 60
    (value, stderr), (old, old_stderr) = solution.upper_bound(400_000), then["bound"]
    assert abs(value - old) < 3 * np.hypot(stderr, old_stderr) < 0.2


def test_a_stored_regression_says_that_it_has_no_rule(then):
    old = then["regressions"][0]
    assert old.duality_gap is None and pickle.loads(pickle.dumps(old)) == old
    for ask in (old.upper_bound, lambda: old.gradient, lambda: old.exercise(0, [[4.0]])):
        with pytest.raises(ValueError, match="has no rule.*earlier release"):
            ask()
