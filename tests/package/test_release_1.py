"""What was written against, or stored by, commit 7e565c2."""

import pickle
import runpy

import numpy as np
import pytest

import american_fbsde as af
from known import ROOT

RELEASE = ROOT / "tests" / "data" / "release_1"


@pytest.fixture(scope="module")
def then():
    return pickle.loads((RELEASE / "stored.pickle").read_bytes())


@pytest.fixture(scope="module")
def now():
    return runpy.run_path(str(RELEASE / "script.py"))["stored"]


def test_the_script_gives_its_old_numbers(then, now):
    for old, new in zip(then["numbers"], now["numbers"], strict=True):
        np.testing.assert_allclose(new, old, rtol=1e-6)  # compilers round differently
    for old, new in zip(then["results"], now["results"], strict=True):
        np.testing.assert_allclose(new.terms, old.terms, rtol=1e-6)
        # Checking a user's formula adds a little to the errors.
        rtol = 1e-6 if new.formula_error is None else 0.03
        np.testing.assert_allclose(new.partial_sum_stderr, old.partial_sum_stderr, rtol)


def test_pickles_open_whole(then, now):
    assert then["inputs"] == now["inputs"] and then["names"] == now["names"]
    assert isinstance(then["warning"], af.AccuracyWarning)
    put = then["inputs"][0]
    assert af.european(put, then["basket"]) == pytest.approx(af.european(put, now["basket"]))
    for old, new in zip(then["results"], now["results"], strict=True):
        assert type(old) is af.Expansion and vars(new).keys() - vars(old).keys() == {
            "formula_error"
        }
        assert old.formula_error is None and vars(old).keys() < vars(new).keys()
        assert old.method == new.method and (repr(old) == repr(new) or new.formula_error == 0)
