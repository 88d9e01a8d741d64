"""The times at which the level c has its corners."""

import numpy as np

from .._numerics import Array, Random
from .._problem import Problem
from .scheduled import steps_in_curves

NODES, NODES_WITH_A_CLOCK = 8, 24


def even_nodes(count: int) -> Array:
    """√(τ / T) at each node. The boundary moves like √τ near expiry."""
    return np.linspace(0, 1, count)


def choose_nodes(problem: Problem, rng: Random) -> Array:
    """A model that changes with time gets more, and one on each side of every sudden change.

    When a rate, a yield or a volatility steps, the boundary can leap.
    """
    if not problem.clocks.any():
        return even_nodes(NODES)
    sides = np.sqrt(np.maximum(1 - steps_in_curves(problem, rng) / problem.maturity, 0))
    return np.union1d(even_nodes(NODES_WITH_A_CLOCK), sides)
