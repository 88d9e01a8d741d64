"""A Markov process that a user writes: as a model, and as the methods see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from .._numerics import Array, Arrays, Random, warn
from .._numerics.blocks import PILOT, stream
from .options import Option

CALLS, PARTICLES = 16, 64  # in the trial of advance


class Model(ABC):
    """Your own model is a subclass of this. :func:`solve`, :func:`regress` and Kernel price it.

    A model is a Markov process whose state is a row of d numbers; a batch of n particles is an
    array of shape (n, d). If the model changes with time, make the time one of those numbers. It
    has two constant attributes, ``rate`` and ``dividend``. Except under ``regress``, its paths
    should be continuous and its underlying price should grow on average at ``rate - dividend``.

    The methods are called from several threads at once. They must not change their arguments,
    and must draw random numbers from ``rng`` alone, afresh for each particle. Each call that
    simulates tries them first on a few particles, and warns or refuses if they do not.
    """

    rate: float
    dividend: float

    @abstractmethod
    def initial_state(self) -> Array:
        """Today's state, of shape (d,)."""

    @abstractmethod
    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        """New states, of shape (n, d), after particle i has moved for ``dt[i]`` years.

        One long step must have the law of several short ones, for ``dt`` can be the option's whole
        life. So draw from the exact law, or take short steps inside this method. Each call that
        simulates compares the two, and warns if shorter steps move the European value by over 1%.

        Under :func:`regress` with ``dates``, each call may instead be one date. The state must then
        show it, by a count of the dates or by past prices that shift, and is not compared.
        """

    @abstractmethod
    def underlying(self, states: Array) -> Array:
        """The price on which the option is written, of shape (n,)."""

    def european(self, option: Option, tau: Array, states: Array) -> Array:
        """The European value with ``tau[i] > 0`` years to expiry, of shape (n,).

        It may be an approximation: the pricers measure its error, and correct it. Leave it out if
        there is no fast formula at all. Then only :func:`regress` can price the model.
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

    _given_copies: frozenset[str] = frozenset()  # the methods that change their arguments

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

    def leg(self, states: Array, dt: Array, rng: Random) -> Arrays:
        """The states after ``dt`` years, and the discount over that time."""
        return self.move(states, dt, rng), np.ones(len(dt))

    def outcome(self, states: Array) -> Array:
        """What matters about states at expiry: a number for each, or several rows of numbers."""
        raise NotImplementedError

    def _ask(
        self, method: str, shape: tuple[int, ...], *arguments: Any, finite: bool = True
    ) -> Array:
        """Call one of the user's methods, and name it if its answer is of no use."""
        name = f"{self.name}.{method}"
        given = _copied(arguments) if method in self._given_copies else arguments
        answer = getattr(self._written, method)(*given)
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

    def copy_every_argument(self) -> None:
        """For a result that is read later, so that a model's trial need not warn again."""
        self._given_copies = frozenset(["advance", "underlying", "european", "rates", "discount"])

    def _try_advance(self) -> tuple[Array, Array]:
        """Catch mistakes that can give a wrong number in silence. Returns (τ, states).

        It starts with a few particles, since a wrong shape can be n by n.
        """
        n = 5 if self.today.size != 5 else 7  # so that a transposed answer has the wrong shape
        start, half = self.today.repeat(n, axis=0), np.full(n, self.maturity / 2)
        states = self._unchanged("advance", self.move, start, half, stream(0, PILOT)).copy()
        again = self.move(start, half, stream(0, PILOT)).copy()
        self._require_independence()
        if not np.allclose(states, again, rtol=1e-9, atol=0):
            rule = f"{self.name}.advance must draw its random numbers from rng alone"
            self._broke_a_rule(rule, cost="the seed does not fix it")
        return half, states

    def _require_independence(self) -> None:
        """In a table of calls by particles, the means of a row or a column should vary little."""
        half, rng = np.full(PARTICLES, self.maturity / 2), stream(0, PILOT, 3)
        table = np.array([self.states_after(half.copy(), rng).copy() for _ in range(CALLS)])
        ranges, sizes = np.ptp(table, axis=(0, 1)), np.abs(table).max(axis=(0, 1))
        is_random = ranges > 1e-9 * sizes + 1e-13 * sizes.max()
        table = table[..., is_random] / ranges[is_random]
        # Each bound is at least four times the share of the variance that chance gives.
        by_particle, by_call = (table.mean(axis).var(axis=0) / table.var((0, 1)) for axis in (0, 1))
        if np.any(by_particle > 5 / CALLS):
            raise ValueError(
                f"{self.name}.advance gives a particle the same random numbers on every call; "
                "draw them from rng, and do not seed a generator"
            )
        if np.any(by_call > 6 / PARTICLES):
            raise ValueError(
                f"{self.name}.advance shares a random number among all the particles; draw one "
                "for each, as in rng.standard_normal(len(dt))"
            )
        # Particles that offset each other leave a call's mean far too steady, or that of its ranks.
        ranks = np.argsort(np.vstack(list(table)), axis=0, kind="stable").argsort(axis=0)
        steadiest = np.minimum(by_call, ranks.reshape(table.shape).mean(1).var(0) / ranks.var(0))
        if np.any(steadiest < 0.06 / PARTICLES):  # which chance gives once in a million
            warn(
                f"the particles of {self.name}.advance offset each other, as antithetic pairs do, "
                "so the standard errors are wrong; draw for each particle afresh"
            )

    def _unchanged(self, method: str, call: Callable[..., Any], *arguments: Any) -> Any:
        copies = _copied(arguments)
        answer = call(*copies)
        pairs = zip(arguments, copies, strict=True)
        if any(isinstance(a, np.ndarray) and not np.array_equal(a, b) for a, b in pairs):
            self._given_copies |= {method}
            rule = f"{self.name}.{method} must not change its arguments"
            self._broke_a_rule(rule, cost="it is slower, since the method is given copies")
        return answer

    def _broke_a_rule(self, rule: str, cost: str) -> None:
        raise ValueError(rule)


def _copied(arguments: tuple) -> list:
    return [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
