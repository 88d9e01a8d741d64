"""The paper's estimator: branching particles with a Gaussian in place of the delta function."""

import math
import operator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np

from . import _bandwidth
from ._blocks import ESTIMATE, PILOT, Tally, in_parallel, stream
from ._checks import number, one_of, warn, whole_number
from ._clocks import NAMED_INTENSITIES
from ._heston import Heston
from ._jit import Array, jit
from ._method import Estimate, Method
from ._model import Model
from ._options import Option
from ._particles import Factor, Node, ParticleSystem, tree_value
from ._special import normal_pdf
from ._trees import coefficient, trees

MAX_ORDER = 10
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

    def _check(self, option: Option, model: Model, order: int) -> None:
        if order > MAX_ORDER:
            raise ValueError(f"Kernel goes up to order {MAX_ORDER}; Quadrature() goes further")
        if self.european != "exact" and not isinstance(model, Heston):
            raise ValueError("european='expansion' is for Heston; use european='exact'")

    def _european_today(self, option: Option, model: Model) -> float:
        return model._european_today(option, self.european)

    def _factor(self, option: Option, model: Model) -> Factor:
        return kernel_factor

    def _estimate(
        self, option: Option, model: Model, order: int, paths: int, seed: int
    ) -> Estimate:
        run = KernelRun(self, option, model, order, paths, seed)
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


def kernel_factor(node: Node, children: int, bandwidth: float) -> Array:
    """The node's weight times θ^(k)(gap), for k children."""
    return weighted_kernel(node.weight, node.gap, children, bandwidth)


@jit
def weighted_kernel(weight: Array, gap: Array, k: int, h: float) -> Array:
    """θ is the sharp step, and θ^(k)(g) = He_{k-1}(-g/h) φ(g/h) / h^k for Hermite's He."""
    value = np.empty(len(gap))
    if k == 0:
        for p in range(len(gap)):
            value[p] = weight[p] * (gap[p] > 0)
        return value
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

    method: Kernel
    option: Option
    model: Model
    order: int
    paths: int
    seed: int
    purpose: int = ESTIMATE

    @cached_property
    def system(self) -> ParticleSystem:
        method = self.method
        return ParticleSystem(
            self.option, self.model, method.intensity, method.steps, method.european
        )

    @cached_property
    def bandwidths(self) -> Array:
        """One for each order from 1, which needs none."""
        chosen = np.full(self.order, self.method.bandwidth or 0.0)
        if self.method.bandwidth is None and self.order > 1:
            ladder, dispersion = self.pilot()
            chosen = ladder[[_bandwidth.last_before_rise(column) for column in dispersion.T]]
        chosen[0] = 0.0
        return chosen

    def pilot(self) -> tuple[Array, Array]:
        """The ladder of bandwidths, and each partial sum's standard deviation a path on it."""
        method = replace(self.method, steps=None)
        pilot = replace(self, method=method, paths=_bandwidth.PILOT_PATHS, purpose=PILOT)
        if method == self.method:
            vars(pilot)["system"] = self.system  # share the tabulated European price
        ladder = _bandwidth.ladder(self.option, self.model)
        stderr = pilot.tally(np.outer(ladder, np.ones(self.order))).estimates()[2]
        return ladder, stderr * math.sqrt(pilot.paths)

    def tally(self, rungs: Array, shard: int = 0, shards: int = 1) -> Tally:
        """Sums over one shard's blocks. Each rung is a row of bandwidths, one for each order."""
        system, factor = self.system, self.method._factor(self.option, self.model)
        # Costly paths come in smaller blocks, which bounds memory and the wait after Ctrl-C.
        work = max(system.today.size, (self.method.steps or 0) // 64, 2 ** (self.order - 5))
        size = max(min(BLOCK // work, max(self.paths // 8, 2**13)), 16)
        # The literal scheme follows every particle, as the paper does.
        reach = math.inf if self.method.steps else REACH * rungs.max()

        def run_block(block: int) -> Tally:
            paths = min(size, self.paths - block * size)
            root = system.grow(paths, self.order, reach, stream(self.seed, self.purpose, block))
            return Tally.of(paths, np.array([_sums(_terms(root, factor, rung)) for rung in rungs]))

        blocks = range(-(-self.paths // size))[shard::shards]
        nothing = Tally.of(0, np.zeros((*rungs.shape, 3)))
        return reduce(operator.add, in_parallel(run_block, blocks, len(blocks), "paths"), nothing)

    def warn_of_heavy_tails(self) -> None:
        """A leg's weight has mean square (exp(λT) - 1) / (λT)² relative to a uniform time's."""
        if isinstance(self.method.intensity, str):
            return
        exposure = self.method.intensity * self.option.maturity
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
