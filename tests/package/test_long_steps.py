"""An advance that is too crude for the steps that it is given."""

from dataclasses import dataclass

import numpy as np
import pytest

import american_fbsde as af
from american_fbsde._models import problem_of
from hard_models import black, hard_rows
from helpers.simulate.tidy import with_warnings
from rough_models import rough_rows
from wide_models import wide_rows


@dataclass
class LocalVolatility(af.Model):
    longest_step: float
    rate, dividend = 0.05, 0.0

    def initial_state(self):
        return np.log([100.0])

    def advance(self, states, dt, rng):
        steps = int(np.ceil(dt.max() / self.longest_step))
        x, h = states[:, 0], dt / steps
        for _ in range(steps):
            sigma = np.clip(0.2 * (100 / np.exp(x)) ** 2, 0.05, 1)
            x = x + rng.normal((self.rate - sigma**2 / 2) * h, sigma * np.sqrt(h))
        return x[:, None]

    def underlying(self, states):
        return np.exp(states[:, 0])


class WithFormula(LocalVolatility):
    def european(self, option, tau, states):
        cash = option.strike * np.exp(-self.rate * tau)
        return black(option.sign, np.exp(states[:, 0]), cash, 0.2 * np.sqrt(tau))


class Daily(LocalVolatility):
    def advance(self, states, dt, rng):
        return states + rng.normal(0, 0.2 / 252**0.5, states.shape)


class TwoMonths(LocalVolatility):
    """The mean of the last two prices. Each call is one date, though nothing counts them."""

    def initial_state(self):
        return np.log([100.0, 100.0])

    def advance(self, states, dt, rng):
        return np.c_[states[:, 0] + rng.normal(0, 0.2 * np.sqrt(dt)), states[:, 0]]

    def underlying(self, states):
        return np.exp(states).mean(axis=1)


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


PUT = af.Put(90, 0.5)


def test_one_euler_step_a_quarter_warns_and_short_ones_do_not():
    with pytest.warns(af.AccuracyWarning, match=r"LocalVolatility.advance is too crude.* by \+0.1"):
        af.regress(PUT, LocalVolatility(1), 2, 1000)
    af.regress(PUT, LocalVolatility(1 / 100), 2, 1000)
    af.regress(PUT, LocalVolatility(1), 50, 1000)  # its dates are its steps


@pytest.mark.parametrize("pricer", [af.solve, af.expand])
@pytest.mark.parametrize("exact", [False, True])
def test_a_leg_can_last_the_whole_life(pricer, exact):
    with pytest.warns(af.AccuracyWarning) as caught:
        pricer(PUT, WithFormula(1), paths=1000, exact=exact)
    assert "advance is too crude" in str(caught[0].message)


@pytest.mark.parametrize("dates", [12, None])
def test_an_advance_that_ignores_dt_warns(dates):
    with pytest.warns(af.AccuracyWarning, match="Daily.advance moves as far in no time"):
        problem_of(PUT, Daily(1), any_model=True).try_methods(dates or 144)


def test_a_crude_step_in_an_equation_warns():
    with pytest.warns(af.AccuracyWarning, match="Bond.advance is too crude.*solution by -0.0"):
        af.perturb(Bond(steps=1), 5, 200_000)
    fine, warning = with_warnings(af.perturb, Bond(steps=32), 5, 100_000)
    assert fine.price == pytest.approx(0.396, abs=0.02) and "advance" not in warning


def test_right_models_stay_silent():
    cases = [(option, model, dates or 144) for option, model, dates, _ in wide_rows()]
    cases += [(option, model, 1) for option, model, _ in (*hard_rows(), *rough_rows())]
    for option, model, dates in [*cases, (af.Call(100, 1), TwoMonths(1), 12)]:
        problem_of(option, model, any_model=True).try_methods(dates)
