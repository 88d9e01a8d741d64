"""The American price in any model, from the exercise region that particles find."""

import copy
import math
from contextlib import suppress

from .._models import problem_of
from .._numerics import warn, whole_number
from .._problem import Model, Option, Problem
from .._stopping.fixed_point import fit_region
from .._stopping.worth import Worth, worth_of_rule
from .solution import Solution
from .support import MAX_PATHS, require_one_boundary, require_randomness

DEFAULT_PATHS = 2_000_000
TOLERANCE = 1e-4  # of the strike


def solve(option: Option, model: Model, paths: int | None = None, seed: int = 0) -> Solution:
    """The American price at any spot, with the exercise rule and the gradient.

    Rounds of particles solve payoff = value on the edge of the exercise region, and fresh ones
    price the option. Issues an :class:`AccuracyWarning` if these find the edge to be wrong by more
    than their noise, or the model's European price at odds with its paths.

    :param paths: The number of legs in all, from 1,000 to 1e10. Left out, two million.
    :param seed: Fixes the result to the last bit, on any number of threads.
    """
    problem = problem_of(option, model, any_model=True)
    paths = whole_number("paths", DEFAULT_PATHS if paths is None else paths, 1000, MAX_PATHS)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    option, model = problem.option, problem.model
    with suppress(Exception):  # the caller's model may change before the solution is read
        model = copy.deepcopy(model)
    european = problem.european()
    if problem.never_exercised:
        return Solution(european, 0.0, 0, seed, (option, model), None)
    require_one_boundary(problem)
    require_randomness(problem)
    fitting = max(paths // 4, min(paths * 2 // 3, 150_000))  # with few, a poor region costs most
    fit = fit_region(problem, fitting, seed)
    worth = worth_of_rule(problem, fit, paths - fitting, seed)
    if not all(map(math.isfinite, worth)):
        raise ValueError("the particles' weights overflowed on these inputs")
    _warn_of_doubts(problem, worth)
    payoff = option.payoff(problem.spot)
    price = payoff if worth.exercised else max(european + worth.premium, european, payoff)
    stderr = math.hypot(worth.noise, worth.shortfall)
    return Solution(float(price), stderr, paths, seed, (option, model), tuple(fit))


def _warn_of_doubts(problem: Problem, worth: Worth) -> None:
    tolerance = TOLERANCE * problem.strike
    # A poor rule raises the noise too, so noise excuses only so much.
    allowed = min(max(3 * worth.noise, tolerance), 5 * tolerance)
    if abs(worth.drift) > 3 * tolerance:
        warn(
            "along the model's paths its discounted European price drifts by about "
            f"{worth.drift:.1g}, when it should not drift at all, so this price is not to be "
            "trusted: european, advance and the rate disagree, or the tails are too heavy to sample"
        )
    elif worth.shortfall - 2 * worth.shortfall_noise > allowed:
        warn(
            "payoff and value differ on the fitted edge, so this price may be low by about "
            f"{worth.shortfall:.1g}: the rounds have not settled (more paths may help), or a "
            "rule in the gap and two more variables cannot describe this exercise region"
        )
