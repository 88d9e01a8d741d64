"""What must hold on a row of hard_models.csv. The quick tier has one row of each group."""

import pytest

import american_fbsde as af
from helpers.simulate.tidy import with_warnings

QUICK_ROWS = (3, 5, 9, 14)


def for_rows(rows):
    named = [pytest.param(*case, id=f"{case[2]['group']} {case[2]['model']}") for case in rows]
    return pytest.mark.parametrize(("option", "model", "row"), named)


def assert_right_or_warned(option, model, price, accuracy, group):
    found, warning = with_warnings(af.solve, option, model)
    unit = option.strike / 100
    if group in ("smooth", "clock"):
        assert not warning and found.stderr <= 0.025 * unit
    assert abs(found.price - price) <= 3 * found.stderr + 0.02 * unit + accuracy or warning
    assert not warning or "use regress" in warning
    return found


def assert_solve_and_its_bound_meet(option, model, row):
    found = assert_right_or_warned(option, model, row["american"], row["accuracy"], row["group"])
    value, stderr = found.upper_bound(3_000_000)
    assert value > row["american"] - 3 * stderr - row["accuracy"]
    assert row["group"] in ("kink", "jump") or value - found.price < 0.001 * option.strike


def assert_regress_meets(option, model, row):
    slow = row["model"] in ("two", "cev")
    found, unit = af.regress(option, model, paths=15_000 if slow else None), option.strike / 100
    slack, most = (0.06, 0.12) if slow else (0.03, 0.04)
    assert abs(found.price - row["american"]) <= 3 * found.stderr + slack * unit + row["accuracy"]
    assert found.stderr <= most * unit
