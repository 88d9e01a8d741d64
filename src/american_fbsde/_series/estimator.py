"""The paper's estimator, for any model and any order: a leg, a node's factor, and the recursion.

A particle moves until its clock rings. That stretch is a *leg*, and its end is a *node*, which
has the gap g and the weight w = exp(∫λ) / λ × discount × C. Children start afresh from the node.

Each node estimates the terms of the premium, counted from the start of its leg, as a power series
Y(ε). If its independent children give Y₁(ε), Y₂(ε), …, then

    Y(ε) = ε w Σₖ (-1)ᵏ θ⁽ᵏ⁾(g) / k! × Y₁(ε) ⋯ Yₖ(ε).

This is the Taylor series of ε w θ(g - Y), with an independent copy for each factor of Y. Written
out, its coefficient of εⁿ is the paper's sum over the trees with n nodes.

Every array has one entry for each particle of a block, so NumPy runs many families at once.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from .._numerics import Array, Indices, Random, jit, normal_cdf, normal_pdf
from .._problem import Problem
from .._problem.trees import Tree
from .clocks import Clock


@dataclass
class Node:
    """The ends of one leg. A particle that met expiry first has the weight 0 and the gap -∞."""

    start: Array  # the state in which the leg began
    wait: Array  # the length of the leg
    tau: Array  # the time to expiry at its end
    states: Array
    gap: Array
    weight: Array
    children: list["Child"] = field(default_factory=list)


@dataclass
class Child:
    """The children in one place of the birth order. Only some of the parents need one."""

    node: Node
    parents: Indices  # for each child, the row of its parent
    elders: Indices  # and the row of its elder sibling, if it is not the first child


Leg = Callable[[Array, Array, int], Node]  # from (tau, states, the most children it may have)
Factor = Callable[[Node, int], Array]  # from (node, k)


def leg(
    problem: Problem, clock: Clock, rng: Random, tau: Array, start: Array, children: int
) -> Node:
    """Move each particle until its clock rings, and return the node that it reaches."""
    rang, wait, states, weight = clock(problem, rng, tau, start, children)
    left = tau.take(rang) - wait
    gap = left  # it stays empty if no clock rang, since a model need not take empty arrays
    if len(rang):
        price, gap = problem.gap(left, states)
        weight *= problem.premium_rate(states, price)
    if len(rang) == len(tau):
        return Node(start, wait, left, states, gap, weight)
    return Node(start, *_with_expired(tau, start, rang, (wait, left, states, gap, weight)))


def grow(leg: Leg, tau: Array, start: Array, order: int, reach: float, least_gap: float) -> Node:
    """Simulate a family from each start, with enough particles for the terms up to ``order``.

    Two cuts save work. The kernel is negligible beyond ``reach``, so a node that far from the edge
    has no children. And a child whose gap is below ``least_gap`` is worth nothing as a leaf, so if
    it has no children either, its younger siblings would only be multiplied by zero.
    """
    node = leg(tau, start, order - 1)
    if order == 1:
        return node
    parents = elders = np.flatnonzero(np.abs(node.gap) < reach)
    for k in range(1, order):
        # The factors of a product are sorted by order, so the k-th has at most a k-th of the rest.
        own_order = (order - 1) // k
        starts = node.tau.take(parents), node.states.take(parents, axis=0)
        child = grow(leg, *starts, own_order, reach, least_gap)
        node.children.append(Child(child, parents, elders))
        elders = np.flatnonzero(child.gap >= min(least_gap, -reach if own_order > 1 else 0))
        parents = parents.take(elders)
    return node


def factor(node: Node, k: int, h: float, smooth_leaves: bool = False) -> Array:
    """Return w θ⁽ᵏ⁾(g), for the particles that have at least k children.

    A Gaussian of standard deviation h stands for θ′ = δ. The Heaviside function θ itself stays
    sharp, as in the paper, unless ``smooth_leaves`` is set.
    """
    if k > 0:
        return weighted_kernel(node.weight, node.gap, node.children[k - 1].parents, k, h)
    if smooth_leaves:
        return _weighted_normal_cdf(node.weight, node.gap, h)
    return node.weight * (node.gap > 0)


def terms_of(node: Node, order: int, factor: Factor) -> Array:
    """Return each particle's estimates of terms 1 to ``order``, with a row for each term."""
    terms = np.zeros((order, len(node.gap)))
    terms[0] = factor(node, 0)
    series: list[Array] = []  # Y₁ to Yₖ, for the particles that have a k-th child
    for k, child in enumerate(node.children[: order - 1], start=1):
        series = [Y.take(child.elders, axis=1) for Y in series]
        series.append(terms_of(child.node, (order - 1) // k, factor))
        carried = factor(node, k)
        for orders, coefficient in _products(k, order - 1):
            product = coefficient * carried
            for Y, n in zip(series, orders, strict=True):
                product *= Y[n - 1]
            _add_at(terms[sum(orders)], child.parents, product)
    return terms


@cache
def _products(k: int, highest: int) -> list[tuple[tuple[int, ...], float]]:
    """Return the ways to take one term from each of k series, up to the ``highest`` total order.

    The series have the same law, so only falling orders are listed. Each comes with (-1)ᵏ / k!
    times the number of its rearrangements.
    """
    falling = combinations_with_replacement(range(highest - k + 1, 0, -1), k)
    return [
        (orders, (-1) ** k / math.prod(map(math.factorial, Counter(orders).values())))
        for orders in falling
        if sum(orders) <= highest
    ]


def tree_value(node: Node, tree: Tree, factor: Factor) -> Array:
    """Return the part of a term that one tree makes, without its coefficient, for each particle."""
    if not tree:
        return factor(node, 0)
    product = np.ones(len(node.gap))
    for subtree, child in zip(tree, node.children, strict=False):
        product = product.take(child.elders) * tree_value(child.node, subtree, factor)
    value = np.zeros(len(node.gap))
    value[child.parents] = product * factor(node, len(tree))
    return value


# The rest of this file is compiled, for speed alone.


@jit
def _with_expired(tau: Array, start: Array, rang: Indices, found: tuple) -> tuple:
    """Return a node's arrays for all the particles, from those for the particles that rang."""
    wait, left, states = tau.copy(), np.zeros(len(tau)), start.copy()
    gap, weight = np.full(len(tau), -np.inf), np.zeros(len(tau))
    for i in range(len(rang)):
        p = np.uintp(rang[i])
        wait[p], left[p], gap[p], weight[p] = found[0][i], found[1][i], found[3][i], found[4][i]
        for column in range(states.shape[1]):
            states[p, column] = found[2][i, column]
    return wait, left, states, gap, weight


@jit
def weighted_kernel(weight: Array, gap: Array, rows: Indices, k: int, h: float) -> Array:
    """Return w θ⁽ᵏ⁾(g) in these rows, for k ≥ 1: δ = φ(g/h) / h, δ′ = -g/h² δ, and so on.

    In general θ⁽ᵏ⁾(g) is Heₖ₋₁(-g/h) φ(g/h) / hᵏ, where He are Hermite's polynomials.
    """
    z, value = np.empty(len(rows)), np.empty(len(rows))
    scale, inverse = h**-k, 1 / h
    for p in range(len(rows)):
        row = np.uintp(rows[p])  # unsigned, so that no test for a negative index is compiled
        z[p], value[p] = gap[row] * inverse, weight[row] * scale
    for p in range(len(rows)):
        value[p] *= normal_pdf(z[p])
    if k > 1:
        lower = np.zeros(len(rows))
        for m in range(k - 1):
            for p in range(len(rows)):
                lower[p], value[p] = value[p], -z[p] * value[p] - m * lower[p]
    return value


@jit
def _weighted_normal_cdf(weight: Array, gap: Array, h: float) -> Array:
    value = np.empty(len(gap))
    for p in range(len(gap)):
        value[p] = weight[p] * normal_cdf(gap[p] / h)
    return value


@jit
def _add_at(total: Array, rows: Indices, values: Array) -> None:
    for p in range(len(rows)):
        total[np.uintp(rows[p])] += values[p]
