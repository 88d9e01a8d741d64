"""The estimator of estimator.py, compiled for Black-Scholes up to order 4.

It works on tiles of families that stay in the processor's cache, and its loops have no branches,
so they vectorise. At order 4 a family has at most seven nodes, numbered like this:

    0 ─┬─ 1 ─┬─ 2 ─── 3
       │     └─ 4
       ├─ 5
       └─ 6
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._numerics import Array, Arrays, exp, inline, jit, normal_pdf
from .._numerics.lanes import LANES, fill_normal, fill_uniform
from .._numerics.special import scaled_normal_tail
from .._problem import Contract, premium_rate
from .by_parts import jets_at, moved_kernel, score_and_precision
from .clocks import Timer, draw_waits

HIGHEST_ORDER = 4
TILE = 1024
PARENT = (0, 0, 1, 2, 1, 0, 0)
FIRST_TERM = (1, 2, 3, 4, 4, 3, 4)  # that needs each node
# The forks, which are the nodes with two or three children: the node, and then its children.
FORKS = np.array([(0, 1, 5, 0), (1, 2, 4, 0), (0, 1, 5, 6)])  # a child 0 stands for none
TREES = 8  # of terms 1 to 4, in the order in which theory.trees lists them
X, TAU, GAP, WEIGHT = range(4)  # the rows that describe a particle; X is the log spot


class Setting(NamedTuple):
    contract: Contract
    law: tuple[float, float]  # the drift and the volatility of the log spot
    today: tuple[float, float]  # the log spot and the maturity
    timer: Timer
    order: int
    reach: float
    by_parts: tuple[bool, bool]  # in terms 3 and 4
    by_trees: bool  # whether the sum of each tree is wanted


@jit
def sums_of_families(setting: Setting, trials: Array, paths: int, lanes: np.ndarray) -> Arrays:
    """Simulate so many families, and read them at each row of four bandwidths in ``trials``.

    Returns the sums that a Tally holds, of shape (trials, 4, 3), and the sum of each tree.
    """
    sums, tree_sums = np.zeros((len(trials), 4, 3)), np.zeros((len(trials), TREES))
    nodes = np.zeros((7, 4, TILE))  # for the families whose root is within reach of the edge
    work, chosen = np.empty((7, TILE + LANES)), np.empty(TILE, np.uintp)
    trees = np.zeros((TREES + 2, TILE))  # the last two rows are for working
    for first in range(0, paths, TILE):
        count = min(TILE, paths - first)
        work[X, :count], work[TAU, :count] = setting.today
        _legs(setting, count, work, lanes)
        near = _keep_near_roots(setting.reach, count, work, nodes[0], sums, tree_sums)
        for node in (1, 2, 3, 4, 5, 6):
            if FIRST_TERM[node] <= setting.order:
                _grow(setting, node, near, nodes, work, chosen, lanes)
        jets = [_jets_of_fork(setting, near, nodes, fork) for fork in range(len(FORKS))]
        for trial in range(len(trials)):
            _tree_values(setting, near, nodes, jets, trials[trial], trees)
            _add_to_sums(near, trees, sums[trial])
            if setting.by_trees:
                _add_to_tree_sums(near, trees, tree_sums[trial])
    return sums, tree_sums


@jit
def _legs(setting: Setting, count: int, work: Array, lanes: np.ndarray) -> None:
    """Move the particles in ``work`` by one leg, in place. One that meets expiry has no weight."""
    sign, r, y, strike = setting.contract
    drift, sigma = setting.law
    log_strike = math.log(strike)
    x, tau, gap, weight = work[X], work[TAU], work[GAP], work[WEIGHT]
    wait, normal = work[4], work[5]
    fill_uniform(lanes, count, wait)
    fill_normal(lanes, count, normal)
    draw_waits(setting.timer, count, tau, wait, weight)
    for p in range(count):
        rang = wait[p] < tau[p]
        length = wait[p] if rang else 0.0
        x[p] += drift * length + sigma * math.sqrt(length) * normal[p]
        tau[p] -= length
        weight[p] *= exp(-r * length) if rang else 0.0
    for p in range(count):
        spot = exp(x[p])
        deviation = sigma * math.sqrt(tau[p])
        d2 = (x[p] - log_strike + drift * tau[p]) / deviation
        d1 = d2 + deviation
        stock, cash = spot * exp(-y * tau[p]), strike * exp(-r * tau[p])
        bell = cash * exp(-0.5 * d2 * d2)  # which equals stock × exp(-d1² / 2)
        stock_tail, cash_tail = bell * scaled_normal_tail(d1), bell * scaled_normal_tail(d2)
        stock = stock_tail if sign * d1 < 0 else stock - stock_tail
        cash = cash_tail if sign * d2 < 0 else cash - cash_tail
        # Beyond the reach only the gap's sign matters, and a bound keeps the kernel finite.
        limit = setting.reach
        gap[p] = min(max(sign * ((spot - stock) - (strike - cash)), -limit), limit)
        weight[p] *= premium_rate(setting.contract, spot)[0]


@inline
def _leaf(node: Array, p: int) -> float:
    """Return w θ(g)."""
    return node[WEIGHT, p] if node[GAP, p] > 0 else 0.0


@inline
def _is_near(node: Array, p: int, reach: float) -> bool:
    """Return whether particle p has a weight, and a gap that the kernel reaches."""
    return (node[WEIGHT, p] != 0) & (abs(node[GAP, p]) < reach)


@jit
def _keep_near_roots(
    reach: float, count: int, work: Array, roots: Array, sums: Array, tree_sums: Array
) -> Any:
    """Copy the roots that need children, and return their number. The rest have term 1 alone."""
    near = np.uintp(0)
    total = 0.0
    squares = 0.0
    for p in range(count):
        for row in range(4):  # always written, and kept by counting: no branch to mispredict
            roots[row, near] = work[row, p]
        near += np.uintp(_is_near(work, p, reach))
        term = work[WEIGHT, p] * (work[GAP, p] >= reach)
        total += term
        squares += term * term
    for trial in range(len(sums)):
        sums[trial, 0, 0] += total
        sums[trial, 0, 1] += squares
        tree_sums[trial, 0] += total
        for n in range(4):
            sums[trial, n, 2] += squares
    return np.intp(near)


@jit
def _grow(
    setting: Setting,
    node: int,
    near: int,
    nodes: Array,
    work: Array,
    chosen: np.ndarray,
    lanes: np.ndarray,
) -> None:
    """Simulate this node in the families where it can matter. Elsewhere its weight is zero."""
    parent, own, needed = nodes[PARENT[node]], nodes[node], work[6]
    if node <= 3:
        for p in range(near):
            needed[p] = _is_near(parent, p, setting.reach)
    elif node == 4:  # a younger sibling matters only if the elder ones are worth something
        for p in range(near):
            needed[p] = _leaf(nodes[2], p)
    elif node == 5:
        for p in range(near):
            needed[p] = abs(_leaf(nodes[1], p)) + (setting.order > 3) * abs(_leaf(nodes[2], p))
    else:
        for p in range(near):
            needed[p] = _leaf(nodes[1], p) * _leaf(nodes[5], p)
    count = np.uintp(0)
    for p in range(near):
        chosen[count], work[X, count], work[TAU, count] = p, parent[X, p], parent[TAU, p]
        count += np.uintp(needed[p] != 0)
    _legs(setting, np.intp(count), work, lanes)
    for p in range(near):
        own[WEIGHT, p] = 0.0
    for i in range(count):
        for row in range(4):
            own[row, chosen[i]] = work[row, i]


@jit
def _jets_of_fork(setting: Setting, near: int, nodes: Array, fork: int) -> tuple:
    """Return a fork's number of children, the families in which it counts, and their jets."""
    in_term_3, in_term_4 = setting.by_parts
    if not (in_term_4 or (in_term_3 and fork == 0)):
        near = 0  # no term integrates this fork by parts, so no family needs its jets
    node, children = FORKS[fork, 0], FORKS[fork, 1:]
    k = 3 if children[2] else 2
    own, youngest = nodes[node], nodes[children[k - 1]]
    families = np.empty(near, np.uintp)
    count = np.uintp(0)
    for p in range(near):
        families[count] = p
        count += np.uintp((youngest[WEIGHT, p] != 0) & (youngest[GAP, p] > 0))
    x, tau, score, precision = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        p = families[i]
        start, life = (nodes[0, X, p], nodes[0, TAU, p]) if node else setting.today
        x[i], tau[i] = own[X, p], own[TAU, p]
        first, second = score_and_precision(setting.law, x[i] - start, life - tau[i])
        score[i], precision[i] = -first, second
        for child in children[:k]:
            change, wait = nodes[child, X, p] - x[i], tau[i] - nodes[child, TAU, p]
            first, second = score_and_precision(setting.law, change, wait)
            score[i] += first
            precision[i] += second
    jets = jets_at(setting.contract, setting.law[1], (x, tau, score, precision))
    return k, families[:count], jets


