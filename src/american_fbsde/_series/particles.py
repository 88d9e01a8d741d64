"""Branching particles that only run forward, and one sample of a tree from them.

Three parts: the clock that times a leg, the system of particles that serves every tree of every
order, and the product along a tree that makes a sample.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Array, Arrays, Indices, Random, exp, expm1, jit, take
from .._problem import Problem
from .._problem.trees import Tree, child_budgets, coefficient
from .guess import Guess

# A clock turns a standard exponential draw E = ∫λ into the wait until the next interaction, and
# into the factor exp(∫λ) / λ of the leg's weight, which is one over the density of that wait.
# These clocks have λ(t) = a / (T - t), so every particle interacts before expiry. With a = 1 the
# time is uniform.
_POWERS = {"late": 0.5, "uniform": 1.0, "early": 2.0}
NAMED_INTENSITIES = (*_POWERS, "squared")
Rings = tuple[Indices, Array, Array, Array]  # parent, wait, time then left, weight


def draw_waits(intensity: float | str, parent: Indices, tau: Array, rng: Random) -> Rings:
    """Start a clock from each listed row of ``tau``, and keep those that ring before expiry."""
    if isinstance(intensity, str):
        return _rings(0.0, _POWERS.get(intensity, 0.0), parent, tau, rng)
    return _rings(intensity, 0.0, parent, tau, rng)


def waits_for_noise(intensity: float | str, parent: Indices, tau: Array, rng: Random) -> Rings:
    """Waits and weights that give a tree the mean square that it has under this intensity.

    A constant intensity owes its noise to long waits that a small pilot would never draw.
    """
    if isinstance(intensity, str):
        return draw_waits(intensity, parent, tau, rng)
    parent, wait, tau, weight = draw_waits("uniform", parent, tau, rng)
    square = weight * np.exp(np.minimum(intensity * wait, 20.0)) / intensity
    return parent, wait, tau, np.sqrt(square)


@jit
def _rings(constant: float, a: float, parent: Indices, tau: Array, rng: Random) -> Rings:
    tau, draws = take(tau, parent), np.empty(len(parent))
    for p in range(len(draws)):
        draws[p] = rng.standard_exponential()
    wait, weight = _waits(constant, a, tau, draws)
    parents, n = np.empty_like(parent), np.uintp(0)
    for p in range(len(tau)):  # always written, kept by counting: no branch to mispredict
        waited, left = wait[p], tau[p] - wait[p]
        parents[n], wait[n], tau[n], weight[n] = parent[p], waited, left, weight[p]
        n += np.uintp(left > 0)
    return parents[:n], wait[:n], tau[:n], weight[:n]


@jit
def _waits(constant: float, a: float, tau: Array, draws: Array) -> Arrays:
    wait, weight = np.empty(len(draws)), np.empty(len(draws))
    if constant:
        for p in range(len(draws)):
            wait[p], weight[p] = draws[p] / constant, exp(draws[p]) / constant
    elif a:
        for p in range(len(draws)):
            wait[p] = -tau[p] * expm1(-draws[p] / a)
            weight[p] = exp(draws[p] * (1 - 1 / a)) * tau[p] / a
    else:  # "squared": the wait is τU² for a uniform U, which favours short legs
        for p in range(len(draws)):
            u = -expm1(-draws[p])
            wait[p], weight[p] = tau[p] * u * u, 2 * tau[p] * u
    return wait, weight


@jit
def draw_steps(intensity: float, dt: float, tau: Array, rng: Random) -> tuple[np.ndarray, ...]:
    """The paper's clock, a Poisson draw at every step: (steps taken, wait, weight)."""
    chance = -np.expm1(-intensity * dt)
    counts, wait, weight = np.empty(len(tau), np.intp), np.empty(len(tau)), np.empty(len(tau))
    for p in range(len(tau)):
        steps, left = 1, round(tau[p] / dt)
        while steps < left and rng.random() >= chance:
            steps += 1
        counts[p] = steps
        wait[p] = steps * dt if steps < left else np.inf
        weight[p] = dt * np.exp(intensity * dt * (steps - 1)) / chance
    return counts, wait, weight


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
    error: Array | None = None  # about a guess: a sample of V⁽⁰⁾ - Ĝ where the leg began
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
    guess: Guess | None = None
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
                if self.guess and len(rows):
                    _add_errors(child, node, rows, self.guess, rng)
                elif reach < np.inf:  # a child worth zero makes its later siblings pointless
                    lowest = -reach if child_budget > 1 or order > self.sharp_orders else 0.0
                    rows = _between(child.parent, child.gap, lowest, np.inf)
            return node

        life = np.array([self.problem.maturity])
        return descend(np.zeros(paths, np.intp), life, self.problem.today, order)

    def _interact(self, parent: Indices, tau: Array, start: Array, rng: Random) -> Node:
        """One leg from each listed row, kept if it ends before expiry.

        Its weight is w = exp(∫λ) / λ × D × C. The clock gives the first factor, the model the rest.
        """
        if self.steps:
            return self._interact_in_steps(parent, tau, start, rng, self.steps)
        draw = waits_for_noise if self.for_noise else draw_waits
        parent, wait, tau, weight = draw(self.intensity, parent, tau, rng)
        start = start.take(parent, axis=0)
        if len(parent) == 0:
            return Node(parent, wait, tau, start, start, np.empty(0), weight)
        states, gap, discounted_rate = self.problem.interaction(start, wait, tau, rng)
        weight *= discounted_rate  # D × C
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
        discounted_rate = discount * problem.premium_rate(states, price)
        return self._node(parent, wait, tau, start, states, gap, weight * discounted_rate)

    def _node(self, *columns: Any) -> Node:
        node = Node(*columns)
        if self.guess:
            node.gap = node.gap - self.guess.premium(node.tau, node.states)
        if self.taper:
            node.taper = node.tau / self.problem.maturity
            node.gap = node.gap / node.taper
        return node


