"""The American price from the region that particles find."""

import math

from .._models import problem_of
from .._numerics import (
    MAX_PATHS,
    warn_of_first,
    whole_number,
)
from .._numerics.blocks import kept_threads
from .._problem import Model, Option
from .._rules.result import own_copy
from .diagnostics import stderr_and_doubts
from .fixed_point import Fit, fit_region, worth_of_rule
from .result import Solution

DEFAULT_PATHS = 2_000_000


@kept_threads()
def solve(option: Option, model: Model, paths: int | None = None, seed: int = 0) -> Solution:
    """The American price at any spot, with the exercise rule and the gradient.

    Rounds of particles solve payoff = value on the boundary of the exercise region, and fresh ones
    price the option. The model needs a European price. The method assumes that the paths do not
    jump and that the payoff has no concave kink. If its checks cast doubt on that, or on the fit,
    it measures the duality gap, and issues an :class:`AccuracyWarning` if the gap is wide. Then
    use :func:`regress`. It also warns if the European price is at odds with the paths.

    :param paths: The number of legs, from 1,000 to 1e10. Left out, two million. With fewer than
        500,000 it warns on the doubt alone, and measures only a rough gap, for ``stderr``.
    :param seed: Fixes the result to the last bit, on any number of threads.
    """
    problem = problem_of(option, model, any_model=True)
    paths = whole_number("paths", DEFAULT_PATHS if paths is None else paths, 1000, MAX_PATHS)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    problem.try_methods()
    option, model = problem.option, own_copy(problem.model)
    european, payoff = problem.european(), problem.payoff_today
    if problem.no_income and not problem.gap_is_ever_positive(seed):
        return Solution(european, 0.0, 0, seed, (option, model), None, 0.0)
    if problem.linear:
        at_once = tuple(Fit.at_once(problem.maturity))
        return Solution(payoff, 0.0, 0, seed, (option, model), at_once, 0.0)
    problem.require_one_boundary()
    problem.require_randomness()
    fitting = max(paths // 4, min(paths * 2 // 3, 150_000))  # with few, a poor region costs most
    fit = fit_region(problem, fitting, seed)
    worth = worth_of_rule(problem, fit, paths - fitting, seed)
    if not all(map(math.isfinite, worth)):
        raise ValueError("the particles' weights overflowed on these inputs")
    stderr, doubts = stderr_and_doubts(problem, fit.region(), worth, paths, seed)
    warn_of_first(doubts)
    price = payoff if worth.exercised else max(european + worth.premium, european, payoff)
    return Solution(float(price), stderr, paths, seed, (option, model), tuple(fit), worth.noise)
