"""The critical spot of the built-in models."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._models import problem_of
from .._numerics import Array, times_within, warn
from .._problem import Model, Option
from .._solvers.heston_grid import heston_boundary
from .._solvers.summed_edge import bracket, summed_boundary
from .reference import changed
from .support import require_one_boundary, require_pricer


def exercise_boundary(option: Option, model: Model, tau: ArrayLike) -> Array:
    """The spot beyond which to exercise with ``tau`` years left, in the shape of ``tau``.

    Under Black-Scholes it is the summed boundary of :func:`resum`, and warns if it may be 0.1% off.
    Under Heston it is at the variance ``v0``, from a grid for each time, and warns at 1%. Where
    exercise never pays it is 0 for a put and infinite for a call. At ``tau = 0`` it is the limit.
    """
    problem = problem_of(option, model)
    require_pricer("exercise_boundary", problem)
    require_one_boundary(problem)
    times, (sign, r, y, strike) = times_within("tau", tau, option.maturity), problem.contract
    earned, forgone = problem.yields
    if earned <= min(forgone, 0) or (problem.linear and problem.no_income):
        return np.full(times.shape, 0.0 if sign < 0 else math.inf)
    if problem.linear:
        return np.zeros(times.shape)
    at_expiry = strike * (r / y if forgone > earned else 1.0)
    (find, tolerance), spots, worst = _FINDERS[problem.family], {}, 0.0
    for left in np.unique(times).tolist():
        shorter = problem_of(
            changed(problem.option, maturity=left), changed(problem.model, spot=at_expiry)
        )
        settled = left == 0 or shorter.deterministic
        spot, error = (at_expiry, 0.0) if settled else find(shorter)
        if not math.isfinite(spot + error):
            raise ValueError(f"the boundary at tau={left:g} is too far from the strike to be found")
        spots[left], worst = (min if sign < 0 else max)(spot, at_expiry), max(worst, error)
    if worst > tolerance:
        warn(f"exercise_boundary has not settled: it may be off by {worst:.1%}")
    return np.array([spots[left] for left in times.ravel().tolist()]).reshape(times.shape)


def _from_series(problem: Any) -> tuple[float, float]:
    """The spot, and a bound on its relative error. ``problem`` starts at the boundary's limit."""
    market = problem.as_put()[0]
    (r, y, _, tau), (lowest, highest) = market, bracket(market)
    fault, boundary = summed_boundary(market, 1e-5 * min((r + abs(y)) * tau, 1))
    # The mismatch that a known error of the boundary makes is the scale for the fault.
    moved = boundary._replace(x=boundary.x + 1e-3).mismatch() - boundary.mismatch()
    error = min(highest - lowest, 1e-3 * fault / max(np.abs(moved).max(), 1e-300))
    return problem.strike * math.exp(-problem.option.sign * boundary.x[-1]), error


def _from_grids(problem: Any) -> tuple[float, float]:
    """Each grid is centred on the boundary that the last one found."""
    spot, error = problem.spot, math.nan
    for level in (0, 1, 1, 2):
        centred: Any = problem_of(problem.option, changed(problem.model, spot=spot))
        if not (found := heston_boundary(centred, level)) > 0:
            return math.nan, math.nan
        spot, error = found, abs(found / spot - 1)
        if level and error < 2e-3:
            break
    return spot, error


_FINDERS: dict[str, tuple[Callable[[Any], tuple[float, float]], float]] = {
    "BlackScholes": (_from_series, 1e-3),
    "Heston": (_from_grids, 1e-2),
}
