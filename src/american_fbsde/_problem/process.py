"""A Markov process that a user writes: as a model, and as the methods see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from .._numerics import Array, Random
from .._numerics.blocks import PILOT, stream
from .options import Option

VISIBLE_DRIFT = 3e-4  # of the problem's scale


class Model(ABC):
    """Your own model is a subclass of this. :func:`solve`, :func:`regress` and Kernel price it.

    A model is a Markov process whose state is a row of d numbers; a batch of n particles is an
    array of shape (n, d). If the model changes with time, make the time one of those numbers. It
    has two constant attributes, ``rate`` and ``dividend``. Except under ``regress``, its paths
    should be continuous and its underlying price should grow on average at ``rate - dividend``.

    The methods are called from several threads at once. They must not change their arguments,
    and must draw random numbers from ``rng`` alone.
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

    def european(self, option: Option, tau: Array, states: Array) -> Array:
        """The European value with ``tau[i] > 0`` years to expiry, of shape (n,).

        Leave it out if there is no fast formula. Then only :func:`regress` can price the model.
        """
        raise ValueError(
            f"{type(self).__name__} has no method european, which this call needs; use regress"
        )


class RandomRateModel(Model):
    """A :class:`Model` whose rate and yield depend on the state, in place of its two constants."""

    @abstractmethod
    def rates(self, states: Array) -> tuple[Array, Array]:
        """(r, y), each of shape (n,). The underlying price must grow on average at r - y."""

    @abstractmethod
    def discount(self, before: Array, after: Array, dt: Array) -> Array:
        """exp(-∫r) over each leg that ``advance`` made, of shape (n,). The state may carry ∫r."""


class Process:
    """The user's model or equation, whose every answer is checked."""

    martingale: ClassVar[tuple[str, str]]  # what should not drift, and the method that gives it

    def __init__(self, written: Any, maturity: float) -> None:
        self._written, self.name, self.maturity = written, type(written).__name__, maturity
        wanted = f"{self.name}.initial_state must return a row of numbers, of shape (d,)"
        state = written.initial_state()
        try:
            self.today = np.array([state], dtype=float)
        except (TypeError, ValueError):
            raise ValueError(wanted) from None
        if self.today.ndim != 2 or not self.today.size or not np.isfinite(self.today).all():
            raise ValueError(wanted)

    def move(self, states: Array, dt: Array, rng: Random) -> Array:
        return self._ask("advance", states.shape, states, dt, rng)

    def states_after(self, elapsed: Array, rng: Random) -> Array:
        """For each of these times from today, the state that one leg reaches."""
        return self.move(self.today.repeat(len(elapsed), axis=0), elapsed, rng)

    def doubts_of_drift(self, drift: float, scale: float) -> Iterator[str]:
        """``drift`` is the mean of a control variate, where that is clearly not zero."""
        if abs(drift) > VISIBLE_DRIFT * scale:
            value, method = self.martingale
            yield (
                f"along the paths the discounted {value} drifts by about {drift:.1g}, when it "
                f"should not drift at all, so this result is not to be trusted: {method}, advance "
                "and rate disagree, or the tails are too heavy to sample"
            )

    def _ask(
        self, method: str, shape: tuple[int, ...], *arguments: Any, finite: bool = True
    ) -> Array:
        """Call one of the user's methods, and name it if its answer is of no use."""
        name = f"{self.name}.{method}"
        answer = getattr(self._written, method)(*arguments)
        if isinstance(answer, np.ndarray) and answer.dtype.kind == "c":
            raise ValueError(f"{name} returned complex numbers")
        try:
            values = np.ascontiguousarray(answer, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must return numbers of shape {shape}") from None
        if values.shape != shape:
            raise ValueError(f"{name} returned shape {values.shape}; it must return {shape}")
        if finite and not np.isfinite(values).all():
            raise ValueError(f"{name} returned NaN or infinity")
        return values

    def _try_advance(self) -> tuple[Array, Array]:
        """Refuse two mistakes that can give a wrong number in silence. Returns (τ, states)."""
        n = 5 if self.today.size != 5 else 7  # so that a transposed answer has the wrong shape
        start, half = self.today.repeat(n, axis=0), np.full(n, self.maturity / 2)
        states = self._unchanged("advance", self.move, start, half, stream(0, PILOT))
        if not np.allclose(states, self.move(start, half, stream(0, PILOT)), rtol=1e-9, atol=0):
            raise ValueError(f"{self.name}.advance must draw its random numbers from rng alone")
        return half, states

    def _unchanged(self, method: str, call: Callable[..., Array], *arguments: Any) -> Array:
        first, second = arguments[0].copy(), arguments[1].copy()
        answer = call(first, second, *arguments[2:])
        if not (np.array_equal(first, arguments[0]) and np.array_equal(second, arguments[1])):
            raise ValueError(f"{self.name}.{method} must not change its arguments")
        return answer
