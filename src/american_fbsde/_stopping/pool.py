"""Particles that keep to the exercise boundary, so that the rounds can start legs from it."""

import numpy as np

from .._numerics import Array
from .._numerics.blocks import POOL, stream
from .._problem import Problem
from .points import Points, states_after
from .region import NODES, Region, depths
from .variables import follows_price_alone, guess_second_variable

DRAWN_FOR_EACH = 8  # particles drawn for each that is kept
TRIALS = 3  # legs that a particle tries in one round
OUTSIDE_PENALTY = 5  # a particle outside the region counts as this many times further away


class Pool:
    """As many particles for each node. Each keeps its time to expiry, which is near the node's."""

    def __init__(self, problem: Problem, size: int, seed: int) -> None:
        self.problem, self.rng = problem, stream(seed, POOL)
        self.points = drawn = self._draw(DRAWN_FOR_EACH * size)
        later = self.moved(drawn.tau / 64)
        self.second = guess_second_variable(drawn, later)
        # Nearness to g = 0 is measured in each particle's own strides, so that fast ones count.
        stride = np.abs(later.gap - drawn.gap) + 1e-12 * problem.strike
        nearest = np.argsort(by_node(np.abs(drawn.gap) / stride), axis=1, kind="stable")[:, :size]
        rows = np.take_along_axis(by_node(np.arange(len(stride))), nearest, axis=1).ravel()
        self.points = drawn.take(rows)
        self.volatility = stride[rows] / np.sqrt(self.points.tau / 64)  # of g - τ c
        self.one_factor = follows_price_alone(problem, self.rng)

    def _draw(self, size: int) -> Points:
        """States that paths from today reach at the times of each node."""
        maturity, count = self.problem.maturity, NODES * size
        position = np.arange(NODES).repeat(size) + self.rng.uniform(-0.5, 0.5, count)
        reflected = 1 - np.abs(1 - np.abs(position) / (NODES - 1))  # at expiry, and at today
        share_left = np.maximum(reflected**2, 1e-6)
        # A quarter go less far, in case the model drifts away from the boundary.
        share_gone = np.minimum(4 * self.rng.random(count), 1) ** 3
        elapsed = maturity * np.maximum((1 - share_left) * share_gone, 1 / 256)
        states = states_after(self.problem, elapsed, self.rng)
        return Points.at(self.problem, maturity * share_left, states)

    def moved(self, length: Array) -> Points:
        """Where legs of these lengths would take the particles, with no change in their τ."""
        states = self.problem.leg(self.points.states, length, self.rng)[0]
        return Points.at(self.problem, self.points.tau, states)

    def approach(self, region: Region) -> None:
        """Each particle tries a few legs, and takes those that bring it nearer the boundary.

        The aim is just inside, since g = Q all through the region.
        """
        tau, depth = self.points.tau, depths(region, self.points)
        for _ in range(TRIALS):
            # A leg of this share of τ moves a particle about as far as it has to go.
            share = tau * (depth / self.volatility) ** 2
            share *= np.exp(self.rng.uniform(-1, 1, len(tau)))
            length = tau * np.clip(share, 1e-5, 0.25)
            offered = self.moved(length)
            new_depth = depths(region, offered)
            seen = np.abs(new_depth - depth) * tau / np.sqrt(length) + 1e-12 * self.problem.strike
            self.volatility = (2 * self.volatility + 1.25 * seen) / 3  # E |normal| is 1 / 1.25
            nearer = _distance(new_depth) < _distance(depth)
            depth[nearer] = new_depth[nearer]
            for column, new_column in zip(self.points, offered, strict=True):
                column[nearer] = new_column[nearer]


def _distance(depth: Array) -> Array:
    return np.maximum(depth, -OUTSIDE_PENALTY * depth)


def by_node(values: np.ndarray) -> np.ndarray:
    return values.reshape(NODES, -1, *values.shape[1:])
