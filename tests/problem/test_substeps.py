"""An advance that is not exact: its steps are cut, by measurement."""

import pickle
import re
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import american_fbsde as af
from american_fbsde._models import problem_of
from american_fbsde._numerics.bridge import Bridge
from american_fbsde._problem.advance_checks import counts_dates
from american_fbsde._problem.substeps import choose_substeps, substeps_on_dates
from approximate_models import rough_rows
from contract import is_right, lognormal_price
from hard_models import hard_rows
from user_models import Euler, EulerBates, InnerEuler, Lognormal, NoFormula
from wide_models import wide_rows

PUT = af.Put(100, 1)
STOCK = Lognormal(115, 0.06, 0.4)
TRUE_PRICE = af.resum(PUT, af.BlackScholes(**vars(STOCK)))


class Daily(NoFormula):
    def advance(self, states, dt, rng):
        return states * rng.lognormal(0, 0.2 / 252**0.5, states.shape)


class YearlyDrift(NoFormula):
    def advance(self, states, dt, rng):
        return states * rng.lognormal(self.rate, 0.2 * np.sqrt(dt))[:, None]


class TwoMonths(NoFormula):
    """The mean of the last two prices. Each call is one date, though nothing counts them."""

    def initial_state(self):
        return np.array([100.0, 100.0])

    def advance(self, states, dt, rng):
        return np.c_[super().advance(states[:, :1], dt, rng), states[:, 0]]

    def underlying(self, states):
        return states.mean(axis=1)


class KnockOut(NoFormula):
    """A stock that dies if it is at 140 or above when a call ends."""

    def advance(self, states, dt, rng):
        moved = super().advance(states, dt, rng)
        return moved * (moved < 140)


class RandomRate(af.examples.Vasicek):
    """Its paths are exact, but it discounts a whole leg at the rate with which the leg began."""

    def discount(self, before, after, dt):
        return np.exp(-before[:, 1] * dt)


@dataclass
class Bond(af.Equation):
    """Under dX = (1 - X) dt + √X dW it is worth 0.396, by Cox, Ingersoll and Ross's formula."""

    steps: int
    maturity = 1.0

    def initial_state(self):
        return np.ones(1)

    def advance(self, states, dt, rng):
        x, h = states[:, 0], dt / self.steps
        for _ in range(self.steps):
            x = x + (1 - x) * h + np.sqrt(np.maximum(x, 0) * h) * rng.standard_normal(len(dt))
        return x[:, None]

    def base(self, tau, states):
        return np.ones(len(tau))

    def driver(self, tau, states, value, slopes):
        return -states[:, 0] * value


def test_a_bridge_gives_independent_normals_with_the_sum_that_was_drawn():
    bridge, pieces = Bridge(np.random.default_rng(0), 5, plain=np.random.default_rng(1)), []
    for _ in range(5):
        pieces.append(bridge.standard_normal(40_000))
        bridge.next_piece()
    assert np.allclose(sum(pieces), 5**0.5 * np.random.default_rng(0).standard_normal(40_000))
    assert np.abs(np.cov(pieces) - np.eye(5)).max() < 0.025  # 3.5 standard errors of a variance
    assert stats.kstest(np.ravel(pieces), "norm").pvalue > 0.01


@pytest.mark.parametrize("model", [Euler(**vars(STOCK)), InnerEuler(**vars(STOCK))], ids=repr)
def test_solve_cuts_an_euler_step_and_says_so(model):
    found = af.solve(PUT, model, 100_000)
    assert is_right(found, TRUE_PRICE, 100) and found.noise < found.stderr < 0.05
    stored = pickle.loads(pickle.dumps(found))
    assert re.search(r"called for at most 0\.0\d+ years", repr(stored))
    earned, stderr = stored.lower_bound(4)  # with whole steps it would be 0.2 too high
    assert abs(earned - lognormal_price(PUT, STOCK, dates=4)) < 3 * stderr + 0.06


@pytest.mark.slow
def test_expand_and_regress_cut_it_too():
    model = Euler(**vars(STOCK))
    series = af.expand(PUT, model, 1, paths=50_000)
    exact = af.expand(PUT, af.BlackScholes(**vars(STOCK)), 1).price
    assert is_right(series, exact, 100) and series.noise < series.stderr < 0.05
    found = af.regress(PUT, model, paths=4000)
    assert is_right(found, TRUE_PRICE, 100) and found.stderr < 0.05


