"""What stands for θ^(k)(g) at a node with k children: a Gaussian kernel, tapered or not.

Under Black-Scholes its derivatives can be moved off it, by parts, before sampling.
"""

import math

import numpy as np

from .._models.black_scholes import BlackScholesProblem
from .._numerics import Array, Arrays, exp, jit, normal_cdf, normal_pdf
from .._problem import Contract, gap_jet, premium_rate
from .particles import Branch, Node


@jit
def weighted_kernel(weight: Array, gap: Array, k: int, h: float) -> Array:
    """The weight times θ^(k)(g) for k ≥ 1: δ = φ(g/h) / h, δ' = -g/h² δ, and so on.

    In general it is He_{k-1}(-g/h) φ(g/h) / h^k, where He are Hermite's polynomials.
    """
    value = np.empty(len(gap))
    scale, inverse = h**-k, 1 / h
    for p in range(len(gap)):
        value[p] = weight[p] * normal_pdf(gap[p] * inverse) * scale
    if k > 1:
        lower = np.zeros(len(gap))
        for m in range(k - 1):
            for p in range(len(gap)):
                lower[p], value[p] = value[p], -gap[p] * inverse * value[p] - m * lower[p]
    return value


@jit
def weighted_smooth_step(weight: Array, gap: Array, h: float) -> Array:
    """A leaf's θ(g), smoothed to N(g / h)."""
    value = np.empty(len(gap))
    for p in range(len(gap)):
        value[p] = weight[p] * normal_cdf(gap[p] / h)
    return value


def kernel_factor(particles: Branch | Node, children: int, h: float) -> Array:
    """The bandwidth h s gives θ^(k)(g) the value that h gives θ^(k)(g / s) / s^k."""
    weight, taper = particles.weight, particles.taper
    if taper is not None:
        weight = weight / taper**children
    return weighted_kernel(weight, particles.gap, children, h)


def smooth_leaf(leaves: Branch | Node, h: float) -> Array:
    income = weighted_smooth_step(leaves.weight, leaves.gap, h)
    return income if leaves.error is None else income + leaves.error


def plain_factor(branch: Branch, h: float) -> Array:
    """w θ^(k)(g), at a node with k children. About a guess, a leaf adds the guess's error."""
    if children := len(branch.children):
        return kernel_factor(branch, children, h)
    if branch.error is None:
        return branch.weight  # θ(g) = 1, since branch_of then keeps only leaves with g > 0
    return branch.weight * (branch.gap > 0) + branch.error


def by_parts_factor(problem: BlackScholesProblem, branch: Branch, h: float) -> Array:
    if (k := len(branch.children)) < 2:
        return plain_factor(branch, h)
    if "jets" not in branch.kept:
        law, legs = (problem.drift, problem.sigma), np.zeros((2, len(branch.rows)))
        _add_leg(legs, -1.0, law, branch.leg)
        for child in branch.children:
            _add_leg(legs, 1.0, law, child.leg)
        at_node = (branch.leg[1], branch.tau, *legs)
        branch.kept["jets"] = (*_jets(problem.contract, problem.sigma, at_node), legs[1])
    taper = np.ones(len(branch.rows)) if branch.taper is None else branch.taper
    strike = problem.contract.strike
    return branch.weight * _moved_kernel(strike, k, h * taper, branch.kept["jets"])


@jit
def _add_leg(legs: Array, side: float, law: tuple[float, ...], leg: Arrays) -> None:
    """Add a leg's score and precision: (log density)' and -(log density)'' in the node's x."""
    (drift, sigma), (start, end, wait) = law, leg
    for p in range(len(wait)):
        precision = 1 / (sigma**2 * wait[p])
        legs[0, p] += side * (end[p] - start[p] - drift * wait[p]) * precision
        legs[1, p] += precision


@jit
def _jets(contract: Contract, sigma: float, at_node: Arrays) -> Arrays:
    """g and its three derivatives, per unit of strike, and F'/F and F''/F."""
    log_spot, tau, score, precision = at_node
    sign, r, y, strike = contract
    n, log_strike = len(tau), math.log(strike)
    g, g1, g2, g3 = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    f1, f2 = np.empty(n), np.empty(n)
    for p in range(n):
        x = log_spot[p] - log_strike
        g[p], g1[p], g2[p], g3[p] = gap_jet(contract, x, tau[p], sigma**2 * tau[p])
    for p in range(n):
        rate, rate1 = premium_rate(Contract(sign, r, y, 1.0), exp(log_spot[p] - log_strike))
        premium_slope = rate1 / rate if rate != 0 else 0.0  # C'/C, and also C''/C
        f1[p] = premium_slope + score[p]
        f2[p] = premium_slope * (1 + 2 * score[p]) + score[p] ** 2 - precision[p]
    return g, g1, g2, g3, f1, f2


@jit
def _moved_kernel(strike: float, k: int, h: Array, jets: Arrays) -> Array:
    """What stands for θ^(k)(g), for k = 2 or 3.

    F is the premium rate times the densities of the legs that meet at the node. For any a, with
    m = 1 - a g', the integral of φ'(g) F equals that of m φ'(g) F - φ(g) (a F)'. The paper's
    choice is a = 1/g'; ours, g' / (g'² + c), tends to it as h → 0 and stays bounded.
    """
    gaps, slopes, bends, thirds, first_ratios, second_ratios, precision = jets
    value, scale = np.empty(len(h)), strike**-k
    for p in range(len(h)):
        g, g1, g2, g3 = gaps[p], slopes[p], bends[p], thirds[p]
        f1, f2, width = first_ratios[p], second_ratios[p], h[p] / strike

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
