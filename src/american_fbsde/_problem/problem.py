"""An option on a model, as the methods see it."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from .._numerics import Array, Arrays, Indices, Random, exp, jit
from .gap import Contract, premium_rate
from .model import Model
from .options import Option


class Problem:
    """Answers in the book's symbols, from the model's methods. Built-in models compile theirs."""

    family: ClassVar[str] = "your own model"
    deterministic = False

    def __init__(self, option: Option, model: Model) -> None:
        self.option, self.model = option, model
        self.strike, self.maturity = option.strike, option.maturity
        self.contract = Contract(option.sign, float(model.rate), float(model.dividend), self.strike)
        self.today = np.array([model.initial_state()], dtype=float)
        # The yields on what exercising brings in, and on what it gives away.
        earned, forgone = (model.rate, model.dividend)[:: -int(option.sign)]
        self.never_exercised = self.maturity == 0 or earned <= min(forgone, 0)
        self.two_boundaries = forgone < earned < 0

    @cached_property
    def spot(self) -> float:
        return float(self._ask("underlying", (1,), self.today)[0])

    def european(self) -> float:
        """V⁽⁰⁾ today."""
        if self.maturity == 0:
            return max(float(self.option.payoff(self.spot)), 0.0) + 0.0
        tau = np.array([self.maturity])
        return float(self._ask("european", (1,), self.option, tau, self.today)[0])

    def with_european_expansion(self) -> "Problem":
        raise ValueError("european='expansion' is for Heston; use european='exact'")

    def leg(self, states: Array, dt: Array, rng: Random) -> Arrays:
        """The states after ``dt`` years, and the discount over that time."""
        return self._move(states, dt, rng), _discount(self.contract.rate, dt)

    def stepped_leg(self, states: Array, counts: Indices, dt: float, rng: Random) -> Arrays:
        """The same, with particle i taking ``counts[i]`` steps of length dt."""
        return self._walk(states, counts, dt, rng), _discount(self.contract.rate, counts * dt)

    def gap(self, tau: Array, states: Array) -> Arrays:
        """The underlying price S, and g = Ψ - V⁽⁰⁾."""
        price = self._ask("underlying", tau.shape, states)
        european = self._ask("european", tau.shape, self.option, tau, states)
        return price, self.option.payoff(price) - european

    def premium_rate(self, states: Array, price: Array) -> Array:
        """C, in states whose underlying price is known."""
        return _premium_rates(self.contract, price)

    def _move(self, states: Array, dt: Array, rng: Random) -> Array:
        return self._ask("advance", states.shape, states, dt, rng)

    def _walk(self, states: Array, counts: Indices, dt: float, rng: Random) -> Array:
        states = states.copy()
        for step in range(counts.max(initial=0)):
            moving = np.flatnonzero(counts > step)
            states[moving] = self._move(states[moving], np.full(len(moving), dt), rng)
        return states

    def _ask(self, method: str, shape: tuple[int, ...], *arguments: object) -> Array:
        values = np.ascontiguousarray(getattr(self.model, method)(*arguments), dtype=float)
        name = f"{type(self.model).__name__}.{method}"
        if values.shape != shape:
            raise ValueError(f"{name} returned shape {values.shape}; it must return {shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"{name} returned NaN or infinity")
        return values


@jit
def _discount(rate: float, dt: Array) -> Array:
    discount = np.empty(len(dt))
    for p in range(len(dt)):
        discount[p] = exp(-rate * dt[p])
    return discount


@jit
def _premium_rates(contract: Contract, price: Array) -> Array:
    rates = np.empty(len(price))
    for p in range(len(price)):
        rates[p] = premium_rate(contract, price[p])[0]
    return rates