@jit
def _tree_values(
    setting: Setting, near: int, nodes: Array, jets: list, bandwidths: Array, trees: Array
) -> None:
    """Fill ``trees`` with each family's value of each tree, times the tree's coefficient."""
    n0, n1, n2, n3 = nodes[0], nodes[1], nodes[2], nodes[3]
    n4, n5, n6 = nodes[4], nodes[5], nodes[6]
    for p in range(near):
        trees[0, p] = _leaf(n0, p)
    if setting.order < 2:
        return
    s = 1 / bandwidths[1]
    for p in range(near):
        trees[1, p] = -_delta(n0, p, s) * _leaf(n1, p)
    if setting.order < 3:
        return
    # A fork's row first holds the fork's own factor, and is then multiplied by its other nodes.
    s = 1 / bandwidths[2]
    for p in range(near):
        root = _delta(n0, p, s)
        trees[2, p] = root * _delta(n1, p, s) * _leaf(n2, p)
        trees[3, p] = -n0[GAP, p] * s * s * root
    if setting.by_parts[0]:
        _move_kernel(setting, n0, jets[0], bandwidths[2], trees[3])
    for p in range(near):
        trees[3, p] *= _leaf(n1, p) * _leaf(n5, p) / 2
    if setting.order < 4:
        return
    s = 1 / bandwidths[3]
    root = trees[TREES]
    child = trees[TREES + 1]
    for p in range(near):
        root[p], child[p] = _delta(n0, p, s), _delta(n1, p, s)
    for p in range(near):
        trees[4, p] = -root[p] * child[p] * _delta(n2, p, s) * _leaf(n3, p)
    for p in range(near):
        z = n0[GAP, p] * s
        trees[5, p] = -n1[GAP, p] * s * s * child[p]
        trees[6, p] = -z * s * root[p]
        trees[7, p] = (z * z - 1) * s * s * root[p]
    if setting.by_parts[1]:
        _move_kernel(setting, n1, jets[1], bandwidths[3], trees[5])
        _move_kernel(setting, n0, jets[0], bandwidths[3], trees[6])
        _move_kernel(setting, n0, jets[2], bandwidths[3], trees[7])
    for p in range(near):
        trees[5, p] *= -root[p] * _leaf(n2, p) * _leaf(n4, p) / 2
    for p in range(near):
        trees[6, p] *= -child[p] * _leaf(n2, p) * _leaf(n5, p)
    for p in range(near):
        trees[7, p] *= -_leaf(n1, p) * _leaf(n5, p) * _leaf(n6, p) / 6


