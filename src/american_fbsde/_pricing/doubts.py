"""Reasons to think that a partial sum is not close to the American price."""

import numpy as np

from .._problem import Problem
from .._stopping.region import Region
from .reference import GRIDS, rough_price
from .result import Expansion
from .support import pricers_for
from .trust import income_in_doubt

CLOSE = 0.01  # of the price, or of FLOOR × strike if that is larger
FLOOR = 2e-3


def doubt(problem: Problem, result: Expansion) -> str | None:
    instead = f"use {pricers_for(problem)}"
    if problem.no_income:
        if not income_in_doubt(problem, Region.empty(problem.maturity), 0, result.seed):
            return None
        return (
            "the premium rate is never positive, so every term is zero; yet paths reach states "
            "where the payoff exceeds the European value, so this price is too low; use regress"
        )
    if result.inside:
        return (
            "the payoff exceeds the European value today, so the series may converge to the wrong "
            f"limit; {instead}"
        )
    order, floor = (
        len(result.terms) - 1,
        FLOOR * (problem.strike if problem.known_income else problem.scale),
    )
    if order >= 3 and problem.family in GRIDS:
        # Small terms prove nothing: the series can creep towards a distant price.
        price = rough_price(problem, refine=problem.hard_for_grids)
        scale = max(price, floor)
        if abs(result.price - price) > max(CLOSE * scale, min(3 * result.stderr, 0.1 * scale)):
            return (
                f"the series has not reached the price by order {order} and is not to be trusted: "
                f"it gives {result.price:.4g}, and a coarse grid about {price:.4g}; {instead}"
            )
        return None
    # The first two terms are large and of opposite signs even where all is well.
    size = np.abs(result.terms) - 3 * result.term_stderr
    too_large = order >= 1 and size[1] > 1.5 * max(size[0], floor)
    unsettled = order >= 3 and size[-1] > 2 * CLOSE * max(abs(result.price), floor)
    if too_large or unsettled:
        return (
            "the early-exercise premium is too large a perturbation: the series has not settled "
            f"by order {order} and is not to be trusted; {instead}"
        )
    return None
