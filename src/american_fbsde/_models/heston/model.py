"""The Heston model. A particle's state is its log spot and its variance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._numerics import Array, Random, check_fields
from ..._numerics.quasi import QuasiRandom
from ..._problem import Contract, Model, Option, formula_strike, lognormal_value
from .fourier import Variance, correction, spectrum, total_variance
from .paths import walk
from .small_eta import expansion_row


@dataclass(frozen=True)
class Heston(Model):
    """dS / S = (rate - dividend) dt + √v dW and dv = kappa (theta - v) dt + eta √v dB.

    W and B have correlation ``rho``, and the variance starts at ``v0``. The Feller condition
    2 kappa theta ≥ eta² need not hold.
    """

    spot: float
    rate: float
    dividend: float
    v0: float
    kappa: float
    theta: float
    eta: float
    rho: float

    def __post_init__(self) -> None:
        check_fields(self)

    def initial_state(self) -> Array:
        return np.array([math.log(self.spot), self.v0])

    def advance(self, states: Array, dt: Array, rng: Random) -> Array:
        return jump(self, states, dt, float(dt.max()), rng)

    def underlying(self, states: Array) -> Array:
        return np.exp(states[:, 0])

    def european(self, option: Option, tau: Array, states: Array) -> Array:
        return np.array([european_value(self, option, at) for at in np.c_[tau, states].tolist()])


def law_of(model: Heston) -> Variance:
    return Variance(model.kappa, model.theta, model.eta, model.rho)


def european_value(model: Heston, option: Option, at: Any, expanded: bool = False) -> float:
    """At (τ, log spot, variance): exact, or ``expanded`` in the volatility of variance."""
    tau, log_spot, v = at
    law, x = law_of(model), log_spot - math.log(formula_strike(option))
    k, w = x + (model.rate - model.dividend) * tau, total_variance(law, tau, v)
    if expanded:
        h = math.sqrt(w) * expansion_row(law, tau, v, np.array([k / math.sqrt(w)]))[0]
    else:
        found = spectrum(law, tau, v, 1e-11, 2**20)
        if found.tail > 1e-6:
            raise ValueError(
                f"the Fourier integral does not converge: eta={law.eta:g} is too large beside "
                f"v0={v:g} and kappa × theta={law.kappa * law.theta:g} at rho={law.rho:g}"
            )
        h = correction(found, k)[0]
    lognormal = lognormal_value(Contract(option.sign, model.rate, model.dividend), x, tau, w)
    value = lognormal + math.exp(k / 2 - model.rate * tau) * h
    return formula_strike(option) * max(value, 0.0)


def mean_variance(model: Heston, years: float) -> float:
    return total_variance(law_of(model), years, model.v0) / years


def steps_in(model: Heston, years: float) -> int:
    """Variance steps that are short beside the time to revert, or to reach zero."""
    per_year = max(5 * model.kappa, 2 * model.eta**2 / mean_variance(model, years))
    return min(max(math.ceil(per_year * years), 8), 128)


def jump(model: Heston, states: Array, dt: Array, years: float, rng: Random) -> Array:
    """Move by ``dt``, in steps that suit a horizon of ``years``."""
    counts = np.ceil(dt * (steps_in(model, years) / years)).astype(np.intp)
    law, carry = law_of(model), model.rate - model.dividend
    # Compiled code cannot draw Sobol points, so the spot's own shock is drawn here.
    shocks = rng.standard_normal(len(dt)) if isinstance(rng, QuasiRandom) else np.empty(0)
    return walk(law, carry, states, (dt, counts), rng, shocks)
