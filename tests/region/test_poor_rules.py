"""What solve reports when its exercise rule fits poorly."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import ndtr

import american_fbsde as af
from simple_stock import Stock, plain


class Capped(Stock):
    """A call on min(S, 120) is a call spread."""

    def underlying(self, states):
        return np.minimum(np.exp(states[:, 0]), 120)

    def european(self, option, tau, states):
        return super().european(option, tau, states) - super().european(
            af.Call(120, 1), tau, states
        )


def test_a_solve_that_fails_refuses_and_its_result_has_a_wide_error():
    """The cap is a concave kink, at which the holder should stop."""
    with pytest.raises(af.AccuracyError, match="may be low.*concave kink") as refusal:
        af.solve(af.Call(100, 1), Capped(plain), 200_000)
    found = refusal.value.result
    better = af.regress(af.Call(100, 1), Capped(plain), 50, 4000)
    assert found.price + 1 < better.price < found.price + 3 * found.stderr


@dataclass
class Lookback(af.RandomRateModel):
    """The largest price so far, less the price. The state is their logs."""

    rate, sigma = 0.1, 0.3

    def initial_state(self):
        return np.log([100, 110])

    def advance(self, states, dt, rng):
        variance = self.sigma**2 * dt
        move = rng.normal(self.rate * dt - variance / 2, np.sqrt(variance))
        peak = (move + np.sqrt(move**2 - 2 * variance * np.log(rng.random(len(dt))))) / 2
        return np.c_[states[:, 0] + move, np.maximum(states[:, 1], states[:, 0] + peak)]

    def underlying(self, states):
        return np.exp(states[:, 1]) - np.exp(states[:, 0])

    def rates(self, states):
        """Exercise earns the interest on the maximum."""
        income = self.rate * np.exp(states[:, 1])
        return np.full(len(states), self.rate), income / np.maximum(self.underlying(states), 1e-9)

    def discount(self, before, after, dt):
        return np.exp(-self.rate * dt)

    def european(self, option, tau, states):
        """Goldman, Sosin and Gatto's formula."""
        r, s, x = self.rate, self.sigma * np.sqrt(tau), states[:, 0] - states[:, 1]
        d, power = (x + r * tau) / s + s / 2, 2 * r / self.sigma**2
        reflected = np.exp(-power * x - r * tau) * ndtr(d - power * s)
        value = np.exp(-x - r * tau) * ndtr(s - d) - ndtr(-d) + (ndtr(d) - reflected) / power
        return np.exp(states[:, 0]) * value


def test_the_gradient_allows_for_the_errors_of_the_rule():
    """Grids give 37.53 for the slope in the log of the maximum."""
    found = af.solve(af.Call(0, 0.5), Lookback())
    assert abs(found.gradient[1] - 37.53) < 3 * found.gradient_stderr[1] < 0.5
