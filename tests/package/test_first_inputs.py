"""Slips and corners that a user's first own models and equations meet."""

import tracemalloc
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import ndtr

import american_fbsde as af
from american_fbsde import examples
from basket import example
from known import MODEL, PUT

CALLS = [af.solve, af.regress, af.expand]


@pytest.mark.parametrize("kind", [examples.Credit, examples.AllenCahn, examples.DefaultRisk])
def test_an_equation_reads_its_maturity_as_an_option_does(kind):
    assert kind(maturity=np.timedelta64(6, "M")).maturity == 0.5
    with pytest.raises(TypeError, match="days / 365"):
        kind(maturity=np.timedelta64(6, "D"))


def test_a_span_of_time_is_no_count_and_no_rate():
    span = np.timedelta64(24, "M")
    with pytest.raises(TypeError, match="^dates must be a count.*as a list"):
        af.regress(PUT, MODEL, span)
    assert af.regress(PUT, MODEL, [span], 1000) == af.regress(PUT, MODEL, [2], 1000)
    with pytest.raises(ValueError, match="^spread must be one number"):
        examples.Credit(spread=span)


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


@dataclass
class Stock(af.Model):
    """MODEL, with its normal numbers drawn as the test says."""

    normals: object
    rate, dividend = MODEL.rate, MODEL.dividend

    def initial_state(self):
        return MODEL.initial_state()

    def advance(self, states, dt, rng):
        return states + (0.02 * dt + 0.2 * np.sqrt(dt) * self.normals(rng, len(dt)))[:, None]

    def underlying(self, states):
        return np.exp(states[:, 0])

    def european(self, option, tau, states):
        return MODEL.european(option, tau, states)


class Forward(af.Equation):
    maturity, rate = 1.0, 0.04
    __init__, initial_state, advance = Stock.__init__, Stock.initial_state, Stock.advance

    def base(self, tau, states):
        return np.exp(states[:, 0])

    def driver(self, tau, states, value, slopes):
        return -0.1 * value


def plain(rng, n):
    return rng.standard_normal(n)


SLIPS = {
    "seeds": (lambda rng, n: np.random.default_rng(1).normal(size=n), "same random numbers"),
    "partly seeds": (
        lambda rng, n: 0.8 * np.random.default_rng(1).normal(size=n) + 0.6 * plain(rng, n),
        "same random numbers",
    ),
    "one number": (lambda rng, n: rng.normal(), "shares a random number"),
    "one factor": (lambda rng, n: 0.6 * rng.normal() + 0.8 * plain(rng, n), "shares a random"),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_numbers_that_are_not_independent_are_refused(slip):
    normals, cause = SLIPS[slip]
    for call in CALLS:
        with pytest.raises(ValueError, match=f"^Stock.advance .*{cause}"):
            call(PUT, Stock(normals))
    with pytest.raises(ValueError, match=f"^Forward.advance .*{cause}"):
        af.perturb(Forward(normals))


@pytest.mark.parametrize("chance", [0.001, 0.004, 0.02, 0.5])
def test_rare_jumps_are_not_taken_for_such_a_slip(chance):
    for salt in range(25):

        def jumps(rng, n, salt=salt):
            return rng.random((salt + 1, n))[salt] < chance

        assert af.perturb(Forward(jumps), 0).price == pytest.approx(100)


class InPlace(Stock):
    def advance(self, states, dt, rng):
        states[:] = super().advance(states, dt, rng)
        return states


@pytest.mark.parametrize("call", CALLS)
def test_a_model_may_change_its_states_in_place(call):
    found, usual = (call(PUT, kind(plain), paths=20_000, exact=True) for kind in (InPlace, Stock))
    assert (found.price, found.warnings) == (usual.price, ())
    if call is not af.expand:
        assert found.gradient == usual.gradient


@pytest.mark.parametrize("call", [*CALLS, af.price])
def test_a_generator_of_its_own_is_refused(call):
    own = np.random.default_rng(0)
    with pytest.raises(ValueError, match="^Stock.advance must draw .* from rng alone"):
        call(PUT, Stock(lambda rng, n: own.normal(size=n)))


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("method", ["advance", "underlying", "european"])
def test_a_square_answer_is_named_before_it_is_large(call, method):
    def square(self, *arguments):
        answer = getattr(Stock, method)(self, *arguments).ravel()
        return answer + 0 * answer[:, None] if len(answer) > 1 else answer

    tracemalloc.start()
    with pytest.raises(ValueError, match=f"^Square.{method} returned shape"):
        call(PUT, type("Square", (Stock,), {method: square})(plain))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e7


def test_a_model_may_spawn_generators():
    def spawned(rng, n):
        return rng.spawn(2)[1].standard_normal(n)

    found = af.solve(PUT, Stock(spawned), 200_000, exact=True)
    assert abs(found.price - af.resum(PUT, MODEL)) < 3 * found.stderr < 0.1
    found = af.solve(PUT, Stock(spawned), 200_000)
    assert abs(found.price - af.resum(PUT, MODEL)) < 3 * found.stderr
    assert af.perturb(Forward(spawned), 3, 20_000).price == pytest.approx(100 * np.exp(-0.1), 1e-3)


def test_a_driver_that_reads_slopes_needs_directions():
    class Sums(Forward):
        direction = [[1.0]]

        def driver(self, tau, states, value, slopes):
            return 0.02 * np.maximum(slopes.sum(axis=1) - value, 0)

    class Picks(Sums):
        def driver(self, tau, states, value, slopes):
            return slopes[:, 0]

    with pytest.raises(ValueError, match="Sums has no attribute directions"):
        af.perturb(Sums(plain), 1, 1000)
    with pytest.raises(ValueError, match="Picks has no attribute directions"):
        af.perturb(Picks(plain))
    Sums.directions = None
    assert af.perturb(Sums(plain), 1, 1000).price == pytest.approx(100)


def test_an_equation_at_expiry_is_its_terminal_value():
    class Strict(Forward):
        maturity = 0

        def base(self, tau, states):
            assert tau.min() > 0
            return super().base(tau, states)

    for equation in (examples.DefaultRisk(1, maturity=0), Strict(plain)):
        assert af.perturb(equation).price == pytest.approx(100)


class FisherKpp(Forward):
    """From 1/2 the solution is the logistic function, whose even terms are zero."""

    rate = 0.0

    def base(self, tau, states):
        return np.full(len(tau), 0.5)

    def driver(self, tau, states, value, slopes):
        return value * (1 - value)


@pytest.mark.parametrize(("maturity", "order"), [(0.6, 3), (1, 5)])
def test_terms_that_vanish_by_symmetry_draw_no_warning(maturity, order):
    equation = FisherKpp(plain)
    equation.maturity = maturity
    found = af.perturb(equation, order, 20_000)
    assert found.price == pytest.approx(1 / (1 + np.exp(-maturity)), 5e-4)


def test_a_term_that_vanishes_by_symmetry_does_not_end_the_series():
    found = af.perturb(FisherKpp(plain), paths=20_000)
    assert abs(found.price - 1 / (1 + np.exp(-1))) < 3 * found.stderr < 1e-3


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
