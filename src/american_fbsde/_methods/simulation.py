"""Many families of particles, run in blocks and summed at any number of bandwidths."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._numerics import Array, Arrays, jit
from .._numerics.blocks import ESTIMATE, PILOT, Tally, in_parallel, stream
from .._numerics.special import weighted_smooth_step
from .._problem.trees import coefficient, trees
from .by_parts import by_parts_factor
from .particles import REACH, Node, ParticleSystem, plain_factor, tree_value

BLOCK = 2**17  # paths; long compiled calls keep the threads from queueing for the GIL


@dataclass(frozen=True)
class Simulation:
    system: ParticleSystem
    by_parts: bool
    order: int
    paths: int
    seed: int
    purpose: int = ESTIMATE

    def tally(self, rungs: Array, shard: int = 0, shards: int = 1) -> Tally:
        """Sums over one shard's blocks. Each rung is a row of bandwidths, one for each order."""
        problem, steps = self.system.problem, self.system.steps
        problem.gap(np.array([problem.maturity]), problem.today)  # builds any table, on one thread
        # Costly paths come in smaller blocks, which bounds memory and the wait after Ctrl-C.
        work = max(problem.today.size, (steps or 0) // 64, 2 ** (self.order - 5))
        size = max(min(BLOCK // work, max(self.paths // 8, 2**13)), 16)
        # The literal scheme follows every particle, as the paper does.
        reach = math.inf if steps else REACH * rungs.max()

        def run_block(block: int) -> Tally:
            paths, rng = (
                min(size, self.paths - block * size),
                stream(self.seed, self.purpose, block),
            )
            root = self.system.grow(paths, self.order, reach, rng)
            return Tally.of(paths, np.array([_sums(self._terms(root, rung)) for rung in rungs]))

        blocks = range(-(-self.paths // size))[shard::shards]
        nothing = Tally.of(0, np.zeros((*rungs.shape, 3)))
        return sum(in_parallel(run_block, blocks, len(blocks), "paths"), nothing)

    def pilot(self, ladder: Array, paths: int, **changes: Any) -> Arrays:
        """The terms and their standard errors on other paths, of shape (ladder, order)."""
        system = replace(self.system, steps=None, **changes)
        pilot = replace(self, system=system, paths=paths, purpose=PILOT)
        return pilot.tally(np.outer(ladder, np.ones(self.order))).estimates()[:2]

    def _terms(self, root: Node, bandwidths: Array) -> Array:
        """Each particle's estimate of each term: the sum over its trees."""
        terms = np.zeros((len(bandwidths), len(root.gap)))
        for n, bandwidth in enumerate(bandwidths.tolist(), start=1):
            factor = partial(self._factor, n > self.system.sharp_orders)
            for tree in trees(n):
                value = tree_value(tree, root, factor, bandwidth)
                _add_tree(terms[n - 1], float(coefficient(tree)), value)
        return terms

    def _factor(self, smooth_leaves: bool, node: Node, children: int, h: float) -> Array:
        if smooth_leaves and children == 0:
            return weighted_smooth_step(node.weight, node.gap, h)
        problem: Any = self.system.problem
        if self.by_parts:
            return by_parts_factor(problem, node, children, h)
        return plain_factor(node, children, h)


@jit
def _add_tree(term: Array, coefficient: float, value: Array) -> None:
    for p in range(len(term)):
        term[p] += coefficient * value[p]


@jit
def _sums(terms: Array) -> Array:
    """For each order: Σ term, Σ term² and Σ (partial sum)² over the paths."""
    sums, partial = np.empty((len(terms), 3)), np.zeros(terms.shape[1])
    for n in range(len(terms)):
        total = squares = partial_squares = 0.0
        for p in range(len(partial)):
            partial[p] += terms[n, p]
            total += terms[n, p]
            squares += terms[n, p] ** 2
            partial_squares += partial[p] ** 2
        sums[n, 0], sums[n, 1], sums[n, 2] = total, squares, partial_squares
    return sums
