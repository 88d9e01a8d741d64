"""An exercise rule, and what following it earns. No rule earns more than the best one.

A rule may be a region or a regression. Where the model has a European price only the premium over
it is summed, and that price, sampled where a path stops, is a control variate (Rasmussen, 2005).
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Indices, Random
from .._numerics.blocks import over_blocks
from .._numerics.controls import Means, controlled_means, moments_of
from .._problem import Problem


def block_size(problem: Problem) -> int:
    """So many particles fit in the processor's cache."""
    return max(2**14 // math.ceil(problem.today.size / 16), 64)


class Points(NamedTuple):
    """Particles at known times, with what a rule looks at. One entry for each particle."""

    states: Array
    tau: Array  # the time to expiry
    price: Array  # S
    gap: Array  # g
    premium_rate: Array  # C

    @classmethod
    def at(cls, problem: Problem, tau: Array, states: Array) -> "Points":
        price, gap = problem.gap(tau, states)
        return cls(states, tau, price, gap, problem.premium_rate(states, price))

    @classmethod
    def today(cls, problem: Problem) -> "Points":
        return cls.at(problem, np.array([problem.maturity]), problem.today)

    @classmethod
    def joined(cls, parts: "list[Points]") -> "Points":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> "Points":
        return Points(*(column.take(rows, axis=0) for column in self))


class Candidates(NamedTuple):
    """The paths that might exercise on one date: those whose payoff beats the European price."""

    paths: Indices
    states: Array
    discount: Array
    price: Array  # S
    gain: Array  # the gap; in a model with no European price, the payoff
    european: Array  # zero in such a model


class Rule(ABC):
    """Says who stops. Several *versions* may share the paths, for precise differences."""

    times: Array  # the dates on which it may exercise, in years from today; the last is expiry
    versions: int

    @abstractmethod
    def exercises(self, date: int, here: Candidates) -> np.ndarray:
        """A row of flags for each version, on the date of this number."""


class Walk:
    """Numbered paths that start from today's state, and move together."""

    def __init__(self, problem: Problem, paths: range, rng: Random) -> None:
        self.problem, self.rng = problem, rng
        self.paths = np.arange(paths.start, paths.stop)
        self.states, self.discount = problem.today.repeat(len(paths), axis=0), np.ones(len(paths))

    def step(self, dt: float | Array) -> None:
        self.states, discount = self.problem.leg(
            self.states, np.full(len(self.paths), dt), self.rng
        )
        self.discount = self.discount * discount

    def keep(self, rows: Indices) -> None:
        self.paths, self.discount = self.paths[rows], self.discount[rows]
        self.states = self.states.take(rows, axis=0)

    def candidates(self, tau: float) -> Candidates | None:
        """With ``tau`` years to expiry."""
        problem = self.problem
        price = problem.underlying(self.states)
        payoff = problem.option.payoff(price)
        rows = np.flatnonzero(payoff > 0)
        gain = payoff[rows]
        if problem.has_european and len(rows):
            gain = problem.gap(np.full(len(rows), tau), self.states.take(rows, axis=0))[1]
            rows, gain = rows[gain > 0], gain[gain > 0]
        if not len(rows):
            return None
        states, european = self.states.take(rows, axis=0), payoff[rows] - gain
        return Candidates(
            self.paths[rows], states, self.discount[rows], price[rows], gain, european
        )

    def at_expiry(self) -> Array:
        """The discounted gain and European price. The payoff is all the one or all the other."""
        payoff = self.problem.option.payoff(self.problem.underlying(self.states))
        paid, nothing = self.discount * np.maximum(payoff, 0), np.zeros(len(payoff))
        return np.array([nothing, paid] if self.problem.has_european else [paid, nothing])


def earned(problem: Problem, rule: Rule, paths: int, size: int, key: tuple[int, ...]) -> Means:
    """What each version of the rule earns on fresh paths, in blocks of this size."""
    european = problem.european_or_zero()

    def followed(block: range, rng: Random) -> Array:
        gains, europeans = _follow(rule, Walk(problem, range(len(block)), rng))
        return moments_of(gains, europeans - european)

    moments = sum(over_blocks(followed, paths, size, key), np.zeros(1))
    gains = controlled_means(moments, rule.versions)
    return gains._replace(values=european + gains.values)


def _follow(rule: Rule, walk: Walk) -> tuple[Array, Array]:
    """For each version and path: the discounted gain, and European price, where it stops."""
    gains, europeans = np.zeros((2, rule.versions, len(walk.paths)))
    held = np.ones(gains.shape, bool)
    *steps, last_step = np.diff(rule.times, prepend=0.0)
    for date, dt in enumerate(steps):
        walk.step(dt)
        if (here := walk.candidates(rule.times[-1] - rule.times[date])) is None:
            continue
        version, row = np.nonzero(rule.exercises(date, here) & held.take(here.paths, axis=1))
        path, discount = here.paths[row], here.discount[row]
        gains[version, path] = discount * here.gain[row]
        europeans[version, path] = discount * here.european[row]
        held[version, path] = False
        walk.keep(np.flatnonzero(np.take(held.any(axis=0), walk.paths)))
        if not len(walk.paths):
            return gains, europeans
    walk.step(last_step)
    last_gain, last_european = walk.at_expiry()
    gains[:, walk.paths] += held[:, walk.paths] * last_gain
    europeans[:, walk.paths] += held[:, walk.paths] * last_european
    return gains, europeans
