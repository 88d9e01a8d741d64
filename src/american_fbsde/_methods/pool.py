"""Particles that keep to the edge: each tries short legs, and takes those that bring it nearer."""

import numpy as np

from .._numerics import Array
from .._numerics.blocks import POOL, stream
from .._problem import Problem
from .region import NODES, Points, Region, depths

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
        # Nearness to g = 0 is measured in each particle's own strides, so that fast ones count.
        stride = np.abs(self.moved(drawn.tau / 64).gap - drawn.gap) + 1e-12 * problem.strike
        best = np.argsort(by_node(np.abs(drawn.gap) / stride), axis=1, kind="stable")[:, :size]
        rows = (best + CHOICE * size * np.arange(NODES)[:, None]).ravel()
        self.points = drawn.take(rows)
        self.speed = stride[rows] / np.sqrt(self.points.tau / 64)  # the volatility of g - τ c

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
