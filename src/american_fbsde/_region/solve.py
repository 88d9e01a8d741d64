"""The American price from the region that particles find."""

import math

import numpy as np

from .._models import problem_of
from .._numerics import MAX_PATHS, warn_of_first, whole_number
from .._numerics.blocks import AUDIT, ESTIMATE, kept_threads
from .._numerics.controls import Measured
from .._problem import Model, Option, Problem
from .._problem.formula import check_formula, error_today, errors_at
from .._problem.to_expiry import CLEAR, COPIES
from .._rules.result import own_copy
from . import tuning
from .diagnostics import stderr_and_doubts
from .fixed_point import Fit, Worth, fit_region, worth_of_rule
from .result import Solution

DEFAULT_PATHS = 2_000_000


@kept_threads()
def solve(
    option: Option, model: Model, paths: int | None = None, seed: int = 0, exact: bool = False
) -> Solution:
    """The American price at any spot, with the exercise rule and the gradient.

    Rounds of particles solve payoff = value on the boundary of the exercise region, and fresh ones
    price the option. The model needs a European price, which may be approximate. The method assumes
    that the paths do not jump and that the payoff has no concave kink. If its checks cast doubt on
    that, or on the fit, it measures the duality gap, and issues an :class:`AccuracyWarning` if the
    gap is wide. Then use :func:`regress`.

    :param paths: The number of legs, from 1,000 to 1e10. Left out, two million. With fewer than
        500,000 it warns on the doubt alone, and measures only a rough gap, for ``stderr``.
    :param seed: Fixes the result to the last bit, on any number of threads.
    :param exact: True takes the model's European price on trust, as that of a built-in model is.
        Otherwise further legs measure its error, today and where paths enter the region. The price
        is corrected for that, and ``stderr`` counts their noise.
    """
    problem = problem_of(option, model, any_model=True, exact=exact)
    paths = whole_number("paths", DEFAULT_PATHS if paths is None else paths, 1000, MAX_PATHS)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    problem.try_methods()
    inputs = problem.option, own_copy(problem.model)
    european, payoff = problem.european(), problem.payoff_today
    error = check_formula(problem, seed).error if problem.unproven else None
    if problem.no_income and not error and not problem.gap_is_ever_positive(seed):
        if not problem.unproven:
            return Solution(european, 0.0, 0, seed, inputs, None, 0.0)
        small = error_today(problem, paths / 2, (seed, ESTIMATE))
        if not (error := abs(small.value) * (abs(small.value) > CLEAR * small.stderr)):
            price = max(european + small.value, payoff, 0.0)
            return Solution(
                price, small.stderr, paths, seed, inputs, None, small.stderr, 0.0, tuple(small)
            )
    if problem.linear:
        return Solution(payoff, 0.0, 0, seed, inputs, tuple(Fit.at_once(problem.maturity)), 0.0)
    problem.require_one_boundary()
    problem.require_randomness()
    fit, worth, small = *_fitted(problem, paths, seed, rough=bool(error)), Measured(0.0, 0.0)
    if error == 0:
        small, error = _small_error(problem, worth, paths, seed)
        if error:  # too small for a glance, but clear now
            fit, worth, small = *_fitted(problem, paths, seed, rough=True), Measured(0.0, 0.0)
    stderr, doubts = stderr_and_doubts(problem, fit.region(), worth, paths, seed)
    warn_of_first(doubts)
    least = max(payoff, 0.0 if fit.rough else european + small.value)
    price = payoff if worth.exercised else max(european + worth.premium + small.value, least)
    stderr, noise = math.hypot(stderr, small.stderr), math.hypot(worth.noise, small.stderr)
    return Solution(
        float(price), stderr, paths, seed, inputs, tuple(fit), noise, error, tuple(small)
    )


def _fitted(problem: Problem, legs: int, seed: int, rough: bool) -> tuple[Fit, Worth]:
    fitting = max(legs // 4, min(legs * 2 // 3, 150_000))  # with few, a poor region costs most
    fit = fit_region(problem, fitting, seed, rough)
    worth = worth_of_rule(problem, fit, legs - fitting, seed)
    if not math.isfinite(worth.premium + worth.stderr + worth.loss):
        raise ValueError("the particles' weights overflowed on these inputs")
    return fit, worth


def _small_error(problem: Problem, worth: Worth, legs: int, seed: int) -> tuple[Measured, float]:
    """What the formula's error adds to the worth: e(today) - E discount × e at the first entry.

    Also returns the size of that error if either part is clear, and otherwise zero.
    """
    legs, entries = round(tuning.CHECKING_SHARE * legs), worth.entries
    today, later = error_today(problem, legs / 2, (seed, ESTIMATE)), Measured(0.0, 0.0)
    if len(entries.tau) and not worth.exercised:
        rows = np.argsort(entries.tau)  # so that neighbours on the Sobol sequence are alike
        each = legs / (2 * COPIES * len(rows))
        errors = errors_at(problem, entries.tau[rows], entries.states[rows], each, (seed, AUDIT))
        later = Measured.of(worth.shares[rows] @ errors)
    clear = [abs(value) * (abs(value) > CLEAR * stderr) for value, stderr in (today, later)]
    if worth.exercised:
        return Measured(0.0, 0.0), max(clear)
    return Measured(today.value - later.value, math.hypot(today.stderr, later.stderr)), max(clear)
