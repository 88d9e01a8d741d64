"""Prices that owe nothing to the expansion: the European, and the American on a grid."""

import math
from collections.abc import Callable
from typing import Any

from .._models import problem_of
from .._numerics import warn
from .._problem import Model, Option, Problem
from .._solvers.black_scholes_grid import black_scholes_premium
from .._solvers.heston_grid import heston_premium
from .support import require_pricer

TOLERANCE = 2e-5  # of the strike
# The premium at a level of refinement, the number of levels, and how far below TOLERANCE to aim.
GRIDS: dict[str, tuple[Callable[[Any, int], float], int, int]] = {
    "BlackScholes": (black_scholes_premium, 6, 20),
    "Heston": (heston_premium, 4, 2),
}


def european(option: Option, model: Model) -> float:
    """The exact European price."""
    return problem_of(option, model).european()


def reference_price(option: Option, model: Model) -> float:
    """The American price: the exact European price plus a finite-difference premium.

    The grid is refined until the price settles to 2e-5 of the strike. It warns if it does not.
    """
    problem = problem_of(option, model)
    require_pricer("reference_price", problem)
    if problem.never_exercised or problem.deterministic:
        return problem.european() if problem.never_exercised else _best_known_date(problem)
    held = problem.european() + max(_refined_premium(problem), 0.0)
    return float(max(held, option.payoff(problem.spot)))


def rough_price(problem: Problem) -> float:
    """The price on the coarsest grid alone: a few milliseconds, for a check to about 0.1%."""
    exact = problem_of(problem.option, problem.model)  # not with an expanded European price
    return exact.european() + GRIDS[problem.family][0](exact, 0)


def _refined_premium(problem: Problem) -> float:
    """Halve every step until Richardson's extrapolation stops moving."""
    (premium, levels, margin), limit = GRIDS[problem.family], TOLERANCE * problem.strike
    values = [premium(problem, 0), premium(problem, 1)]
    for level in range(2, levels):
        values.append(premium(problem, level))
        coarse, middle, fine = values[-3:]
        best = fine + (fine - middle) / 3
        error = max(abs(best - middle - (middle - coarse) / 3), abs(fine - middle) / 3)
        if error <= limit / margin:
            break
    if not math.isfinite(best):
        raise ValueError("the finite-difference solve overflowed on these inputs")
    if error > limit:
        warn(f"reference_price has not settled on its finest grid: it may be off by {error:.1g}")
    return best


def _best_known_date(problem: Problem) -> float:
    """With no volatility: exercise now, at expiry, or when the premium rate changes sign."""
    option, spot, (_, r, y, _) = problem.option, problem.spot, problem.contract
    dates = [0.0, option.maturity]
    if r * y > 0 and r != y:
        turn = math.log(r * option.strike / (y * spot)) / (r - y)
        dates.append(min(max(turn, 0.0), option.maturity))
    values = (math.exp(-r * t) * option.payoff(spot * math.exp((r - y) * t)) for t in dates)
    return max(0.0, *values)
