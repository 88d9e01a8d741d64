"""The generators that a model is given take their arguments as NumPy's own does."""

import numpy as np
import pandas as pd
import pytest

import american_fbsde as af
from american_fbsde._numerics.mirror import Mirror
from american_fbsde._numerics.sobol import QuasiRandom
from american_fbsde.examples import Merton

N = 64
SIZES = [None, N, np.int64(N), np.array(N), 0, np.int32(0), (), (N,), [N, 2], np.array([3, N])]
SIZES += [(N, 0), (2, 2, N), 5, -1, 2.0, "2", (N, 1.0), [[N]]]
PARAMETERS = [0, 1, 2.5, -1, -0.0, np.float32(3), np.nan, np.inf, [2], np.full((N, 1), 4.0)]
PARAMETERS += [np.arange(N), [1.0] * N, pd.Series(np.ones(N)), np.ones(5), np.ones(0), "1", None]


def outcome(rng, law, arguments):
    try:
        with np.errstate(all="ignore"):
            return getattr(rng, law)(*arguments)
    except (TypeError, ValueError, OverflowError) as error:
        return type(error)


def mirror(bits):
    return Mirror(np.random.Generator(bits))


def quasi_random(bits):
    return QuasiRandom(np.random.Generator(bits), 1, np.zeros(N, np.intp), np.arange(N))


@pytest.mark.parametrize("kind", [mirror, quasi_random])
@pytest.mark.parametrize("law", ["random", "standard_normal", "normal", "lognormal", "uniform"])
def test_random_arguments_give_what_numpy_gives(kind, law):
    choose, answered = np.random.default_rng(0).integers, 0
    for seed in range(1500):
        count = 0 if law in ("random", "standard_normal") else 2
        arguments = [PARAMETERS[n] for n in choose(len(PARAMETERS), size=count)]
        arguments.append(SIZES[choose(len(SIZES))])
        generators = (make(np.random.SFC64(seed)) for make in (np.random.Generator, kind))
        plain, ours = (outcome(rng, law, arguments) for rng in generators)
        assert type(ours) is type(plain), arguments
        if isinstance(plain, type):
            assert ours is plain, arguments
            continue
        answered += 1
        assert np.shape(ours) == np.shape(plain) and np.result_type(ours) == np.float64, arguments
        if kind is mirror:  # until it reflects, it has the very same numbers
            np.testing.assert_allclose(ours, plain, 1e-12, 1e-12, err_msg=str(arguments))
    assert answered > 100


def test_uniform_and_lognormal_get_sobol_points():
    from scipy.special import ndtr

    rng = quasi_random(np.random.SFC64(0))
    for uniform in (rng.uniform(2, 4, N) / 2 - 1, ndtr(np.log(rng.lognormal(1, 2, N)) / 2 - 0.5)):
        assert sorted((uniform * N).astype(int)) == list(range(N))


class JumpByJump(Merton):
    def advance(self, states, dt, rng):
        counts = rng.poisson(self.intensity * dt)
        jumps = rng.normal(self.mean, self.deviation, counts.sum())
        total = np.bincount(np.arange(len(dt)).repeat(counts), jumps, len(dt))
        growth = self.intensity * np.expm1(self.mean + self.deviation**2 / 2)
        drift = self.rate - self.dividend - growth - self.sigma**2 / 2
        diffusion = self.sigma * np.sqrt(dt) * rng.standard_normal(len(dt))
        return states + (drift * dt + diffusion + total)[:, None]


@pytest.mark.parametrize("call", [af.solve, af.regress])
@pytest.mark.slow
def test_a_size_may_be_a_numpy_integer(call):
    inputs, put = (100, 0.05, 0, 0.2, 0.5, -0.01, 0.02), af.Put(100, 1)
    found, usual = (call(put, kind(*inputs), paths=20_000) for kind in (JumpByJump, Merton))
    assert abs(found.price - usual.price) < 4 * np.hypot(found.noise, usual.noise) < 0.2
