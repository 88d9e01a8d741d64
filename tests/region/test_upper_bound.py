from dataclasses import replace

import numpy as np
import pytest

import american_fbsde as af
from basket import example
from hard_models import Escrowed
from known import MODEL, PUT, with_level_times

DIVIDEND = af.Call(100, 1), Escrowed(105, 0.05, 0.25, 5, 0.7)
DIVIDEND_PRICE = 13.5778  # the last row of hard_models.csv


@pytest.fixture(scope="module")
def solution():
    return af.solve(PUT, MODEL, 400_000)


def test_a_good_rule_has_a_narrow_gap(solution):
    value, stderr = solution.upper_bound(2_000_000)
    assert -3 * stderr < value - af.resum(PUT, MODEL) < 0.02 and stderr < 0.005


@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_a_bad_rule_has_a_wide_gap_around_the_price(solution, factor):
    bad, price = with_level_times(solution, factor), af.resum(PUT, MODEL)
    (low, low_error), (high, high_error) = bad.lower_bound(), bad.upper_bound(8_000_000)
    assert low + 3 * low_error < price < high - 2 * high_error and high - low > 0.2


@pytest.mark.slow
def test_rates_alone_do_not_prove_that_exercise_never_pays():
    with pytest.raises(af.AccuracyError, match="may be low.*cash dividend.*use regress"):
        af.solve(*DIVIDEND, paths=10_000)
    with pytest.raises(af.AccuracyError, match="the benchmark is 13.*cash dividend"):
        af.expand(*DIVIDEND, paths=10_000)
    call, smooth = af.Call(100, 1), af.examples.Maximum([100, 100], 0.05, 0, 0.2)
    found = af.solve(call, smooth, 10_000, exact=True)
    assert (found.price, found.duality_gap, found.stderr) == (af.european(call, smooth), 0, 0)


def test_a_dividend_counts_only_if_it_makes_exercise_pay():
    """On hard_grids' grid the first adds 0.088 to the European price, and the second nothing."""
    call, late = af.Call(100, 1), Escrowed(110, 0.05, 0.25, 0.2, 0.99)
    found = af.solve(call, late, exact=True)
    assert 0 < af.european(call, late) + 0.088 - found.price < 3 * found.stderr + 0.02
    assert found.duality_gap > 0.05
    assert af.solve(call, Escrowed(110, 0.05, 0.25, 1, 0.5), exact=True).duality_gap == 0


def test_a_solution_with_no_rule_is_bounded_too():
    """An earlier release stored such a solution for this call."""
    stored = af.Solution(af.european(*DIVIDEND), 0.0, 0, 0, DIVIDEND, None)
    value, stderr = stored.upper_bound(4_000_000)
    assert DIVIDEND_PRICE - 2 * stderr < value < DIVIDEND_PRICE + 1 and stderr < 0.2


def test_bounds_that_need_no_noise():
    never = af.solve(af.Call(100, 1), replace(MODEL, dividend=0))
    assert never.upper_bound() == (never.price, 0)
    assert af.solve(af.Put(100, 0), example(2)).upper_bound()[1] == 0
    value, stderr = af.solve(PUT, replace(MODEL, spot=50), 20_000).upper_bound(1e6)
    assert 50 <= value < 50.02 + 3 * stderr < 50.05


@pytest.mark.parametrize("paths", [10, 0.5, np.inf])
def test_bad_paths_are_refused(solution, paths):
    with pytest.raises(ValueError, match="^paths must"):
        solution.upper_bound(paths)
