"""The Black-Scholes model. A particle's state is its log spot."""

import math
from dataclasses import dataclass

import numpy as np

from ._checks import check_fields
from ._gap import Contract, contract_of, gap_jet, lognormal_edge, lognormal_value
from ._grid import EdgeTable, time_grid
from ._jit import Array, Indices, jit
from ._model import GapFunction, Model
from ._options import Option, Put
from ._special import exp


@dataclass(frozen=True)
class BlackScholes(Model):
    """dS / S = (rate - dividend) dt + sigma dW. Rates are yearly and continuously compounded."""

    spot: float
    rate: float
    dividend: float
    sigma: float

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def _drift(self) -> float:
        return self.rate - self.dividend - self.sigma**2 / 2

    def initial_state(self) -> Array:
        return np.array([math.log(self.spot)])

    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        return _exact_jump(states.ravel(), dt, self._drift, self.sigma, rng).reshape(-1, 1)

    def underlying(self, states: Array) -> Array:
        return np.exp(states[:, 0])

    def european(self, option: Option, tau: Array, states: Array) -> Array:
        return _values(contract_of(option, self), self.sigma, tau, states.ravel())

    def _spot(self) -> float:
        return self.spot

    def _gap_function(self, option: Option, formula: str) -> GapFunction:
        contract = contract_of(option, self)
        return lambda tau, states: _price_and_gap(contract, self.sigma, tau, states.ravel())

    def _jump(self, states: Array, dt: Array, rng: np.random.Generator, maturity: float) -> Array:
        return self.advance(states, dt, rng)

    def _walk(self, states: Array, counts: Indices, dt: float, rng: np.random.Generator) -> Array:
        step = (self._drift * dt, self.sigma * math.sqrt(dt))
        return _step_by_step(states.ravel(), counts, step, rng).reshape(-1, 1)

    # What Conditioned needs. Black-Scholes is the case of a constant variance path.

    def _variance_today(self) -> float:
        return self.sigma**2

    def _variance_steps(self, maturity: float) -> int:
        return 0

    def _gaussian_leg(self, v: Array, dt: Array, normals: Array) -> tuple[Array, Array, Array]:
        return self._drift * dt, np.sqrt(v * dt), v

    def _edge(self, option: Option) -> EdgeTable:
        grid = time_grid(option.maturity, times=512, shortest=1e-10)
        return EdgeTable(grid, lognormal_edge(contract_of(option, self), grid.taus(), self.sigma))


def as_put(option: Option, model: BlackScholes) -> tuple[Option, BlackScholes]:
    """Put-call symmetry: swap spot with strike and rate with dividend. It holds for every ε."""
    if option.sign < 0:
        return option, model
    swapped = BlackScholes(option.strike, model.dividend, model.rate, model.sigma)
    return Put(model.spot, option.maturity), swapped


@jit
def _exact_jump(x: Array, dt: Array, drift: float, sigma: float, rng: np.random.Generator) -> Array:
    moved = rng.standard_normal(len(x))
    for p in range(len(x)):
        moved[p] = x[p] + drift * dt[p] + sigma * math.sqrt(dt[p]) * moved[p]
    return moved


@jit
def _step_by_step(
    x: Array, counts: Indices, step: tuple[float, float], rng: np.random.Generator
) -> Array:
    mean, deviation = step
    moved = np.empty(len(x))
    for p in range(len(x)):
        position = x[p]
        for _ in range(counts[p]):
            position += mean + deviation * rng.standard_normal()
        moved[p] = position
    return moved


@jit
def _values(contract: Contract, sigma: float, tau: Array, log_spot: Array) -> Array:
    values, log_strike = np.empty(len(tau)), math.log(contract.strike)
    for p in range(len(tau)):
        x = log_spot[p] - log_strike
        values[p] = contract.strike * lognormal_value(contract, x, tau[p], sigma**2 * tau[p])
    return values


@jit
def _price_and_gap(
    contract: Contract, sigma: float, tau: Array, log_spot: Array
) -> tuple[Array, Array]:
    price, gap, log_strike = np.empty(len(tau)), np.empty(len(tau)), math.log(contract.strike)
    for p in range(len(tau)):
        x = log_spot[p] - log_strike
        price[p] = contract.strike * exp(x)
        gap[p] = contract.strike * gap_jet(contract, x, tau[p], sigma**2 * tau[p])[0]
    return price, gap
