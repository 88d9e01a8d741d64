"""Branching particles: one system that only runs forward serves every tree of every order."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._numerics import Array, Indices, Random, jit
from .._numerics.special import weighted_kernel
from .._problem import Problem
from .._problem.trees import Tree, child_budgets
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


# (node, k, bandwidth) -> the node's weight times θ^(k)(gap), or something with the same mean
Factor = Callable[[Node, int, float], Array]


def plain_factor(node: Node, children: int, h: float) -> Array:
    """The bandwidth h s gives θ^(k)(g) the value that h gives θ^(k)(g / s) / s^k."""
    weight = node.weight if node.taper is None else node.weight / node.taper**children
    return weighted_kernel(weight, node.gap, children, h)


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
            rows = _rows_between(node.gap, -reach, reach) if budget > 1 else parent[:0]
            for child_budget in child_budgets(budget):
                child = descend(rows, node.tau, node.states, child_budget)
                node.children.append(child)
                if reach < np.inf:  # a child worth zero makes its later siblings pointless
                    lowest = -reach if child_budget > 1 or order > self.sharp_orders else 0.0
                    rows = child.parent[_rows_between(child.gap, lowest, np.inf)]
            return node

        life = np.array([self.problem.maturity])
        return descend(np.zeros(paths, np.intp), life, self.problem.today, order)

    def _interact(self, parent: Indices, tau: Array, start: Array, rng: Random) -> Node:
        """Start a particle from each listed row, and keep those that interact before expiry."""
        dt, tau = self.problem.maturity / (self.steps or 1), tau.take(parent)
        if self.steps:
            counts, wait, weight = draw_steps(self.intensity, dt, tau, rng)
        else:
            draw = waits_for_noise if self.for_noise else draw_waits
            wait, weight = draw(self.intensity, tau, rng)
        rows, parent, wait, tau, weight = _survivors(parent, wait, tau, weight)
        start = start.take(parent, axis=0)
        if len(rows) == 0:
            return Node(parent, wait, tau, start, start, np.empty(0), weight)
        if self.steps:
            states, discount = self.problem.stepped_leg(start, counts[rows], dt, rng)
        else:
            states, discount = self.problem.leg(start, wait, rng)
        price, gap = self.problem.gap(tau, states)
        weight *= discount * self.problem.premium_rate(states, price)
        taper = tau / self.problem.maturity if self.taper else None
        gap = gap if taper is None else gap / taper
        return Node(parent, wait, tau, start, states, gap, weight, taper)


def tree_value(tree: Tree, node: Node, factor: Factor, bandwidth: float) -> Array:
    """Each particle's estimate of a tree rooted at this node, without the tree's coefficient."""
    value = factor(node, len(tree), bandwidth)
    for subtree, child in zip(tree, node.children, strict=False):
        value = _times_child(value, child.parent, tree_value(subtree, child, factor, bandwidth))
    return value


@jit
def _times_child(value: Array, parent: Indices, child_value: Array) -> Array:
    """The product is zero for a particle whose child never interacted."""
    product = np.zeros(len(value))
    for c in range(len(parent)):
        row = np.uintp(parent[c])  # unsigned, so no test for a negative index is compiled
        product[row] = value[row] * child_value[c]
    return product


@jit
def _rows_between(gap: Array, low: float, high: float) -> Indices:
    rows, count = np.empty(len(gap), np.intp), 0
    for p in range(len(gap)):
        rows[np.uintp(count)] = p  # always written, kept by counting: no branch to mispredict
        count += (gap[p] > low) & (gap[p] < high)
    return rows[:count]


@jit
def _survivors(parent: Indices, wait: Array, tau: Array, weight: Array) -> tuple[np.ndarray, ...]:
    """The rows that interact before expiry, then the inputs packed to them in place; τ is cut."""
    rows, parents, n = np.empty_like(parent), np.empty_like(parent), np.uintp(0)
    for p in range(len(tau)):
        waited, left = wait[p], tau[p] - wait[p]
        rows[n], parents[n], wait[n], tau[n], weight[n] = p, parent[p], waited, left, weight[p]
        n += np.uintp(left > 0)
    return rows[:n], parents[:n], wait[:n], tau[:n], weight[:n]