@inline
def _delta(node: Array, p: int, inverse_h: float) -> float:
    """Return w δ(g)."""
    return node[WEIGHT, p] * inverse_h * normal_pdf(node[GAP, p] * inverse_h)


@jit
def _move_kernel(setting: Setting, node: Array, fork: tuple, h: float, out: Array) -> None:
    """Replace w θ⁽ᵏ⁾(g) by its stand-in by parts, in the families where the fork counts."""
    k, families, jets = fork
    moved = moved_kernel(setting.contract.strike, k, np.full(len(families), h), jets)
    for i in range(len(families)):
        out[families[i]] = node[WEIGHT, families[i]] * moved[i]


@jit
def _add_to_sums(near: int, trees: Array, sums: Array) -> None:
    """Add each term, its square and the square of its partial sum to ``sums``, in place."""
    s1 = s2 = s3 = s4 = q1 = q2 = q3 = q4 = r2 = r3 = r4 = 0.0
    for p in range(near):
        t1 = trees[0, p]
        t2 = trees[1, p]
        t3 = trees[2, p] + trees[3, p]
        t4 = (trees[4, p] + trees[5, p]) + (trees[6, p] + trees[7, p])
        s1, s2, s3, s4 = s1 + t1, s2 + t2, s3 + t3, s4 + t4
        q1, q2, q3, q4 = q1 + t1 * t1, q2 + t2 * t2, q3 + t3 * t3, q4 + t4 * t4
        r2, r3, r4 = r2 + (t1 + t2) ** 2, r3 + (t1 + t2 + t3) ** 2, r4 + (t1 + t2 + t3 + t4) ** 2
    for n, found in enumerate(((s1, q1, q1), (s2, q2, r2), (s3, q3, r3), (s4, q4, r4))):
        for column in range(3):
            sums[n, column] += found[column]


@jit
def _add_to_tree_sums(near: int, trees: Array, tree_sums: Array) -> None:
    """Add each tree's values over the families to ``tree_sums``, in place."""
    for p in range(near):
        for tree in range(TREES):
            tree_sums[tree] += trees[tree, p]
