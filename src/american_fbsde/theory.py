"""What the chapters show of the inside: trees, the kernel's expectation, the boundary."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ._models import problem_of
from ._models.black_scholes import BlackScholes
from ._numerics import RANGES, Array, instance, numbers_in, times_within, whole_number
from ._problem import Option
from ._problem.trees import coefficient, trees
from ._reference.black_scholes_grids import smoothed_terms
from ._reference.boundary_series import log_boundary_series, node_integrals, node_times, reading
from ._region.result import Solution

__all__ = ["boundary_series", "coefficient", "kernel_terms", "rounds", "trees"]


def kernel_terms(
    option: Option, model: BlackScholes, bandwidths: ArrayLike, spots: ArrayLike, fineness: int = 1
) -> Array:
    """The expectation of :class:`~american_fbsde.Kernel`'s terms 1 to 4, by finite differences.

    Its shape is (spots, bandwidths, 4). ``fineness`` divides the steps in space and time.
    """
    problem, fineness = _posed(option, model), whole_number("fineness", fineness, 1, 100)
    h = numbers_in("bandwidths", bandwidths, 1e-5 * option.strike, 1e20)
    return smoothed_terms(problem, h, numbers_in("spots", spots, *RANGES["spot"]), fineness)


def boundary_series(option: Option, model: BlackScholes, order: int, tau: ArrayLike) -> Array:
    """x[n, i] in log(b / strike) = Σ εⁿ x[n, i], for the boundary b with ``tau[i]`` years left."""
    problem, order, nodes = _posed(option, model), whole_number("order", order, 0, 60), 32
    problem.require_one_boundary()
    if problem.never_exercised:
        raise ValueError("this option is never exercised early, so it has no boundary")
    times = times_within("tau", tau, option.maturity).ravel() / option.maturity
    x = log_boundary_series(
        problem.as_put()[0], node_times(nodes), node_integrals(nodes, nodes), order
    )
    return -option.sign * x @ reading(nodes, times)


def rounds(solution: Solution) -> list[Callable[[ArrayLike, ArrayLike], Any]]:
    """The rule ``solution.exercise`` as it stood before the first round, and after each."""
    instance("solution", solution, Solution, "a result of solve")
    if not (fit := solution._fit):
        raise ValueError("this option is never exercised early, so there were no rounds")
    stages = (fit._replace(rounds=coefficients[None]) for coefficients in fit.rounds)
    return [replace(solution, _arrays=tuple(stage)).exercise for stage in stages]


def _posed(option: Option, model: BlackScholes) -> Any:
    instance("model", model, BlackScholes, "a BlackScholes")
    problem = problem_of(option, model)
    problem.require_randomness()
    return problem
