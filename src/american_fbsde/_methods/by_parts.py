"""The paper's Black-Scholes variant: derivatives are moved off the kernel before sampling."""

import math

import numpy as np

from .._models.black_scholes import BlackScholesProblem
from .._numerics import Array, Arrays, Indices, exp, jit, normal_pdf
from .._problem import Contract, gap_jet, premium_rate
from .particles import REACH, Node, plain_factor


def by_parts_factor(problem: BlackScholesProblem, node: Node, children: int, h: float) -> Array:
    if children < 2:
        return plain_factor(node, children, h)
    # A particle counts only if its last child interacted and the kernel reaches it.
    rows = node.children[children - 1].parent
    rows = rows[np.abs(node.gap[rows]) < REACH * h]
    law, legs = (problem.drift, problem.sigma), np.zeros((2, len(rows)))
    _add_leg(legs, rows, -1.0, law, _leg(node))
    for child in node.children[:children]:
        _add_leg(legs, _rows_of_children(child.parent, rows), 1.0, law, _leg(child))
    at_node = (node.states.ravel()[rows], node.tau[rows], *legs)
    value = np.zeros(len(node.gap))
    widths = h * (np.ones(len(rows)) if node.taper is None else node.taper[rows])
    moved = _moved_kernel(problem.contract, problem.sigma, children, widths, at_node)
    value[rows] = node.weight[rows] * moved
    return value


def _leg(node: Node) -> Arrays:
    return node.start.ravel(), node.states.ravel(), node.wait


@jit
def _rows_of_children(parent: Indices, rows: Indices) -> Indices:
    """Where each row stands in ``parent``, or -1 if its child never interacted. Both are sorted."""
    found, c = np.full(len(rows), -1), 0
    for i, row in enumerate(rows):
        while c < len(parent) and parent[c] < row:
            c += 1
        if c < len(parent) and parent[c] == row:
            found[i] = c
    return found


@jit
def _add_leg(legs: Array, rows: Indices, side: float, law: tuple[float, ...], leg: Arrays) -> None:
    """Add a leg's score and precision: (log density)' and -(log density)'' in the node's x."""
    (drift, sigma), (start, end, wait) = law, leg
    for i, p in enumerate(rows):
        if p >= 0:
            precision = 1 / (sigma**2 * wait[p])
            legs[0, i] += side * (end[p] - start[p] - drift * wait[p]) * precision
            legs[1, i] += precision


@jit
def _moved_kernel(contract: Contract, sigma: float, k: int, h: Array, at_node: Arrays) -> Array:
    """What stands for θ^(k)(g), for k = 2 or 3.

    F is the premium rate times the densities of the legs that meet at the node. For any a, with
    m = 1 - a g', the integral of φ'(g) F equals that of m φ'(g) F - φ(g) (a F)'. The paper's
    choice is a = 1/g'; ours, g' / (g'² + c), tends to it as h → 0 and stays bounded.
    """
    log_spot, tau, score, precision = at_node
    sign, r, y, strike = contract
    value, log_strike = np.empty(len(tau)), math.log(strike)
    scale = strike**-k
    for p in range(len(tau)):
        x, width = log_spot[p] - log_strike, h[p] / strike
        g, g1, g2, g3 = gap_jet(contract, x, tau[p], sigma**2 * tau[p])

        rate, rate1 = premium_rate(Contract(sign, r, y, 1.0), exp(x))
        premium_slope = rate1 / rate if rate != 0 else 0.0  # C'/C, and also C''/C
        f1 = premium_slope + score[p]  # F'/F
        f2 = premium_slope * (1 + 2 * score[p]) + score[p] ** 2 - precision[p]  # F''/F

        c = width**2 * precision[p]
        q = 1 / (g1**2 + c)
        a, m = g1 * q, c * q
        bend = (c - g1**2) * q**2  # da/dg'
        a1 = bend * g2
        a2 = bend * g3 + 2 * g1 * (g1**2 - 3 * c) * q**3 * g2**2
        once = a1 + a * f1  # (a F)'/F
        twice = a1 * once + a * (a2 + 2 * a1 * f1 + a * f2)  # (a (a F)')'/F
        m1 = -(a1 * g1 + a * g2)

        z = g / width
        phi = normal_pdf(z) / width
        phi1, phi2 = -z / width * phi, (z * z - 1) / width**2 * phi
        if k == 2:
            value[p] = scale * (m * phi1 - once * phi)
        else:  # the rule applied to φ''(g) F, and then to both of the parts that it leaves
            value[p] = scale * (m * m * phi2 - (2 * m * once + a * m1) * phi1 + twice * phi)
    return value
