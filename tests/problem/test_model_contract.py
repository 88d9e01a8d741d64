"""What a user's model may do, and the mistakes for which it is refused."""

import tracemalloc

import numpy as np
import pytest

import american_fbsde as af
from known import MODEL, PUT
from simple_stock import Forward, Stock, plain

CALLS = [af.solve, af.regress, af.expand]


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
    found, usual = (call(PUT, kind(plain), paths=4000, exact=True) for kind in (InPlace, Stock))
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
