"""Particles with no bandwidth: the delta functions are integrated exactly.

Given the variance path the log spot is Gaussian, so a particle with children can be put on the
edge g = 0 and weighted by the density of landing there. Prices are in units of the strike.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy.fft import idct
from scipy.special import ndtri

from .._models.black_scholes import BlackScholesProblem
from .._models.heston import HestonProblem
from .._numerics import Array, Arrays, exp, jit, normal_cdf, normal_pdf, whole_number
from .._numerics.blocks import SCRAMBLE, in_parallel, stream
from .._numerics.sobol import scramble, sobol_chunks
from .._problem import Contract, Problem, premium_rate
from .._problem.trees import Tree, child_budgets, coefficient, trees
from .method import Estimate, Method

SCRAMBLES = 32
Conditionable = BlackScholesProblem | HestonProblem


@dataclass(frozen=True)
class Conditioned(Method):
    """Particles with exact delta functions, driven by scrambled Sobol points. The default.

    It reaches order 4 under Black-Scholes and order 3 under Heston. ``paths`` is rounded up to
    32 times a power of two, and the standard errors come from 32 independent scrambles.

    :param steps: Under Heston, the number of variance steps in each leg. Left out, it follows the
        mean reversion and the volatility of variance, from 8 to 2,000. The standard errors
        leave out the bias of these steps, so raise ``steps`` when you raise ``paths``.
    """

    steps: int | None = None

    _default_paths: ClassVar[int] = 2**15
    _follows_one_boundary: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.steps is not None:
            object.__setattr__(self, "steps", whole_number("steps", self.steps, 1, 2000))

    def _adapt(self, problem: Conditionable) -> Problem:
        """Return the problem unchanged. Raises ValueError if the correlation is beyond ±0.99."""
        if abs(rho := problem.correlation) > 0.99:
            raise ValueError(
                f"with rho={rho:g} the variance path leaves the spot almost no density to "
                "condition on (the limit is |rho| ≤ 0.99); use method=Kernel() or reference_price"
            )
        return problem

    def _estimate(self, problem: Conditionable, order: int, paths: int, seed: int) -> Estimate:
        """Return terms 1 to ``order``, with standard errors from 32 scrambled Sobol sets."""
        system = _EdgeParticles(problem, order, self.steps)
        digits = max(math.ceil(math.log2(paths / SCRAMBLES)), 0)
        block = 2 ** min(13, int(math.log2(2**19 / system.dimensions)))
        size = min(2**digits, block)
        together = min(block // size, SCRAMBLES)
        shape = (SCRAMBLES // together, together, system.dimensions)
        keys = stream(seed, SCRAMBLE, 0).integers(2**64, size=shape, dtype=np.uint64)

        def sums_of_scrambles(job: tuple[np.ndarray, int]) -> tuple[int, Array]:
            points, group = job
            terms = system.terms(scramble(points, digits, keys[group]))
            return group, terms.reshape(order, together, size).sum(axis=2).T

        chunks = sobol_chunks(system.dimensions, digits, size)
        jobs = ((points, group) for points in chunks for group in range(len(keys)))
        totals = np.zeros((len(keys), together, order))
        count = len(keys) * 2**digits // size
        on_one_thread = SCRAMBLES * 2**digits * system.dimensions <= 2**17
        for group, sums in in_parallel(sums_of_scrambles, jobs, count, "paths", on_one_thread):
            totals[group] += sums
        means = totals.reshape(SCRAMBLES, order) * (problem.strike / 2**digits)
        stderr = np.std([means, means.cumsum(axis=1)], axis=1, ddof=1) / math.sqrt(SCRAMBLES)
        paths = SCRAMBLES * 2**digits
        return Estimate(means.mean(axis=0), stderr[0], stderr[1], np.zeros(order), paths)


@dataclass
class _Node:
    """One leg for every path. A *jet* is a value and its first two derivatives in a log spot."""

    leaf: Array  # weight × E[C θ(g)], as a jet in the leg's start
    landing: Array  # weight × density × C / |g'| at the edge, as a jet in the leg's end
    score: Array  # ∂ log(density) / ∂ start
    curvature: Array  # g''/g' and g'''/g' at the edge
    slope: Array  # g' at the edge
    children: list["_Node"] = field(default_factory=list)


def _tree_jet(tree: Tree, node: _Node, derivatives: int) -> list[Array]:
    """Return a tree's value, without its coefficient, and its derivatives in the leg's start."""
    if not tree:
        return list(node.leaf[: derivatives + 1])
    k = len(tree)
    f = list(node.landing[:k])
    for subtree, child in zip(tree, node.children, strict=False):
        f = _product(f, _tree_jet(subtree, child, k - 1))
    if k == 1:  # ∫ δ(g) F dx = F / |g'|; up to order 4 only such a node is differentiated
        return [f[0], f[0] * node.score] if derivatives else f
    g2, g3 = node.curvature
    if k == 2:  # ∫ δ'(g) F dx = -(F / g')' / |g'|
        return [(f[0] * g2 - f[1]) / node.slope]
    return [(f[2] - 3 * f[1] * g2 + f[0] * (3 * g2**2 - g3)) / node.slope**2]


def _product(a: list[Array], b: list[Array]) -> list[Any]:
    """Return the jet of the product of two functions, from their jets, by Leibniz's rule."""
    return [sum(math.comb(n, k) * a[n - k] * b[k] for k in range(n + 1)) for n in range(len(a))]