@pytest.mark.slow
def test_a_crude_discount_is_cut():
    parameters = 100, 0.0, 0, 0.2, 3, 0.1, 0.01, 0
    found, exact = (
        af.regress(PUT, kind(*parameters), 1, 20_000, steps=steps)
        for kind, steps in [(RandomRate, 200), (af.examples.Vasicek, 1)]
    )
    assert is_right(found, exact.price, 100, 3 * exact.stderr)
    with pytest.raises(af.AccuracyError, match="say which you mean"):
        af.regress(PUT, RandomRate(*parameters), 1)


def test_on_given_dates_both_readings_are_offered():
    model, truth = Euler(**vars(STOCK)), lognormal_price(PUT, STOCK, dates=2)
    with pytest.raises(af.AccuracyError, match=r"pass steps=1\. If .* pass steps=\d+$") as refusal:
        af.price(PUT, model, 2)
    steps = int(str(refusal.value).rpartition("=")[2])
    assert is_right(af.price(PUT, model, 2, steps=steps), truth, 100)
    assert not is_right(af.price(PUT, model, 2, steps=1), truth, 100)


def test_a_barrier_that_is_watched_on_the_dates_takes_one_step():
    call, model = af.Call(100, 1), KnockOut(100, 0.05, 0.3)
    with pytest.raises(af.AccuracyError, match="barrier that is watched only then"):
        af.regress(call, model, 1)
    spread = af.european(call, Lognormal(100, 0.05, 0.3)) - af.european(
        af.Call(140, 1), Lognormal(100, 0.05, 0.3)
    )
    above = stats.norm.sf((np.log(1.4) - 0.05 + 0.3**2 / 2) / 0.3)
    found = af.regress(call, model, 1, 200_000, steps=1)
    assert is_right(found, spread - 40 * np.exp(-0.05) * above, 100) and found.stderr < 0.03


def test_a_state_that_counts_its_dates_is_not_cut_and_needs_them():
    call, model = af.Call(100, 1), TwoMonths(100, 0.05, 0.2)
    assert af.regress(call, model, 12, 2000) == af.regress(call, model, 12, 2000, steps=1)
    with pytest.raises(af.AccuracyError, match="each call of TwoMonths.advance is one date"):
        af.price(call, model)


@pytest.mark.parametrize("kind", [Daily, YearlyDrift])
@pytest.mark.parametrize("dates", [12, None])
def test_an_advance_that_ignores_dt_is_refused(kind, dates):
    with pytest.raises(ValueError, match=f"^{kind.__name__}.advance .* ignores dt"):
        af.price(PUT, kind(100, 0.05, 0.2), dates)


@pytest.mark.parametrize("shared", [np.max, np.min, lambda dt: dt[0]])
def test_one_dt_for_all_particles_serves_a_regression_and_no_legs(shared):
    class Shared(Lognormal):
        def advance(self, states, dt, rng):
            return super().advance(states, np.full(len(dt), shared(dt)), rng)

    with pytest.raises(ValueError, match=r"^Shared.advance ignores dt\[i\]"):
        af.solve(PUT, Shared(**vars(STOCK)))
    assert is_right(af.regress(PUT, Shared(**vars(STOCK)), paths=2000), TRUE_PRICE, 100)


def test_a_variance_that_is_reflected_is_not_taken_for_a_count_of_dates():
    class Reflected(EulerBates):
        def advance(self, states, dt, rng):
            states[:, 1] = np.abs(states[:, 1])
            return super().advance(states, dt, rng)

    put, factor = af.Put(100, 2), (0.09, 15, 0.04, 0.6, -0.7)
    assert not counts_dates(problem_of(put, Reflected(100, 0.05, *factor)))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"steps": 4}, "^steps needs dates"), ({"dates": 2, "steps": 0}, "^steps must be between")],
)
def test_bad_steps_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        af.price(PUT, STOCK, **settings)


def test_perturb_cuts_an_euler_step():
    """Term 2 is half the mean of (∫X)², which is 0.5840 by the exact law, and 2/3 uncut."""
    found = af.perturb(Bond(steps=1), paths=30_000)
    assert abs(found.price - 0.39647) < 3 * found.stderr < 0.03 and "not exact" in repr(found)
    assert found.terms[2] == pytest.approx(0.5840, abs=3 * found.term_stderr[2])


def test_exact_models_are_not_cut():
    for option, model, _ in (*hard_rows(), *list(rough_rows())[:4]):
        assert choose_substeps(problem_of(option, model), 20_000).longest == np.inf, model
    for option, model, dates, row in wide_rows():
        if dates and row.model != "volatilities":  # which takes Euler steps
            longest = option.maturity / dates
            assert substeps_on_dates(problem_of(option, model), 20_000, longest).longest == np.inf
