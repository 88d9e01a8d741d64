"""Branching particles: one system that only runs forward serves every tree of every order."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._numerics import Array, Indices, Random, jit
from .._problem import Problem
from .._problem.trees import child_budgets
from .clocks import draw_steps, draw_waits, waits_for_noise

REACH = 7.0  # bandwidths; a Gaussian there is 2e-11 of its peak


@dataclass
class Node:
    """One place in the particle system, for those paths of a block that reach it before expiry."""

    parent: Indices  # each particle's row in the node above
    wait: Array  # the length of the leg that ends here
    tau: Array  # time to expiry
    start: Array  # the state in which the leg began
    states: Array
    gap: Array  # under a taper, divided by it
    weight: Array  # exp(∫λ) / λ × discount × premium rate
    taper: Array | None = None  # τ / T: the share of today's bandwidth that the node uses
    children: list["Node"] = field(default_factory=list)
    counts: dict = field(default_factory=dict)  # for each subtree met so far, who counts for it

    @cached_property
    def row_of_parent(self) -> Indices:
        """For a row of the node above that has a particle here, the row of that particle."""
        return _inverse(self.parent)


@dataclass(frozen=True)
class ParticleSystem:
    problem: Problem
    intensity: float | str = "uniform"
    steps: int | None = None
    taper: bool = False
    for_noise: bool = False  # get the samples' mean square right, and not their mean

    @property
    def sharp_orders(self) -> int:
        """The terms whose leaves are the sharp step; later ones have N(g / h).

        Sharp leaves give a bias of order h in terms 3 and 4, and of order 1 / h from term 5.
        """
        return 2 if self.taper else 4

    def grow(self, paths: int, order: int, reach: float, rng: Random) -> Node:
        """Simulate enough particles for all trees of up to ``order`` nodes.

        A particle whose gap is beyond ``reach`` has no children: the kernel is nil there.
        """

        def descend(parent: Indices, tau: Array, states: Array, budget: int) -> Node:
            node = self._interact(parent, tau, states, rng)
            rows = _between(None, node.gap, -reach, reach) if budget > 1 else parent[:0]
            for child_budget in child_budgets(budget):
                child = descend(rows, node.tau, node.states, child_budget)
                node.children.append(child)
                if reach < np.inf:  # a child worth zero makes its later siblings pointless
                    lowest = -reach if child_budget > 1 or order > self.sharp_orders else 0.0
                    rows = _between(child.parent, child.gap, lowest, np.inf)
            return node

        life = np.array([self.problem.maturity])
        return descend(np.zeros(paths, np.intp), life, self.problem.today, order)

    def _interact(self, parent: Indices, tau: Array, start: Array, rng: Random) -> Node:
        """Start a particle from each listed row, and keep those that interact before expiry."""
        if self.steps:
            return self._interact_in_steps(parent, tau, start, rng, self.steps)
        draw = waits_for_noise if self.for_noise else draw_waits
        parent, wait, tau, weight = draw(self.intensity, parent, tau, rng)
        start = start.take(parent, axis=0)
        if len(parent) == 0:
            return Node(parent, wait, tau, start, start, np.empty(0), weight)
        states, gap, income = self.problem.interaction(start, wait, tau, rng)
        weight *= income
        return self._node(parent, wait, tau, start, states, gap, weight)

    def _interact_in_steps(
        self, parent: Indices, tau: Array, start: Array, rng: Random, steps: int
    ) -> Node:
        problem, dt, tau = self.problem, self.problem.maturity / steps, tau.take(parent)
        counts, wait, weight = draw_steps(self.intensity, dt, tau, rng)
        alive = wait < tau
        parent, counts, wait, tau, weight = (c[alive] for c in (parent, counts, wait, tau, weight))
        start, tau = start.take(parent, axis=0), tau - wait
        if len(parent) == 0:
            return Node(parent, wait, tau, start, start, np.empty(0), weight)
        states, discount = problem.stepped_leg(start, counts, dt, rng)
        price, gap = problem.gap(tau, states)
        income = discount * problem.premium_rate(states, price)
        return self._node(parent, wait, tau, start, states, gap, weight * income)

    def _node(self, *columns: Any) -> Node:
        node = Node(*columns)
        if self.taper:
            node.taper = node.tau / self.problem.maturity
            node.gap = node.gap / node.taper
        return node


@jit
def _inverse(rows: Indices) -> Indices:
    inverse = np.empty(rows[-1] + 1 if len(rows) else 0, np.intp)
    for i in range(len(rows)):
        inverse[np.uintp(rows[i])] = i  # unsigned, so no test for a negative index is compiled
    return inverse


@jit
def _between(labels: Indices | None, gap: Array, low: float, high: float) -> Indices:
    """The rows whose gap lies between the two, or their labels."""
    kept, count = np.empty(len(gap), np.intp), np.uintp(0)
    for p in range(len(gap)):
        kept[count] = p if labels is None else labels[p]  # always written, and kept by counting
        count += np.uintp((gap[p] > low) & (gap[p] < high))
    return kept[:count]
