"""What was written against, or stored by, commit e6bf772."""

import pickle
import runpy

import numpy as np
import pytest

import american_fbsde as af
from known import ROOT

RELEASE = ROOT / "tests" / "data" / "release_4"
THEN = pickle.loads((RELEASE / "stored.pickle").read_bytes())


def test_the_script_gives_its_old_numbers_within_their_errors():
    now = runpy.run_path(str(RELEASE / "script.py"))["stored"]
    assert THEN["methods"] == now["methods"]
    assert THEN["names"] == [getattr(af, name) for name in THEN["listed"]]
    for old, new in zip(THEN["results"].values(), now["results"].values(), strict=True):
        assert abs(new.price - old.price) <= 3 * np.hypot(old.stderr, new.stderr) < old.price / 20


@pytest.mark.parametrize("name", THEN["results"])
def test_a_stored_result_still_has_its_rule(name):
    result, (slopes, errors) = THEN["results"][name], THEN["gradients"][name]
    assert repr(result) == THEN["printed"][name]
    assert (np.abs(result.gradient - slopes) < 3 * errors).all()
    (value, stderr), (old, old_stderr) = result.upper_bound(100_000), THEN["bounds"][name]
    assert abs(value - old) < 3 * np.hypot(stderr, old_stderr) < old / 10
    if name in THEN["exercise"]:
        exercised = result.exercise(1, np.log(np.arange(70, 100))[:, None])
        assert list(exercised) == list(THEN["exercise"][name]) and 0 < exercised.sum() < 30
