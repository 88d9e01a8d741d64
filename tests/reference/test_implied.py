import numpy as np
import pytest

import american_fbsde as af
from helpers.simulate import peers


def true_price(option, *market):
    return peers.american(option, af.BlackScholes(*market), peers.finest).NPV()


def assert_recovers(count, seed):
    """QuantLib makes the quotes. Returns the largest error where vega is at least 0.01 K."""
    rng, errors = np.random.default_rng(seed), []
    for n in range(count):
        option = (af.Put, af.Call)[n % 2](100, 10 ** rng.uniform(-2, 1))
        sigma = 10 ** rng.uniform(-1.4, 0.3)
        market = *rng.uniform([50, 0, 0], [170, 0.12, 0.1]), sigma
        quote = true_price(option, *market)
        vega = (quote - true_price(option, *market[:3], sigma - 1e-3)) / 1e-3
        try:
            error = abs(af.implied_volatility(option, quote, *market[:3]) - sigma)
        except ValueError as refusal:
            assert vega < 1 and "many volatilities" in str(refusal)
        else:
            assert error < (1e-4 if vega >= 1 else 5e-3)
            errors.append(error * (vega >= 1))
    assert count / 2 < len(errors) < count
    return max(errors)


@pytest.mark.slow
def test_a_sweep_recovers_the_volatility_or_says_that_many_fit():
    assert_recovers(60, seed=0)


@pytest.mark.parametrize(
    ("option", "market"),
    [
        (af.Put(100, 3), (85, -0.01, -0.04)),  # two boundaries
        (af.Call(100, 1), (100, 0.05, 0)),  # never exercised
        (af.Put(1e-6, 1), (1e-6, 0.05, 0)),
    ],
)
def test_other_markets(option, market):
    quote = af.reference_price(option, af.BlackScholes(*market, 0.15))
    assert af.implied_volatility(option, quote, *market) == pytest.approx(0.15, abs=1e-4)


@pytest.mark.parametrize(
    ("option", "quote", "spot", "cause"),
    [
        (af.Put(100, 1), 30, 70, "^many volatilities.*the payoff"),
        (af.Put(100, 1), 0, 170, "^many volatilities.*with no volatility"),
        (af.Put(100, 1), 29, 70, "^no volatility.*worth 30"),
        (af.Call(100, 1), 32, 130, "^no volatility.*worth 34.877"),
        (af.Put(100, 1), 99.9, 70, "^no volatility.*even at 5"),
        (af.Call(100, 30), 99.99999, 100, "^many volatilities.*hardly depends"),
        (af.Put(100, 0), 31, 70, "^no volatility.*a maturity or a strike of zero"),
        (af.Call(0, 1), 71, 70, "^no volatility.*a maturity or a strike of zero"),
        (af.Put(100, 1), np.nan, 70, "^price must be finite"),
        (af.Put(100, 1), 5, -70, "^spot must"),
    ],
)
def test_a_quote_that_determines_none_is_refused_by_name(option, quote, spot, cause):
    with pytest.raises(ValueError, match=cause):
        af.implied_volatility(option, quote, spot, rate=0.05)