class _EdgeParticles:
    """Families whose particles land on the edge, driven by given uniform numbers."""

    def __init__(self, problem: Conditionable, order: int, steps: int | None) -> None:
        self.problem = problem
        self.order = order
        self.maturity = problem.maturity
        self.contract = problem.contract._replace(strike=1.0)
        self.edge = problem.edge()
        self.x = math.log(problem.spot / problem.strike)
        usual = problem.variance_steps
        self.steps = (steps or usual) if usual else 0
        self.dimensions = order * (1 + self.steps)

        # A spot near the edge meets it within the time that it takes to diffuse that far.
        today = np.array([problem.maturity]), np.array([problem.variance_today])
        distance = abs(self.edge(*today)[0, 0] - self.x)
        typical = problem.gaussian_leg(today[1], today[0], np.zeros((self.steps, 1)))[1][0]
        self.crowding = math.asinh(1 / min(max(distance / typical, 1e-6), 1e3))

    def terms(self, uniforms: Array) -> Array:
        """Return each path's estimate of each term, from its column of uniform numbers."""
        order = self.order
        paths = uniforms.shape[1]
        # The best Sobol coordinates go to the times, then to each leg's total variance shock.
        normals = np.empty((0, order, paths))
        if self.steps:
            normals = ndtri(uniforms[order:]).reshape(self.steps, order, paths)
            normals = idct(normals, axis=0, norm="ortho")
        draws = [(uniforms[i], np.ascontiguousarray(normals[:, i])) for i in range(order)]
        start = [np.full(paths, a) for a in (self.x, self.problem.variance_today, self.maturity)]
        root = self._grow(start, order, draws, 0)
        terms = np.zeros((order, paths))
        for n, term in enumerate(terms, start=1):
            term += sum(float(coefficient(tree)) * _tree_jet(tree, root, 0)[0] for tree in trees(n))
        return terms

    def _grow(self, start: list[Array], budget: int, draws: list[Any], draw: int) -> _Node:
        """Return the node that one leg reaches, with descendants for trees of ``budget`` nodes."""
        x, v, tau = start
        uniform, normals = draws[draw]
        wait, tau, weight = _smooth_waits(tau, uniform, self.crowding if draw == 0 else 0.0)
        mean, deviation, v = self.problem.gaussian_leg(v, wait, normals)
        edge = self.edge(tau, v)
        leaf, landing, score = _landing_jets(
            self.contract, (x + mean, deviation), wait, weight, edge
        )
        node = _Node(leaf, landing, score, edge[2:], self.contract.sign * edge[1])
        # Legs need be independent only within a tree. Up to order 4 no tree uses a draw twice if
        # first children take the next one and later children count back from the last.
        for j, child_budget in enumerate(child_budgets(budget)):
            child_draw = self.order - j if j else draw + 1
            node.children.append(self._grow([edge[0], v, tau], child_budget, draws, child_draw))
        return node


@jit
def _smooth_waits(tau: Array, uniform: Array, crowding: float) -> Arrays:
    """Return (wait, time left, weight). The wait τU²(2 - U) cancels the 1/√wait in weights."""
    wait, left, weight = np.empty(len(tau)), np.empty(len(tau)), np.empty(len(tau))
    for p in range(len(tau)):
        u = uniform[p]
        stretch = 1.0
        if crowding > 0:
            grown = exp(crowding * u)
            full = exp(crowding) - exp(-crowding)
            u, stretch = (grown - 1 / grown) / full, crowding * (grown + 1 / grown) / full
        u = min(max(u, 1e-9 if crowding > 0 else 1e-5), 1 - 1e-9)  # shorter legs drown in rounding
        wait[p] = tau[p] * u * u * (2 - u)
        left[p] = tau[p] * (1 - u) * (1 + u - u * u)
        weight[p] = tau[p] * u * (4 - 3 * u) * stretch
    return wait, left, weight


@jit
def _landing_jets(
    contract: Contract, law: Arrays, wait: Array, weight: Array, edge: Array
) -> Arrays:
    """Return a node's ``leaf``, ``landing`` and ``score``, from the Gaussian law of its leg."""
    sign, r, y, _ = contract
    mean, deviation = law
    b = edge[0]
    slope = edge[1]
    leaf, landing, score = np.empty((3, len(b))), np.empty((3, len(b))), np.empty(len(b))
    for p in range(len(b)):
        s = max(deviation[p], 1e-30)
        w = weight[p] * exp(-r * wait[p])
        z = (b[p] - mean[p]) / s
        density = normal_pdf(z) / s
        score[p] = z / s
        c, c1 = premium_rate(contract, exp(b[p]))  # at the edge, where C'' = C'

        stock = sign * y * exp(mean[p] + s * s / 2) * normal_cdf(sign * (s - z))
        leaf[0, p] = w * (stock - sign * r * normal_cdf(-sign * z))
        leaf[1, p] = w * (stock + sign * density * c)
        leaf[2, p] = w * (stock + sign * density * (c1 + c * z / s))

        mass = w * density / slope[p]
        landing[0, p] = mass * c
        landing[1, p] = mass * (c1 - c * z / s)
        landing[2, p] = mass * (c1 * (1 - 2 * z / s) + c * (z * z - 1) / s**2)
    return leaf, landing, score
