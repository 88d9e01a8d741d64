"""What the particles need to know about a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ._jit import Array, Indices
from ._options import Option

# (time to expiry, states) -> (price of the underlying, gap)
GapFunction = Callable[[Array, Array], tuple[Array, Array]]


class Model(ABC):
    """Subclass this to price under your own model with :class:`Kernel`.

    A model is a Markov diffusion whose state is a row of d numbers; a batch of n particles is an
    array of shape (n, d). It has two constant attributes, ``rate`` and ``dividend``, and its
    underlying price must grow on average at ``rate - dividend``. The methods are called from
    several threads at once. They must not change their arguments, and must draw random numbers
    from ``rng`` alone.
    """

    rate: float
    dividend: float

    @abstractmethod
    def initial_state(self) -> Array:
        """Today's state, of shape (d,)."""

    @abstractmethod
    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        """New states, of shape (n, d), after particle i has moved for ``dt[i]`` years."""

    @abstractmethod
    def underlying(self, states: Array) -> Array:
        """The price on which the option is written, of shape (n,)."""

    @abstractmethod
    def european(self, option: Option, tau: Array, states: Array) -> Array:
        """The European value with ``tau[i] > 0`` years to expiry, of shape (n,)."""

    # The built-in models replace what follows with compiled or tabulated versions.

    def _european_today(self, option: Option, formula: str = "exact") -> float:
        states = np.array([self.initial_state()], dtype=float)
        value = self.european(option, np.array([option.maturity]), states)
        return float(self._checked("european", value, (1,))[0])

    def _spot(self) -> float:
        states = np.array([self.initial_state()], dtype=float)
        return float(self._checked("underlying", self.underlying(states), (1,))[0])

    def _gap_function(self, option: Option, formula: str) -> GapFunction:
        def price_and_gap(tau: Array, states: Array) -> tuple[Array, Array]:
            price = self._checked("underlying", self.underlying(states), tau.shape)
            european = self._checked("european", self.european(option, tau, states), tau.shape)
            return price, option.payoff(price) - european

        return price_and_gap

    def _jump(self, states: Array, dt: Array, rng: np.random.Generator, maturity: float) -> Array:
        return self._checked("advance", self.advance(states, dt, rng), states.shape)

    def _walk(self, states: Array, counts: Indices, dt: float, rng: np.random.Generator) -> Array:
        """Move particle i by ``counts[i]`` steps of length dt."""
        states = states.copy()
        for step in range(counts.max(initial=0)):
            moving = np.flatnonzero(counts > step)
            states[moving] = self._jump(states[moving], np.full(len(moving), dt), rng, dt)
        return states

    def _checked(self, method: str, values: Array, shape: tuple[int, ...]) -> Array:
        values = np.ascontiguousarray(values, dtype=float)
        name = f"{type(self).__name__}.{method}"
        if values.shape != shape:
            raise ValueError(f"{name} returned shape {values.shape}; it must return {shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"{name} returned NaN or infinity")
        return values


def _earned_and_forgone(option: Option, model: Model) -> tuple[float, float]:
    """The yields on what exercising brings in, and on what it gives away."""
    return (model.dividend, model.rate) if option.sign > 0 else (model.rate, model.dividend)


def never_exercised(option: Option, model: Model) -> bool:
    """Whether the premium rate is nowhere positive in the money, or no time is left."""
    earned, forgone = _earned_and_forgone(option, model)
    return option.maturity == 0 or earned <= min(forgone, 0)


def require_one_boundary(option: Option, model: Model) -> None:
    earned, forgone = _earned_and_forgone(option, model)
    if forgone < earned < 0:
        raise ValueError(
            f"with rate={model.rate:g} and dividend={model.dividend:g} this option has two "
            "exercise boundaries, and this method follows one; use reference_price, or expand "
            "with method=Kernel()"
        )
