"""What users pickled with earlier releases still opens, whole. tests/data/README.md lists it."""

import pickle
from dataclasses import astuple
from functools import cache

import numpy as np
import pytest

import american_fbsde as af
from american_fbsde import theory
from basket import example
from known import MODEL, PUT, ROOT, assert_agrees, expand


@cache
def stored(release):
    return pickle.loads((ROOT / f"tests/data/release_{release}/stored.pickle").read_bytes())


def assert_prints_as_before(result, printed):
    """Its title and its table are unchanged. A note below them may be reworded."""
    lines = 2 + len(result.records())
    assert repr(result).splitlines()[:lines] == printed.splitlines()[:lines]
    assert result.warnings == ()


def assert_same_bound(result, old, paths=100_000):
    value, stderr = result.upper_bound(paths)
    assert abs(value - old[0]) < 3 * np.hypot(stderr, old[1]) < old[0] / 10


@pytest.mark.parametrize("release", [3, 4, 5])
def test_public_names(release):
    assert stored(release)["names"] == [getattr(af, name) for name in stored(release)["listed"]]


def test_the_names_of_theory():
    assert all(function is getattr(theory, function.__name__) for function in stored(5)["theory"])


def test_the_first_releases_inputs_and_series():
    then = stored(1)
    put, call, model, heston, *methods = then["inputs"]
    assert (put, call, model) == (PUT, af.Call(100, 0.5), MODEL)
    assert astuple(heston) == (100, 0.03, 0.07, 0.04, 3, 0.04, 0.3, -0.7)
    assert then["names"][3] is af.expand and isinstance(then["warning"], af.AccuracyWarning)
    assert af.european(put, then["basket"]) == pytest.approx(af.european(put, example(3)))
    for method, old in zip(methods, then["results"], strict=False):
        assert type(old) is af.Expansion and old.method == method and "partial sum" in repr(old)
        assert (old.benchmark, old.formula_error, old.noise) == (None, None, old.stderr)
        assert_agrees(expand(put, model, 4, method, 20_000, 1), old.terms, 1e-6, old.term_stderr)


def test_stored_methods_give_their_stored_terms():
    for method, old in zip(stored(2)["methods"], stored(2)["results"], strict=True):
        assert old.method == method
        assert_agrees(af.expand(PUT, MODEL, 2, method, 20_000), old.terms, 1e-6, old.term_stderr)
    assert stored(4)["methods"][1] == af.IntegrationByParts(taper=True)
    assert stored(5)["methods"][0] == af.Kernel(1, "late", taper=True)


def test_stored_equations_give_their_stored_terms():
    then = stored(3)
    for equation, old in zip(then["equations"], then["series"], strict=True):
        assert_agrees(af.perturb(equation, 2, 20_000), old.terms, 1e-4, old.term_stderr)
    results = [*then["series"], *then["regressions"], then["solution"]]
    for result, printed in zip(results, then["printed"], strict=True):
        assert_prints_as_before(result, printed)


def test_stored_solutions_keep_their_rules():
    solutions = [*stored(2)["solutions"], stored(3)["solution"]]
    for solution, read in zip(solutions, [*stored(2)["read"], stored(3)["read"]], strict=True):
        now = solution.price, solution.stderr, *solution.lower_bound(10)
        np.testing.assert_allclose(now, read[:4], rtol=1e-4)  # a max-call's European is this good
        # Those releases' gradients lacked the correction for the errors of the rule.
        assert np.all(np.abs(solution.gradient - read[4:]) < 3 * solution.gradient_stderr)
    value, stderr = solutions[0].upper_bound(2_000_000)
    assert -3 * stderr < value - af.resum(PUT, MODEL) < 0.05


def test_a_solution_whose_state_carries_the_time():
    then = stored(3)
    exercised = then["solution"].exercise(1, np.c_[np.log(np.arange(40, 100)), np.ones(60)])
    assert list(exercised) == list(then["exercise"]) and 0 < exercised.sum() < 60
    assert_same_bound(then["solution"], then["bound"], 400_000)


def test_a_regression_that_was_stored_without_its_rule_says_so():
    old = stored(3)["regressions"][0]
    assert old.duality_gap is None and pickle.loads(pickle.dumps(old)) == old
    for ask in (old.upper_bound, lambda: old.gradient, lambda: old.exercise(0, [[4.0]])):
        with pytest.raises(ValueError, match="has no rule.*earlier release"):
            ask()


@pytest.mark.parametrize("name", ["bermudan", "american", "features", "solution"])
def test_a_result_that_was_stored_with_its_rule(name):
    then = stored(4)
    result, (slopes, errors) = then["results"][name], then["gradients"][name]
    assert_prints_as_before(result, then["printed"][name])
    assert result.noise is None and result.records()[0]["price"] == result.price
    assert (np.abs(result.gradient - slopes) < 3 * errors).all()
    assert_same_bound(result, then["bounds"][name])
    if name in then["exercise"]:
        exercised = result.exercise(1, np.log(np.arange(70, 100))[:, None])
        assert list(exercised) == list(then["exercise"][name]) and 0 < exercised.sum() < 30


def test_the_results_of_the_last_release():
    then = stored(5)
    for name, result in then["results"].items():
        assert_prints_as_before(result, then["printed"][name])
    for name, bound in then["bounds"].items():
        assert_same_bound(then["results"][name], bound)
    for basket, price in then["baskets"]:
        assert af.european(af.Put(100, 2), basket) == pytest.approx(price)


class Floored(af.Put):
    def payoff(self, price):
        return np.maximum(self.strike - price, 0)


@pytest.mark.parametrize(("release", "name"), [(4, "bermudan"), (5, "american"), (4, "solution")])
def test_a_subclass_that_was_priced_as_the_plain_put_still_is(release, name):
    plain = stored(release)["results"][name]
    inputs = plain._inputs
    option, *others = pickle.loads(inputs) if isinstance(inputs, bytes) else inputs
    subclass = pickle.loads(pickle.dumps(plain))
    vars(subclass)["_inputs"] = Floored(*astuple(option)), *others
    assert subclass.upper_bound(100_000) == plain.upper_bound(100_000)
