"""An override is honoured, or named in a warning. A harmless subclass keeps working."""

from dataclasses import astuple, replace

import numpy as np
import pytest

import american_fbsde as af
from known import HESTON, MODEL, PUT, SHORT_PUT, assert_same_terms, expand

GRID_CALLS = [af.reference_price, af.resum, af.delta, lambda *case: af.expand(*case).price]


class Capped(af.Put):
    def payoff(self, price):
        return np.minimum(super().payoff(price), 10)


class Floored(af.Put):
    def payoff(self, price):
        return np.maximum(super().payoff(price), 0)


class Labelled(af.BlackScholes):
    def advance(self, states, dt, rng):
        return super().advance(states, dt, rng)


class Wilder(af.BlackScholes):
    """It behaves as if its volatility were 0.3."""

    def advance(self, states, dt, rng):
        return replace(MODEL, sigma=0.3).advance(states, dt, rng)

    def european(self, option, tau, states):
        return replace(MODEL, sigma=0.3).european(option, tau, states)


@pytest.mark.parametrize("call", [*GRID_CALLS, af.european])
def test_a_changed_payoff_is_named(call):
    with pytest.warns(af.AccuracyWarning, match="Capped changes the payoff"):
        assert call(Capped(100, 3), MODEL) == call(PUT, MODEL)


@pytest.mark.parametrize("call", [*GRID_CALLS, af.european])
def test_harmless_subclasses_change_nothing(call):
    assert call(Floored(100, 3), Labelled(*astuple(MODEL))) == call(PUT, MODEL)


@pytest.mark.parametrize("call", GRID_CALLS[:3])
def test_compiled_methods_name_the_override_that_they_ignore(call):
    with pytest.warns(af.AccuracyWarning, match="Wilder changes advance and european"):
        call(PUT, Wilder(*astuple(MODEL)))


def test_particles_honour_an_override():
    wilder, same = Wilder(*astuple(MODEL)), replace(MODEL, sigma=0.3)
    assert af.european(PUT, wilder) == pytest.approx(af.european(PUT, same))
    assert_same_terms(*(expand(PUT, m, 2, af.Kernel(2), 200_000) for m in (wilder, same)))
    found = af.solve(PUT, wilder, paths=100_000)
    assert abs(found.price - af.resum(PUT, same)) < 0.01 + 4 * found.stderr < 0.2


def test_an_override_of_heston_is_named():
    class Frozen(af.Heston):
        def advance(self, states, dt, rng):
            return states

    with pytest.warns(af.AccuracyWarning, match="Frozen changes advance"):
        af.expand(SHORT_PUT, Frozen(*astuple(HESTON)), 1)
