"""Any other non-linear FBSDE: what a user writes, and how the trees see it."""

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .._numerics import RANGES, Array, Random, array_in, instance, number, warn
from .._numerics.blocks import PILOT, stream
from .._problem import Process


class Equation(ABC):
    """V = E [D terminal + ∫ D f dt], with the discount D. Subclass it, and call :func:`perturb`.

    The state is a Markov process, as in :class:`Model`: a row of d numbers, with n particles in an
    array of shape (n, d). The terminal value enters through ``base`` alone.

    The methods are called from several threads at once. They must not change their arguments,
    and must draw random numbers from ``rng`` alone.

    :var maturity: In years.
    :var rate: The constant rate of the discount; 0 if left out. Put any other rate into the driver.
    :var directions: Of shape (k, d), in the state's coordinates; none if left out. The driver sees
        the slope of V along each row. Take the columns of the state's volatility matrix, and the
        slopes are Z.
    """

    maturity: float
    rate: float
    directions: Any

    @abstractmethod
    def initial_state(self) -> Array:
        """Today's state, of shape (d,)."""

    @abstractmethod
    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        """New states, of shape (n, d), after particle i has moved for ``dt[i]`` years.

        One long step must have the law of several short ones, for ``dt`` can be the whole maturity.
        :func:`perturb` compares the two, and warns if shorter steps move the solution.
        """

    @abstractmethod
    def base(self, tau: Array, states: Array) -> Array:
        """V⁽⁰⁾, the value with no driver and ``tau[i] > 0`` years left, of shape (n,)."""

    @abstractmethod
    def driver(self, tau: Array, states: Array, value: Array, slopes: Array) -> Array:
        """f, of shape (n,). ``value`` has shape (n,), and ``slopes`` has shape (n, k).

        It may have kinks. Its derivatives are found by finite differences, so it is also called
        at values near the base value.
        """


class EquationProblem(Process):
    """A *jet* is an array with one row a particle: a value, and then its k slopes."""

    pieces = 1  # into which each call of advance is cut

    def __init__(self, equation: Equation) -> None:
        instance("equation", equation, Equation, "an instance of a subclass of Equation")
        if not hasattr(equation, "maturity"):
            raise ValueError(f"{type(equation).__name__} needs the attribute maturity, in years")
        super().__init__(equation, number("maturity", equation.maturity, *RANGES["maturity"]))
        self.equation = equation
        self.rate = number("rate", getattr(equation, "rate", 0.0), -100, 100)
        self.directions = self._directions()
        if self.maturity > 0:
            self._try_methods()

    def move(self, states: Array, dt: Array, rng: Random) -> Array:
        for _ in range(self.pieces):  # uncut, it passes dt itself, so the trial sees any change
            states = super().move(states, dt / self.pieces if self.pieces > 1 else dt, rng)
        return states

    def outcome(self, states: Array) -> Array:
        """The base value and the driver, with their squares: higher terms feel the variance."""
        tau = np.full(len(states) + 1, 1e-6 * self.maturity)
        states = np.vstack([states, self.today])
        jet = np.zeros((len(tau), 1 + len(self.directions)))
        jet[:, 0] = self.base(tau, states)
        values = np.nan_to_num([jet[:, 0], self.driver(tau, states, jet, finite=False)])
        return np.vstack([values[:, :-1], (values[:, :-1] - values[:, -1:]) ** 2])

    def base(self, tau: Array, states: Array) -> Array:
        return self._ask("base", tau.shape, tau, states)

    @cached_property
    def base_today(self) -> float:
        tau = self.maturity or 1e-30  # base is promised a positive one
        return float(self.base(np.array([tau]), self.today)[0])

    def driver(self, tau: Array, states: Array, jet: Array, finite: bool = True) -> Array:
        """Unless ``finite``, a NaN is left for the caller to deal with."""
        arguments = tau, states, jet[:, 0].copy(), jet[:, 1:].copy()
        return self._ask("driver", tau.shape, *arguments, finite=finite)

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
        half, states = self._try_advance()
        jet = np.zeros((len(half), 1 + len(self.directions)))
        jet[:, 0] = self._unchanged("base", self.base, half, states)
        with np.errstate(all="ignore"):  # these slopes are not the true ones
            if not hasattr(self.equation, "directions"):
                self._try_slopes(half.copy(), states.copy(), jet[:, 0])
            self._unchanged("driver", self.driver, half, states, jet, False)

    def _try_slopes(self, tau: Array, states: Array, value: Array) -> None:
        """A driver that reads slopes, and is given none, may sum them to zero in silence."""
        answers, rng = {}, stream(0, PILOT)
        for k in (0, 1, self.today.size):
            slopes = 10 * (1 + np.abs(value[:, None])) * rng.standard_normal((len(tau), k))
            with suppress(IndexError, ValueError):
                answers[k] = self.driver(tau, states, np.c_[value, slopes], finite=False)
        fault = f"{self.name}.driver reads slopes, but {self.name} has no attribute directions"
        if answers and 0 not in answers:
            raise ValueError(f"{fault}; check its spelling")
        if any(not np.array_equal(answers[0], each, equal_nan=True) for each in answers.values()):
            warn(f"{fault}, so it gets none; check its spelling, or set directions = None")