def _add_errors(child: Node, node: Node, rows: Indices, guess: Guess, rng: Random) -> None:
    """As a leaf, a child counts even if it never interacts. Those join the end, with no weight."""
    silent = np.setdiff1d(rows, child.parent, assume_unique=True)
    zeros, start = np.zeros(len(silent)), node.states[silent]
    added = {"parent": silent, "start": start, "states": start, "taper": 1 + zeros}
    for name in ("parent", "wait", "tau", "start", "states", "gap", "weight", "taper"):
        if len(silent) and (column := getattr(child, name)) is not None:
            setattr(child, name, np.concatenate([column, added.get(name, zeros)]))
    child.error = guess.sampled_error(node.tau[child.parent], child.start, rng)


@jit
def _inverse(rows: Indices) -> Indices:
    inverse = np.empty(rows.max() + 1 if len(rows) else 0, np.intp)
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


Mask = NDArray[np.bool_]


@dataclass
class Branch:
    """The particles at one node of a tree: one from each family that counts for that tree.

    Most families are worth nothing for a given tree: a particle met expiry before it interacted, or
    a leaf lies outside the edge. That does not depend on the bandwidth, so they are set aside once.
    """

    node: Node
    rows: Indices
    gap: Array
    weight: Array
    children: list["Branch"]
    kept: dict[str, Arrays] = field(default_factory=dict)  # what a factor needs at every bandwidth

    @cached_property
    def taper(self) -> Array | None:
        return None if self.node.taper is None else self.node.taper.take(self.rows)

    @cached_property
    def error(self) -> Array | None:
        return None if self.node.error is None else self.node.error.take(self.rows)

    @cached_property
    def tau(self) -> Array:
        return self.node.tau.take(self.rows)

    @cached_property
    def leg(self) -> Arrays:
        """Where the leg that ends here began and ended, if the state is one number; its length."""
        node = self.node
        return _pick(self.rows, node.start.ravel(), node.states.ravel(), node.wait)


# (branch with k children, bandwidth) -> w θ^(k)(g), or something with that mean. See smoothing.py.
Factor = Callable[[Branch, float], Array]


def tree_value(branch: Branch, factor: Factor, bandwidth: float) -> Array:
    """The product of w θ^(k)(g) over the tree's nodes, for each family; k counts the children."""
    value = factor(branch, bandwidth)
    for child in branch.children:
        value = value * tree_value(child, factor, bandwidth)
    return value


def add_tree(term: Array, rows: Indices, tree: Tree, value: Array) -> None:
    """A term is the sum over its trees. Their coefficients are -1 in term 2; 1 and ½ in term 3."""
    _add(term, rows, float(coefficient(tree)), value)


@jit
def _add(term: Array, rows: Indices, coefficient: float, value: Array) -> None:
    for i in range(len(rows)):
        term[np.uintp(rows[i])] += coefficient * value[i]


def branch_of(tree: Tree, root: Node, sharp_leaves: bool) -> Branch:
    def follow(tree: Tree, node: Node, picked: tuple[Indices, Array, Array]) -> Branch:
        children = [
            follow(subtree, child, _below(picked[0], child.row_of_parent, child.gap, child.weight))
            for subtree, child in zip(tree, node.children, strict=False)
        ]
        return Branch(node, *picked, children)

    return follow(tree, root, _where(_counts(tree, root, sharp_leaves), root.gap, root.weight))


def _counts(tree: Tree, node: Node, sharp_leaves: bool) -> Mask:
    """Which particles are the root of a whole copy of the tree, with sharp leaves all inside."""
    if (key := (tree, sharp_leaves)) not in node.counts:
        only_inside = sharp_leaves and not tree and node.error is None
        found = node.gap > 0 if only_inside else np.ones(len(node.gap), bool)
        for subtree, child in zip(tree, node.children, strict=False):
            found = _with_child(found, child.parent, _counts(subtree, child, sharp_leaves))
        node.counts[key] = found
    return node.counts[key]


@jit
def _with_child(counts: Mask, parent: Indices, child_counts: Mask) -> Mask:
    """A particle whose child never interacted does not count."""
    both = np.zeros(len(counts), np.bool_)
    for c in range(len(parent)):
        row = np.uintp(parent[c])  # unsigned, so no test for a negative index is compiled
        both[row] = counts[row] & child_counts[c]
    return both


@jit
def _where(counts: Mask, gap: Array, weight: Array) -> tuple[np.ndarray, ...]:
    """The rows that count, with their gaps and weights."""
    rows, n = np.empty(len(counts), np.intp), np.uintp(0)
    for p in range(len(counts)):
        rows[n] = p  # always written, kept by counting: no branch to mispredict
        n += np.uintp(counts[p])
    return rows[:n], take(gap, rows[:n]), take(weight, rows[:n])


@jit
def _below(above: Indices, row_of_parent: Indices, gap: Array, weight: Array) -> tuple:
    """The rows of the children of these particles, with their gaps and weights."""
    rows = take(row_of_parent, above)
    return rows, take(gap, rows), take(weight, rows)


@jit
def _pick(rows: Indices, start: Array, end: Array, wait: Array) -> Arrays:
    return take(start, rows), take(end, rows), take(wait, rows)
