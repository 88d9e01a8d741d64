"""The rules of the layout that import-linter cannot state."""

import re
from dataclasses import astuple

import numpy as np
import pytest

import american_fbsde as af
from american_fbsde import theory
from basket import GeometricBasket, example
from known import HESTON, MODEL, PUT, ROOT, expand


def private_names(folder, pattern):
    private = re.compile(r"(?:american_fbsde|\baf)(?:\.| import )(_[a-z]\w*)")
    paths = (ROOT / folder).rglob(pattern)
    return {name for path in paths for name in private.findall(path.read_text("utf-8"))}


def test_chapters_use_public_names_and_the_workflow_one_door():
    assert private_names("book", "*.md") == private_names("book", "*.py") == set()
    assert private_names("workflow", "*.py") == {"_runs"}


def test_a_readers_private_attributes_are_their_own():
    assert not [name for name in vars(af.Model) if re.match("_(?!_|abc)", name)]

    class Mine(GeometricBasket):
        _spot = _european = _gap_function = _walk = _move = None

    mine, plain = (expand(PUT, m, 2, paths=2000) for m in (Mine(*astuple(example(2))), example(2)))
    assert np.array_equal(mine.terms, plain.terms)


@pytest.mark.parametrize("option", [PUT, af.Call(100, 3)], ids=repr)
def test_the_boundary_series_starts_where_the_gap_is_zero(option):
    (spot,) = 100 * np.exp(theory.boundary_series(option, MODEL, 0, [1.3])[0])
    there = af.BlackScholes(spot, 0.08, 0.04, 0.2)
    assert af.european(type(option)(100, 1.3), there) == pytest.approx(option.payoff(spot), 1e-5)


def test_theory_refuses_by_name():
    with pytest.raises(TypeError, match="^model must be a BlackScholes"):
        theory.kernel_terms(PUT, HESTON, [1], [100])
    with pytest.raises(ValueError, match="^tau must be between 0 and 3"):
        theory.boundary_series(PUT, MODEL, 2, [4])
