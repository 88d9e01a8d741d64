"""Any other non-linear FBSDE: what a user writes, and how the trees see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._numerics import RANGES, Array, Random, answer_of, array_in, instance, number
from .._numerics.blocks import PILOT, stream


class Equation(ABC):
    """V = E [D terminal + ∫ D f dt], with the discount D. Subclass it, and call :func:`perturb`.

    The state is a Markov process, as in :class:`Model`: a row of d numbers, with n particles in an
    array of shape (n, d). The terminal value enters through ``base`` alone.

    The methods are called from several threads at once. They must not change their arguments,
    and must draw random numbers from ``rng`` alone.
    """

    maturity: float
    """In years."""
    rate: float
    """The constant rate of the discount; 0 if left out. Put any other rate into the driver."""
    directions: Any
    """Of shape (k, d), in the state's coordinates; none if left out. The driver sees the slope of
    V along each row. Take the columns of the state's volatility matrix, and the slopes are Z."""

    @abstractmethod
    def initial_state(self) -> Array:
        """Today's state, of shape (d,)."""

    @abstractmethod
    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        """New states, of shape (n, d), after particle i has moved for ``dt[i]`` years."""

    @abstractmethod
    def base(self, tau: Array, states: Array) -> Array:
        """V⁽⁰⁾, the value with no driver and ``tau[i] > 0`` years left, of shape (n,)."""

    @abstractmethod
    def driver(self, tau: Array, states: Array, value: Array, slopes: Array) -> Array:
        """f, of shape (n,). ``value`` has shape (n,), and ``slopes`` has shape (n, k).

        It may have kinks. Its derivatives are found by finite differences, so it is also called
        at values near the base value.
        """


class EquationProblem:
    """A *jet* is an array with one row a particle: a value, and then its k slopes."""

    def __init__(self, equation: Equation) -> None:
        instance("equation", equation, Equation, "an instance of a subclass of Equation")
        self.equation, self.name = equation, type(equation).__name__
        if not hasattr(equation, "maturity"):
            raise ValueError(f"{self.name} needs the attribute maturity, in years")
        self.maturity = number("maturity", equation.maturity, *RANGES["maturity"])
        self.rate = number("rate", getattr(equation, "rate", 0.0), -100, 100)
        self.today = self._today()
        self.directions = self._directions()
        if self.maturity > 0:
            self._try_methods()

    def move(self, states: Array, dt: Array, rng: Random) -> Array:
        return answer_of(self.equation, "advance", states.shape, states, dt, rng)

    def base(self, tau: Array, states: Array) -> Array:
        return answer_of(self.equation, "base", tau.shape, tau, states)

    @cached_property
    def base_today(self) -> float:
        return float(self.base(np.array([self.maturity]), self.today)[0])

    def driver(self, tau: Array, states: Array, jet: Array, finite: bool = True) -> Array:
        """Unless ``finite``, a NaN is left for the caller to deal with."""
        arguments = tau, states, jet[:, 0].copy(), jet[:, 1:].copy()
        return answer_of(self.equation, "driver", tau.shape, *arguments, finite=finite)

    def _today(self) -> Array:
        try:
            today = np.array([self.equation.initial_state()], dtype=float)
            if today.ndim == 2 and today.size and np.isfinite(today).all():
                return today
        except (TypeError, ValueError) as error:
            raise ValueError(f"{self.name}.initial_state must return a row of numbers") from error
        raise ValueError(f"{self.name}.initial_state must return a row of numbers, of shape (d,)")

    def _directions(self) -> Array:
        given, d = getattr(self.equation, "directions", None), self.today.size
        wanted = f"{self.name}.directions must have the shape (k, {d}), one row for each slope"
        try:
            rows = np.array([] if given is None else given, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(wanted) from None
        if rows.size == 0:
            return np.empty((0, d))
        if rows.ndim != 2 or rows.shape[1] != d:
            raise ValueError(f"{wanted}, not {rows.shape}")
        return array_in(f"{self.name}.directions", rows, -1e100, 1e100)

    def _try_methods(self) -> None:
        """Refuse the two mistakes that would give a wrong number in silence."""
        n = 5 if self.today.size != 5 else 7  # so that a transposed answer has the wrong shape
        start, half = self.today.repeat(n, axis=0), np.full(n, self.maturity / 2)
        states = self._unchanged("advance", self.move, start, half, stream(0, PILOT))
        if not np.allclose(states, self.move(start, half, stream(0, PILOT)), rtol=1e-9, atol=0):
            raise ValueError(f"{self.name}.advance must draw its random numbers from rng alone")
        jet = np.zeros((n, 1 + len(self.directions)))
        jet[:, 0] = self._unchanged("base", self.base, half, states)
        with np.errstate(all="ignore"):  # these slopes are not the true ones
            self._unchanged("driver", self.driver, half, states, jet, False)

    def _unchanged(self, method: str, call: Callable[..., Array], *arguments: Any) -> Array:
        first, second = arguments[0].copy(), arguments[1].copy()
        answer = call(first, second, *arguments[2:])
        if not (np.array_equal(first, arguments[0]) and np.array_equal(second, arguments[1])):
            raise ValueError(f"{self.name}.{method} must not change its arguments")
        return answer
