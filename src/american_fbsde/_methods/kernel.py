"""The paper's estimator: branching particles with a Gaussian in place of the delta function."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._numerics import Array, jit, number, one_of, warn, weighted_kernel, whole_number
from .._numerics.blocks import ESTIMATE, PILOT, Tally, in_parallel, stream
from .._problem import Problem
from .._problem.trees import coefficient, trees
from .bandwidth import PILOT_PATHS, bandwidth_ladder, last_before_rise
from .clocks import NAMED_INTENSITIES
from .method import Estimate, Method
from .particles import Factor, Node, ParticleSystem, tree_value

REACH = 7.0  # bandwidths; a Gaussian there is 2e-11 of its peak
BLOCK = 2**17  # paths; long compiled calls keep the threads from queueing for the GIL


@dataclass(frozen=True)
class Kernel(Method):
    """The paper's branching particle estimator, for any model and orders up to 10.

    Its bias is of first order in the bandwidth, and is not part of the standard error.

    :param bandwidth: The standard deviation, in price units, of the Gaussian that stands for the
        delta function. Left out, the paper's rule chooses one for each order on pilot paths.
    :param intensity: A constant number of interactions a year, as in the paper, or a name.
        ``"late"``, ``"uniform"`` and ``"early"`` are λ = a / (T - t) with a = ½, 1 and 2;
        ``"squared"`` waits for the time left times the square of a uniform number.
    :param steps: Run the paper's literal scheme on this many time steps, with a Poisson draw at
        each. It needs a constant intensity. Left out, interaction times are exact.
    :param european: Under Heston, ``"expansion"`` replaces the exact European price by its
        expansion in the volatility of variance, in term 0 and in every gap.
    """

    bandwidth: float | None = None
    intensity: float | str = "uniform"
    steps: int | None = None
    european: str = "exact"

    _default_paths: ClassVar[int] = 10**6

    def __post_init__(self) -> None:
        store = object.__setattr__
        if self.bandwidth is not None:
            store(self, "bandwidth", number("bandwidth", self.bandwidth, 1e-20, 1e20))
        if isinstance(self.intensity, str):
            one_of("intensity, if not a number,", self.intensity, NAMED_INTENSITIES)
        else:
            store(self, "intensity", number("intensity", self.intensity, 1e-6, 1e6))
        if self.steps is not None:
            store(self, "steps", whole_number("steps", self.steps, 2, 100_000))
            if isinstance(self.intensity, str):
                raise ValueError("steps needs a constant intensity, such as intensity=2")
        one_of("european", self.european, ("exact", "expansion"))

    def _pose(self, problem: Problem) -> Problem:
        return problem if self.european == "exact" else problem.with_european_expansion()

    def _factor(self, problem: Any) -> Factor:
        return lambda node, children, h: weighted_kernel(node.weight, node.gap, children, h)

    def _estimate(self, problem: Problem, order: int, paths: int, seed: int) -> Estimate:
        run = KernelRun(problem, self, order, paths, seed)
        run.warn_of_heavy_tails()
        return estimate_from(run.tally(np.array([run.bandwidths])), run.bandwidths)


def estimate_from(tally: Tally, bandwidths: Array) -> Estimate:
    """From a tally of one rung."""
    terms, term_stderr, partial_sum_stderr = (rungs[0] for rungs in tally.estimates())
    if term_stderr[0] > 0 and not term_stderr.all():
        warn(
            f"no particle contributed to term {np.argmin(term_stderr) + 1}, so its 0 ± 0 means "
            "nothing; use more paths or a wider bandwidth"
        )
    return Estimate(terms, term_stderr, partial_sum_stderr, bandwidths, tally.paths)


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


@dataclass(frozen=True)
class KernelRun:
    """One simulation, cut into blocks that each have their own random stream."""

    problem: Problem
    method: Kernel
    order: int
    paths: int
    seed: int
    purpose: int = ESTIMATE

    @cached_property
    def bandwidths(self) -> Array:
        """One for each order from 1, which needs none."""
        chosen = np.full(self.order, self.method.bandwidth or 0.0)
        if self.method.bandwidth is None and self.order > 1:
            method, ladder = replace(self.method, steps=None), bandwidth_ladder(self.problem)
            pilot = replace(self, method=method, paths=PILOT_PATHS, purpose=PILOT)
            dispersion = pilot.tally(np.outer(ladder, np.ones(self.order))).estimates()[2]
            chosen = ladder[[last_before_rise(column) for column in dispersion.T]]
        chosen[0] = 0.0
        return chosen

    def tally(self, rungs: Array, shard: int = 0, shards: int = 1) -> Tally:
        """Sums over one shard's blocks. Each rung is a row of bandwidths, one for each order."""
        system = ParticleSystem(self.problem, self.method.intensity, self.method.steps)
        factor = self.method._factor(self.problem)
        # Costly paths come in smaller blocks, which bounds memory and the wait after Ctrl-C.
        work = max(self.problem.today.size, (self.method.steps or 0) // 64, 2 ** (self.order - 5))
        size = max(min(BLOCK // work, max(self.paths // 8, 2**13)), 16)
        # The literal scheme follows every particle, as the paper does.
        reach = math.inf if self.method.steps else REACH * rungs.max()

        def run_block(block: int) -> Tally:
            paths = min(size, self.paths - block * size)
            root = system.grow(paths, self.order, reach, stream(self.seed, self.purpose, block))
            return Tally.of(paths, np.array([_sums(_terms(root, factor, rung)) for rung in rungs]))

        blocks = range(-(-self.paths // size))[shard::shards]
        nothing = Tally.of(0, np.zeros((*rungs.shape, 3)))
        return sum(in_parallel(run_block, blocks, len(blocks), "paths"), nothing)

    def warn_of_heavy_tails(self) -> None:
        """A leg's weight has mean square (exp(λT) - 1) / (λT)² relative to a uniform time's."""
        if isinstance(self.method.intensity, str):
            return
        exposure = self.method.intensity * self.problem.maturity
        log_inflation = exposure + math.log(-math.expm1(-exposure) / exposure**2)
        if math.log(self.paths / 100) < self.order * log_inflation:
            warn(
                f"intensity × maturity = {exposure:.3g} gives weights so heavy-tailed that the "
                f"standard errors of {self.paths:,} paths through order {self.order} mean little; "
                "use intensity='uniform' or more paths"
            )


def _terms(root: Node, factor: Factor, bandwidths: Array) -> Array:
    """Each particle's estimate of each term: the sum over its trees."""
    terms = np.zeros((len(bandwidths), len(root.gap)))
    for n, bandwidth in enumerate(bandwidths.tolist(), start=1):
        for tree in trees(n):
            value = tree_value(tree, root, factor, bandwidth)
            _add_tree(terms[n - 1], float(coefficient(tree)), value)
    return terms
