"""What owes nothing to the expansion: the European price, and the American price on a grid."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .._models import problem_of
from .._models.heston import HestonProblem
from .._numerics import warn
from .._problem import Model, Option, Problem
from .black_scholes_grids import black_scholes_premium
from .heston_grid import heston_premium

TOLERANCE = 2e-5  # of the strike
DELTA_TOLERANCE = 1e-3


class Refinement(NamedTuple):
    premium: Callable[[Any, int], tuple[float, float]]  # and its slope, at a level
    levels: int
    margin: int  # how far below a tolerance to aim


def _refinement_for(problem: Problem) -> Refinement:
    if isinstance(problem, HestonProblem):
        return Refinement(heston_premium, levels=4, margin=2)
    return Refinement(black_scholes_premium, levels=6, margin=20)


def european(option: Option, model: Model) -> float:
    """The exact European price."""
    return problem_of(option, model, any_model=True).european()


def reference_price(option: Option, model: Model) -> float:
    """The American price: the exact European price plus a finite-difference premium.

    The grid is refined until the price settles to 2e-5 of the strike. It warns if it does not.
    """
    problem = problem_of(option, model)
    problem.require_call("reference_price")
    if problem.never_exercised or problem.deterministic or problem.linear:
        return problem.european() if problem.never_exercised else _best_known_date(problem)
    held = problem.european() + max(_refined(problem, "reference_price"), 0.0)
    return float(max(held, problem.payoff_today))


def delta(option: Option, model: Model) -> float:
    """∂V / ∂spot for the built-in models, from the grids of :func:`reference_price`.

    They are refined until it settles to 1e-3. It warns if it does not.
    """
    problem = problem_of(option, model)
    problem.require_call("delta", instead="solve(option, model).gradient")
    closed = problem.never_exercised or problem.deterministic or problem.linear
    price = reference_price if closed else european
    models = (changed(problem.model, spot=problem.spot * (1 + h)) for h in (-1e-5, 1e-5))
    low, high = (price(problem.option, moved) for moved in models)
    slope = (high - low) / (2e-5 * problem.spot)
    return slope if closed else float(slope + _refined(problem, "delta"))


def changed(inputs: Any, **values: float) -> Any:
    """Like ``dataclasses.replace``, for a subclass with any constructor."""
    inputs = copy.copy(inputs)
    for name, value in values.items():
        object.__setattr__(inputs, name, value)
    return inputs


def rough_price(problem: Problem, refine: bool = False) -> float:
    """The price on the coarsest grid, or extrapolated from two, for a check to about 0.1%."""
    exact = problem_of(problem.option, problem.model)  # not with an expanded European price
    premiums = [_refinement_for(problem).premium(exact, level)[0] for level in range(1 + refine)]
    return exact.european() + premiums[-1] + (premiums[-1] - premiums[0]) / 3


def _refined(problem: Problem, name: str) -> float:
    """Halve every step until Richardson's extrapolation stops moving."""
    (premium, levels, margin), slope = _refinement_for(problem), name == "delta"
    limit = DELTA_TOLERANCE if slope else TOLERANCE * problem.strike
    values = [premium(problem, 0)[slope], premium(problem, 1)[slope]]
    for level in range(2, levels):
        values.append(premium(problem, level)[slope])
        coarse, middle, fine = values[-3:]
        best = fine + (fine - middle) / 3
        error = max(abs(best - middle - (middle - coarse) / 3), abs(fine - middle) / 3)
        if error <= limit / margin:
            break
    if not math.isfinite(best):
        raise ValueError("the finite-difference solve overflowed on these inputs")
    if error > limit:
        warn(f"{name} has not settled on its finest grid: it may be off by {error:.1g}")
    return best


def _best_known_date(problem: Problem) -> float:
    """With no volatility, or no strike: exercise now, at expiry, or when C changes sign."""
    option, spot, (_, r, y, _) = problem.option, problem.spot, problem.contract
    dates = [0.0, option.maturity]
    if r * y > 0 and r != y and not problem.linear:
        turn = math.log(r * option.strike / (y * spot)) / (r - y)
        dates.append(min(max(turn, 0.0), option.maturity))
    values = (math.exp(-r * t) * option.payoff(spot * math.exp((r - y) * t)) for t in dates)
    return max(0.0, *values)
