"""The series in a model that the user has written."""

from dataclasses import astuple, replace

import numpy as np
import pytest

import american_fbsde as af
from basket import GeometricBasket, example
from known import PUT, assert_same_terms, expand


@pytest.mark.parametrize("assets", [2, 10, pytest.param(50, marks=pytest.mark.slow)])
def test_basket_has_the_terms_of_its_reduction(assets):
    basket, method = example(assets), af.Kernel(bandwidth=8)
    result = expand(PUT, basket, 3, method, 500_000)
    assert_same_terms(result, expand(PUT, basket.reduction(), 3, method, 4_000_000, seed=1))
    assert (result.term_stderr < np.abs(result.terms) / 8).all()


def test_literal_scheme_works_for_any_model():
    literal = expand(PUT, example(2), 1, af.Kernel(intensity=1, steps=200), 20_000)
    assert_same_terms(literal, expand(PUT, example(2).reduction(), 1))


def test_kernel_is_the_default_and_inside_warns():
    with pytest.warns(af.AccuracyWarning, match="wrong limit"):
        result = af.expand(PUT, replace(example(2), spots=np.array([70.0, 70.0])), 3, paths=10_000)
    assert result.inside and result.method == af.Kernel(taper=True)


def test_a_sum_that_misses_its_benchmark_warns():
    with pytest.warns(af.AccuracyWarning, match="not reached the price by order 3"):
        af.expand(af.Put(100, 40), example(2), 3, af.Kernel(30), paths=100_000)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(lambda s: s[:, 0], "returned shape"), (lambda s: s * np.nan, "returned NaN")],
)
def test_a_broken_model_is_named(spoil, cause):
    class Broken(GeometricBasket):
        def advance(self, states, dt, rng):
            return spoil(states)

    with pytest.raises(ValueError, match=f"Broken.advance {cause}"):
        af.expand(PUT, Broken(*astuple(example(2))), paths=100)
