"""Particles that keep to the edge: each tries short legs, and takes those that bring it nearer."""

import numpy as np

from .._numerics import Array
from .._numerics.blocks import POOL, stream
from .._problem import Problem
from .region import LEAD_OF_LARGEST, LEAD_OF_SMALLEST, NODES, RATE, Points, Region, depths

SWEEPS = 3  # legs tried in a round
CHOICE = 8  # particles drawn for each that is kept


class Pool:
    """As many particles for each node. Each keeps its time to expiry, which is near the node's."""

    def __init__(self, problem: Problem, size: int, seed: int) -> None:
        self.problem, self.rng = problem, stream(seed, POOL)
        count = NODES * CHOICE * size
        position = np.arange(NODES).repeat(CHOICE * size) + self.rng.uniform(-0.5, 0.5, count)
        left = np.maximum((1 - np.abs(1 - np.abs(position) / (NODES - 1))) ** 2, 1e-6)
        # A quarter go less far, in case the model drifts away from the edge.
        share = np.minimum(4 * self.rng.random(count), 1) ** 3
        elapsed = problem.maturity * np.maximum((1 - left) * share, 1 / 256)
        states = problem.leg(problem.today.repeat(count, axis=0), elapsed, self.rng)[0]
        self.points = drawn = Points.at(problem, problem.maturity * left, states)
        later = self.moved(drawn.tau / 64)
        self.factor = _volatility_factor(drawn, later)
        if self.factor == RATE:
            self.factor = _lead(drawn)
        # Nearness to g = 0 is measured in each particle's own strides, so that fast ones count.
        stride = np.abs(later.gap - drawn.gap) + 1e-12 * problem.strike
        best = np.argsort(by_node(np.abs(drawn.gap) / stride), axis=1, kind="stable")[:, :size]
        rows = (best + CHOICE * size * np.arange(NODES)[:, None]).ravel()
        self.points = drawn.take(rows)
        self.speed = stride[rows] / np.sqrt(self.points.tau / 64)  # the volatility of g - τ c
        self.one_factor = self._follows_price()

    def _follows_price(self) -> bool:
        """Whether g and C depend on S alone: then they turn at most once as S rises."""
        problem, half = self.problem, np.full(256, self.problem.maturity / 2)
        points = Points.at(
            problem, half, problem.leg(problem.today.repeat(256, 0), half, self.rng)[0]
        )
        steps = np.diff(np.array([points.gap, points.rate])[:, np.argsort(points.price)])
        rising = (row[np.abs(row) > 1e-9 * problem.strike] > 0 for row in steps)
        return all(np.diff(row).sum() <= 1 for row in rising)

    def moved(self, wait: Array) -> Points:
        states = self.problem.leg(self.points.states, wait, self.rng)[0]
        return Points.at(self.problem, self.points.tau, states)

    def approach(self, region: Region) -> None:
        """The aim is just inside, since g = Q all through the region."""
        tau, depth = self.points.tau, depths(region, self.points)
        for _ in range(SWEEPS):
            needed = tau * (depth / self.speed) ** 2 * np.exp(self.rng.uniform(-1, 1, len(tau)))
            wait = tau * np.clip(needed, 1e-5, 0.25)
            reached = depths(region, offered := self.moved(wait))
            speed = np.abs(reached - depth) * tau / np.sqrt(wait) + 1e-12 * self.problem.strike
            self.speed = (2 * self.speed + 1.25 * speed) / 3  # E |normal| is 1 / 1.25
            better = np.maximum(reached, -5 * reached) < np.maximum(depth, -5 * depth)
            for old, new in zip((*self.points, depth), (*offered, reached), strict=True):
                old[better] = new[better]


def by_node(values: Array) -> Array:
    return values.reshape(NODES, -1, *values.shape[1:])


def _lead(points: Points) -> int:
    """A lead, if S follows the largest or smallest coordinate and C tells no more than S.

    Three or more must take turns at it: with two, S and g give the lead already.
    """
    states, _, _, _, rate = points.take(np.argsort(points.price))
    for factor, sign in [(LEAD_OF_LARGEST, 1), (LEAD_OF_SMALLEST, -1)]:
        leaders = (sign * states).argmax(axis=1)
        leading = states[np.arange(len(states)), leaders]
        if len(np.unique(leaders)) > 2 and _monotone(leading) and _monotone(rate):
            return factor
    return RATE


def _monotone(values: Array) -> bool:
    return np.abs(np.diff(values)).sum() <= (1 + 1e-6) * abs(values[-1] - values[0])


def _volatility_factor(before: Points, after: Points) -> int:
    """The coordinate that tells most about the size of S's moves once S is known, if one does."""
    moves = np.abs(after.price - before.price) / np.sqrt(before.tau)
    columns = np.column_stack([before.price, moves, before.states])
    ranks = np.argsort(np.argsort(columns, axis=0, kind="stable"), axis=0) / len(columns) - 0.5
    known = np.vander(ranks[:, 0], 4)
    gram, sides = (np.einsum("pi,pj->ij", known, other) for other in (known, ranks[:, 1:]))
    rest = ranks[:, 1:] - np.einsum("pi,ij->pj", known, np.linalg.solve(gram, sides))
    rest /= rest.std(axis=0) + 0.01
    scores = np.abs((rest[:, :1] * rest[:, 1:]).mean(axis=0)) * (np.ptp(before.states, axis=0) > 0)
    return int(scores.argmax()) if scores.max() > 0.1 else RATE
