"""The models and equations in american_fbsde.examples, on inputs as readers write them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

import american_fbsde as af
from american_fbsde import examples
from american_fbsde.examples import GeometricBasket, Maximum, Merton, Pair, Vasicek
from basket import example
from hard_models import Two, black
from known import HESTON, MODEL, PUT, assert_solves


def test_calls_at_one_strike_add_up():
    legs = [(95, 1), (100, -1), (100, -1), (105, 1)]
    stock = af.BlackScholes(100, 0.04, 0, 0.2)
    butterfly = sum(n * af.european(af.Call(strike, 1), stock) for strike, n in legs)
    found = af.perturb(examples.TwoRates([100], legs, 1, 0.04, 0.06), 0)
    assert found.price == pytest.approx(butterfly)


@pytest.mark.parametrize("maturity", [0.2, 0.3, 1, 10, 100])
@pytest.mark.parametrize("sigma", [3, 5])
def test_the_largest_of_wild_stocks(sigma, maturity):
    """One stock has Black's price, and the larger of two with no strike has Margrabe's."""
    call = af.Call(100, maturity)
    alone = af.european(call, examples.Maximum([100], 0.05, 0, sigma))
    assert alone == pytest.approx(af.european(call, af.BlackScholes(100, 0.05, 0, sigma)), 2e-5)
    pair = af.european(af.Call(0, maturity), examples.Maximum([100, 100], 0.05, 0, [0.02, sigma]))
    assert pair == pytest.approx(200 * ndtr(np.hypot(0.02, sigma) * maturity**0.5 / 2), 2e-5)


def test_an_edited_basket_has_its_new_numbers():
    edited = example(3)
    edited.sigmas[0], edited.correlation, edited.asset_dividend = 0.5, 0.1, 0.0
    assert af.european(PUT, edited) == af.european(PUT, replace(edited))
    assert af.european(PUT, edited) != pytest.approx(af.european(PUT, example(3)), 0.01)


MATRIX = [[1, -0.3, 0.5], [-0.3, 1, 0.1], [0.5, 0.1, 1]]


def pair_put(put, model):
    """Given the second stock the first is lognormal. The integral is adaptive."""
    (a, b), rho, life = np.array(model.sigmas) * put.maturity**0.5, model.rho, put.maturity
    first, second = np.array(model.spots) * np.exp(-np.array(model.dividends) * life) / 2
    cash = put.strike * math.exp(-model.rate * life)

    def given(z):
        stock, rest = first * np.exp(rho * a * (z - rho * a / 2)), second * np.exp(b * (z - b / 2))
        return np.exp(-z * z / 2) * black(-1, stock, cash - rest, a * (1 - rho**2) ** 0.5)

    top = np.clip(math.log(cash / second) / b + b / 2, -9, 9)
    return quad(given, -10, top, points=np.linspace(-10, top, 30))[0] / math.sqrt(2 * math.pi)


def test_the_pairs_european_price():
    hard = Pair((100, 100), 0.05, (0, 0), (0.1, 0.5), 0.9)
    assert af.european(af.Put(100, 2), hard) == pytest.approx(10.86248, abs=1e-5)
    rng = np.random.default_rng(0)
    for _ in range(60):
        put, sigmas = af.Put(100, 10 ** rng.uniform(-2.5, 1)), rng.uniform(0.03, 0.8, 2)
        model = Pair(rng.uniform(60, 150, 2), 0.05, (0, 0.03), sigmas, rng.uniform(-0.99, 0.999))
        assert af.european(put, model) == pytest.approx(pair_put(put, model), abs=3e-4), model


@pytest.mark.parametrize("sigmas", [[0.2, 0.3], [0.02, 0.6], np.linspace(0.1, 0.6, 30)])
@pytest.mark.parametrize("life", [0.01, 3])
def test_the_largest_of_stocks_with_their_own_volatilities(sigmas, life):
    spots, s = np.linspace(110, 95, len(sigmas)), np.array(sigmas) * life**0.5
    z, means = math.log(100) + np.linspace(0, 9, 100_001), np.log(spots) - 0.05 * life - s * s / 2
    above = 1 - ndtr((z[:, None] - means) / s).prod(axis=1)
    expected = math.exp(-0.05 * life) * np.trapezoid(above * np.exp(z), z)
    model = Maximum(spots, 0.05, 0.1, sigmas)
    assert af.european(af.Call(100, life), model) == pytest.approx(expected, rel=1e-5)


def test_a_basket_with_a_correlation_matrix():
    basket = GeometricBasket([90, 100, 110], [0.2, 0.3, 0.4], MATRIX, 0.08, [0, 0.02, 0.01])
    n, rng = 100_000, np.random.default_rng(0)
    moved = basket.advance(np.zeros((n, 3)), np.ones(n), rng)
    assert np.corrcoef(moved.T) == pytest.approx(np.array(MATRIX), abs=0.015)
    assert_solves(PUT, basket, af.resum(PUT, basket.reduction()), paths=200_000)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Maximum([100, 100], 0.05, 0.1, [0.2] * 3), "^sigma must be one number, or"),
        (lambda: Maximum([100, 100], 0.05, [0.1, 0.2], 0.2), "^dividend must be one number"),
        (lambda: Maximum([100, 100], [0.05, 0.04], 0.1, 0.2), "^rate must be a number"),
        (lambda: Maximum([100, 100], 0.05, 0.1, [0.2, 0]), "^sigma must be positive"),
        (lambda: GeometricBasket([1, 1], [0.2] * 2, MATRIX, 0, 0), "2 by 2 matrix"),
        (lambda: GeometricBasket([1, 1], [0.2] * 2, [[1, 2], [2, 1]], 0, 0), "negative eigen"),
        (lambda: GeometricBasket([1, 1], [0.2] * 2, [[1, 0], [0.5, 1]], 0, 0), "symmetric"),
        (lambda: GeometricBasket([1, 1], [0.2] * 2, 0.5, 0, [0] * 3), "^asset_dividend must"),
        (lambda: Pair((1, 1), 0, (0, 0), (0.2, 0.2), np.eye(2)), "^rho must be one number"),
        (lambda: Vasicek(1, 0, 0, 0.2, [1, 2], 0, 0, 0), "^kappa must be one number"),
        (lambda: Merton(1, 0, 0, 0.2, 1, [0, 1], 0.1), "^mean must be one number"),
        (lambda: Merton(1, 0, 0, 0.2, -1, 0, 0.1), "intensity from 0"),
    ],
)
def test_the_examples_name_what_they_cannot_take(make, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        make()


def test_spots_are_not_taken_for_states():
    solution, spots = af.solve(PUT, MODEL, 20_000), np.array([[60.0], [70.0], [120.0]])
    assert list(solution.exercise(1.0, np.log(spots))) == [True, True, False]
    with pytest.raises(ValueError, match="look like spots.*log of column 0"):
        solution.exercise(1.0, spots)
    cheap = af.solve(af.Put(10, 1), replace(MODEL, spot=10), 20_000)
    with pytest.warns(af.AccuracyWarning, match="look like spots"):
        cheap.exercise(1.0, spots / 10)
    assert solution.exercise(1.0, np.linspace(0, 12, 50)[:, None]).any()


@pytest.mark.slow
def test_the_option_to_exchange_one_stock_for_another():
    """In units of the second stock it is a plain call on the first (Margrabe, 1978)."""
    model = Two("spread", [100, 95], 0.03, [0.08, 0.02], [0.3, 0.2], 0.4)
    price = af.resum(af.Call(95, 1), af.BlackScholes(100, 0.02, 0.08, math.sqrt(0.082)))
    assert_solves(af.Call(0, 1), model, price, paths=100_000)
    found = af.regress(af.Call(0, 1), model, paths=5000)
    assert abs(found.price - price) < 3 * found.stderr + 0.02 < 0.08


@pytest.mark.parametrize("model", [MODEL, replace(HESTON, dividend=0.04)], ids=["BS", "Heston"])
def test_with_no_strike_a_call_is_the_stock_and_a_put_is_nothing(model):
    call, put = af.Call(0, 1), af.Put(0, 1)
    assert af.european(call, model) == pytest.approx(100 * math.exp(-0.04))
    assert af.reference_price(call, model) == af.solve(call, model).price == pytest.approx(100)
    assert af.delta(call, model) == pytest.approx(1) and af.exercise_boundary(call, model, 1) == 0
    assert af.solve(call, model).gradient[0] == pytest.approx(100, 1e-4)
    assert af.reference_price(put, model) == af.solve(put, model).price == pytest.approx(0)
    with pytest.raises(ValueError, match="^strike is zero.*reference_price"):
        af.expand(call, model)
