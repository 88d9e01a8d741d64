"""Particles that keep to the exercise boundary, so that the rounds can start legs from it."""

import numpy as np

from .._numerics import Array, Random
from .._problem import Problem
from .points import Points, states_after
from .region import Region, depths

DRAWN_FOR_EACH = 8  # particles drawn for each that is kept
TRIALS = 3  # legs that a particle tries in one round
OUTSIDE_PENALTY = 5  # a particle outside the region counts as this many times further away


class Pool:
    """As many particles for each node. Each keeps its time to expiry, which is near the node's."""

    def __init__(self, problem: Problem, region: Region, size: int, rng: Random) -> None:
        self.problem, self.nodes, self.rng = problem, len(region.nodes), rng
        self.points = drawn = self._draw(region, DRAWN_FOR_EACH * size)
        # Nearness to g = 0 is measured in each particle's own strides, so that fast ones count.
        stride = np.abs(self.moved(drawn.tau / 64).gap - drawn.gap) + 1e-12 * problem.scale
        order = np.argsort(self.by_node(np.abs(drawn.gap) / stride), axis=1, kind="stable")
        rows = np.take_along_axis(self.by_node(np.arange(len(stride))), order[:, :size], 1).ravel()
        self.points = drawn.take(rows)
        self.volatility = stride[rows] / np.sqrt(self.points.tau / 64)  # of g - τ c

    def _draw(self, region: Region, size: int) -> Points:
        """States that paths from today reach, at times scattered around each node."""
        maturity, last = self.problem.maturity, self.nodes - 1
        position = np.arange(self.nodes).repeat(size) + self.rng.uniform(
            -0.5, 0.5, self.nodes * size
        )
        position = last - np.abs(last - np.abs(position))  # reflected at expiry, and at today
        tau = np.clip(region.tau_at(position), 1e-6 * maturity, (1 - 1e-6) * maturity)
        return Points.at(self.problem, tau, states_after(self.problem, maturity - tau, self.rng))

    def by_node(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(self.nodes, -1)

    def moved(self, length: Array) -> Points:
        """Where legs of these lengths would take the particles, if time stood still."""
        states = self.problem.leg(self.points.states, length, self.rng)[0]
        states = np.where(self.problem.clocks, self.points.states, states)
        return Points.at(self.problem, self.points.tau, states)

    def approach(self, region: Region) -> None:
        """Each particle tries a few legs, and takes those that bring it nearer the boundary.

        The aim is just inside, since g = Q all through the region.
        """
        tau, depth = self.points.tau, depths(region, self.points)
        for _ in range(TRIALS):
            # A leg of this share of τ moves a particle about as far as it has to go.
            share = tau * (depth / self.volatility) ** 2
            length = tau * np.clip(share, 1e-5, 0.25)
            offered = self.moved(length)
            new_depth = depths(region, offered)
            seen = np.abs(new_depth - depth) * tau / np.sqrt(length) + 1e-12 * self.problem.scale
            self.volatility = (2 * self.volatility + 1.25 * seen) / 3  # E |normal| is 1 / 1.25
            nearer = _distance(new_depth) < _distance(depth)
            depth = np.where(nearer, new_depth, depth)
            rows = np.arange(len(tau)) + len(tau) * nearer
            self.points = Points.joined([self.points, offered]).take(rows)


def _distance(depth: Array) -> Array:
    return np.maximum(depth, -OUTSIDE_PENALTY * depth)
