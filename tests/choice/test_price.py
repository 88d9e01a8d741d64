"""The one call that chooses the method, and the series when it is asked for the price."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import american_fbsde as af
from contract import is_right
from known import HESTON, MODEL, PUT, SHORT_PUT
from user_models import Lognormal, NoFormula, default_rows

ROWS = list(default_rows())


@pytest.mark.parametrize(
    ("option", "model", "dates", "method"),
    [
        (PUT, MODEL, None, "resum"),
        (PUT, replace(MODEL, sigma=0), None, "reference_price"),
        (SHORT_PUT, HESTON, None, "reference_price"),
        (af.Call(100, 1), HESTON, None, "european"),
        (af.Put(110, 0), NoFormula(100, 0.08, 0.2), None, "european"),
        (PUT, MODEL, 4, "regress"),
        (PUT, Lognormal(100, 0.08, 0.2, 0.04), None, "solve"),
    ],
)
def test_it_chooses_the_method_and_says_which(option, model, dates, method):
    found = pickle.loads(pickle.dumps(af.price(option, model, dates)))
    assert found.method == method and method in repr(found).lower().splitlines()[0]
    assert (found.details is None) == (found.noise == 0) and found.noise <= found.stderr < 0.02
    assert found.records()[0]["price"] == found.price and found._repr_html_().count("<tr>") == 2


@pytest.mark.slow
def test_it_falls_back_from_solve_by_itself():
    option, model, _, row = ROWS[11]
    with pytest.raises(af.AccuracyError, match="not grow at rate - dividend") as refusal:
        af.solve(option, model, 200_000)
    assert refusal.value.result.duality_gap > 0.5
    found = af.price(option, model)
    assert found.method == "regress" and is_right(found, row.price, option.strike)


def test_a_fault_in_the_model_is_not_hidden_by_the_fallback():
    class Broken(Lognormal):
        def european(self, option, tau, states):
            return np.nan * tau

    with pytest.raises(ValueError, match="Broken.european returned NaN"):
        af.price(PUT, Broken(100, 0.05, 0.2))


@pytest.mark.parametrize("call", [af.price, af.solve, af.regress, af.expand])
def test_too_wide_a_state_is_refused_at_once(call):
    class Wide(Lognormal):
        def initial_state(self):
            return np.full(100_000, 100.0)

    with pytest.raises(ValueError, match="100,000 numbers, and a state may have at most 1,000"):
        call(PUT, Wide(100, 0.05, 0.2))


def test_a_series_prints_its_error_ratios_against_the_benchmark():
    series = af.expand(PUT, MODEL, 2)
    assert series.benchmark == pytest.approx(ROWS[0][3].price, abs=1e-4)
    assert series.stderr == series.noise < 1e-3  # and the sum is 0.15 off
    ratios = [row["error_ratio"] for row in series.records()]
    assert ratios == pytest.approx(series.partial_sums / 8.944 - 1, abs=1e-5)
    assert [line.split()[-1] for line in repr(series).splitlines()[1:3]] == ["error", "-19.86%"]


def test_the_benchmark_under_heston_is_within_its_error():
    for option, model in [(SHORT_PUT, HESTON), ROWS[4][:2]]:
        series = af.expand(option, model, 0)
        miss = series.benchmark - af.reference_price(option, model)
        assert abs(miss) < 3 * series.benchmark_stderr + 0.002 < 0.04


def test_with_no_order_the_papers_series_counts_its_distance():
    series, terms = af.expand(PUT, MODEL), af.expand(PUT, MODEL, 3)
    assert list(series.terms) == list(terms.terms) and series.noise == terms.stderr
    assert series.stderr == pytest.approx(abs(series.price - 8.944), rel=0.01)
    assert len(af.expand(PUT, MODEL, method=af.Quadrature()).terms) == 4


@pytest.mark.parametrize("case", ROWS[1:3], ids=["inside the edge", "twenty years"])
def test_where_that_series_misses_it_starts_from_a_guess_and_says_so(case):
    option, model, _, row = case
    series = af.expand(option, model)
    assert is_right(series, row.price, 100) and series.stderr < 0.005 * row.price
    assert "starts from a fitted guess" in " ".join(repr(series).split())


@pytest.mark.slow
def test_a_series_that_cannot_see_a_cap_is_refused_or_warns():
    option, model, _, row = ROWS[12]
    with pytest.raises(af.AccuracyError, match="series gives 7.4.*concave kink") as refusal:
        af.expand(option, model, paths=50_000)
    assert refusal.value.result.benchmark == pytest.approx(row.price, abs=0.15)
    with pytest.warns(af.AccuracyWarning, match="not reached the price by order 3"):
        af.expand(option, model, 3, paths=50_000)
