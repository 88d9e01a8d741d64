import pickle
from dataclasses import replace

import numpy as np
import pytest

import american_fbsde as af
from american_fbsde._models import problem_of
from american_fbsde._problem.schedule import scheduled_jumps, steps_in_curves
from american_fbsde._stopping.regress import extrapolated
from basket import example
from hard_models import CashDividend, Curves, SquareRoot
from helpers.simulate import peers
from known import MODEL, PUT

INSIDE = replace(MODEL, spot=90, dividend=0)
NO_EUROPEAN = SquareRoot(92, 0.07, 0.02, 0.3)


@pytest.mark.parametrize(
    ("option", "model", "dates", "days"),
    [
        (PUT, MODEL, 9, range(40, 361, 40)),
        (PUT, replace(INSIDE, spot=70), 4, [90, 180, 270, 360]),  # it may not exercise today
        (af.Call(100, 2), af.BlackScholes(110, 0.02, 0.09, 0.3), [1.5, 0.1], [18, 270, 360]),
    ],
)
def test_bermudan_prices_are_those_of_quantlibs_grid(option, model, dates, days):
    found = af.regress(option, model, dates)
    assert abs(found.price - peers.bermudan(option, model, list(days))) < 3.5 * found.stderr < 0.03


def test_the_american_price_is_extrapolated():
    """On its finest dates alone it would be low by 0.04, which is over three standard errors."""
    found = af.regress(PUT, INSIDE, paths=50_000)
    assert abs(found.price - af.resum(PUT, INSIDE)) < 2 * found.stderr < 0.02


@pytest.mark.parametrize("power", [1, 0.75, 0.5])
def test_the_extrapolation_finds_its_order_and_doubts_itself(power):
    prices = 10 - np.array([1, 1 / 3, 1 / 9]) ** power
    limit, stderr = extrapolated(prices, np.zeros((3, 3)))
    assert limit == pytest.approx(10) and 0 < stderr < (10 - prices[-1]) / 2
    assert extrapolated(prices + [0, 0.2, 0], np.zeros((3, 3)))[1] > stderr


def test_ways_to_give_the_dates():
    def price(dates, model=MODEL):
        return af.regress(af.Put(100, 0.3), model, dates, paths=2000).price

    assert price(3) == pytest.approx(price([0.2, 0.1]), 1e-9) == price((0.1, 0.2, 0.2, 3 * 0.1))
    assert price(1) == price([]) == pytest.approx(af.european(af.Put(100, 0.3), MODEL))
    deep = replace(INSIDE, spot=50)
    assert price([0], deep) == pytest.approx(50) and price(3, deep) < 49.5
    assert af.regress(af.Put(100, 0), deep).price == pytest.approx(50)


@pytest.mark.filterwarnings("error")  # with no noise, the control variate is only rounding error
@pytest.mark.parametrize(
    "model", [replace(INSIDE, sigma=0), af.BlackScholes(85, -0.01, -0.04, 0.1)], ids=repr
)
def test_markets_that_solve_refuses(model):
    found = af.regress(PUT, model, paths=10_000)
    assert abs(found.price - af.reference_price(PUT, model)) <= 3 * found.stderr + 0.005


def test_sudden_changes_are_found():
    before, after = scheduled_jumps(problem_of(PUT, CashDividend(100, 0.05, 0.3, 1, 1.234)), 0)
    assert 1.234 - 1e-6 < before < 1.234 < after < 1.234 + 1e-6
    curves = problem_of(PUT, Curves(100, [1, 2], [0.1, 0.02, 0.02], [0] * 3, [0.2, 0.2, 0.3]))
    assert scheduled_jumps(curves, 0) == []
    steps = steps_in_curves(curves, np.random.default_rng(0))
    assert steps == pytest.approx([1, 1, 2, 2], abs=0.003) and steps[0] < 1 < steps[1]


@pytest.mark.parametrize("call", [af.solve, af.european, af.expand, af.reference_price, af.resum])
def test_the_other_calls_name_the_missing_european_price(call):
    with pytest.raises(ValueError, match="use regress$"):
        call(PUT, NO_EUROPEAN)


def test_a_european_price_at_odds_with_the_paths_warns():
    model = example(2)
    model.sigma *= 1.2
    with pytest.warns(af.AccuracyWarning, match="European price drifts"):
        af.regress(PUT, model, 5)


def test_a_result_prints_and_is_kept():
    found = af.regress(PUT, NO_EUROPEAN, 3, paths=1000, seed=4)
    assert "1,000 paths, seed 4" in repr(found) and "on 3 dates" in found._repr_html_()
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"dates": 0}, "^dates must"),
        ({"dates": 0.5}, "^dates must.*as a list"),
        ({"dates": [1, 4]}, "^dates must be between 0 and 3"),
        ({"dates": [np.nan]}, "^dates must be finite"),
        ({"dates": "weekly"}, "^dates must be a number"),
        ({"dates": [np.datetime64("2030-01-01")]}, "^dates must be a number.*expiry - today"),
        ({"paths": 10}, "^paths must"),
        ({"seed": -1}, "^seed must"),
    ],
)
def test_refusals_name_their_cause(settings, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        af.regress(PUT, MODEL, **settings)
