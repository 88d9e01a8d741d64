"""Prices from the regression: on given dates, or extrapolated to continuous exercise."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._models import problem_of
from .._numerics import MAX_PATHS, Array, times_within, warn_of_first, whole_number
from .._numerics.blocks import PRICING, PROBE, even_blocks, stream
from .._problem import Model, Option, Problem
from .._problem.results import Table, decimals_for
from .._problem.schedule import scheduled_jumps, steps_in_curves
from .regression import train
from .rule import block_size, earned

USUAL_PATHS, MOST_PATHS_BY_DEFAULT = 40_000, 1_000_000
TARGET = 2e-4  # by default, paths are added until their noise is this share of the problem's scale
STORED_DECISIONS = 16_000_000  # training keeps at most this many paths × dates
REFINEMENT = 3  # each set of dates has this many times those of the one before


class Estimate(NamedTuple):
    """Of the price with no exercise today."""

    price: float
    stderr: float
    paths: int
    dates: int
    drift: float  # of the discounted European price, where that is clearly not zero


def bermudan(problem: Problem, times: Array, paths: int | None, seed: int) -> Estimate:
    """``times`` rise from after today to expiry."""
    schedules = np.ones((1, len(times)), bool)
    prices, covariance, paths, drift = _prices(problem, times, schedules, paths, seed)
    return Estimate(prices[0], math.sqrt(abs(covariance[0, 0])), paths, len(times), drift)


def american(problem: Problem, paths: int | None, seed: int, dates: int | None = None) -> Estimate:
    """From three nested sets of dates. Left out, their number grows slowly with the paths."""
    if dates is None:
        dates = REFINEMENT**2 * round(16 * ((paths or USUAL_PATHS) / USUAL_PATHS) ** 0.25)
    even = np.linspace(0, problem.maturity, dates + 1)[1:]
    special = []
    if problem.carries_time:
        sudden = [*scheduled_jumps(problem, seed), *steps_in_curves(problem, stream(seed, PROBE))]
        special = [time for time in sudden if 0 < time < problem.maturity]
    times = np.union1d(even, special)
    strides = REFINEMENT**2, REFINEMENT, 1
    schedules = np.array([np.isin(times, [*even[::-stride], *special]) for stride in strides])
    prices, covariance, paths, drift = _prices(problem, times, schedules, paths, seed)
    return Estimate(*extrapolated(prices, covariance), paths, len(times), drift)


def extrapolated(prices: Array, covariance: Array) -> tuple[float, float]:
    """The limit of three Bermudan prices with ever more dates, and its standard error.

    What the dates cost falls like dt if the payoff is smooth, and like √dt at a concave kink. So
    each rise in the price is a fixed share of the one before: 1/3, or 1/√3, or between the two.
    The rises still to come are a geometric series.
    """
    first_rise, last_rise = np.diff(prices)
    share = last_rise / first_rise if first_rise > 0 else 0.0
    share = min(max(share, 1 / REFINEMENT), 1 / math.sqrt(REFINEMENT))
    to_come = share / (1 - share)
    weights = np.array([0, -to_come, 1 + to_come])
    # The doubt: how far the limit is from the one that the first two prices alone would give,
    # and a part of the extrapolation itself.
    disagreement = abs(last_rise - share * first_rise) / (1 - share)
    doubt = math.hypot(disagreement / REFINEMENT, to_come * last_rise / 5)
    return float(weights @ prices), math.sqrt(abs(weights @ covariance @ weights) + doubt**2)


def _prices(
    problem: Problem, times: Array, schedules: np.ndarray, paths: int | None, seed: int
) -> tuple[Array, Array, int, float]:
    """The price on each schedule, their covariance, the number of paths, and the drift."""
    # With no European price to lean on, the regression is far noisier.
    most = min(STORED_DECISIONS // len(times), 500_000)
    training = min((paths or USUAL_PATHS) * (1 if problem.has_european else 3), most)
    rule = train(problem, times, schedules, training, seed)
    if paths is None:
        needed = (rule.deviation / (TARGET * problem.scale)) ** 2
        paths = int(round(np.clip(needed, USUAL_PATHS, MOST_PATHS_BY_DEFAULT), -4))
        # What a rule loses by the noise of its training grows with that deviation too.
        if min(4 * needed, most) > 2 * training:
            rule = train(problem, times, schedules, round(min(4 * needed, most)), seed)
    size = even_blocks(paths, block_size(problem))
    prices, covariance, drift = earned(problem, rule, paths, size, (seed, PRICING))
    return prices, covariance, paths, drift


MAX_DATES = 10_000


@dataclass(frozen=True, repr=False)
class Regression(Table):
    """What ``regress`` returns."""

    price: float
    stderr: float
    paths: int
    seed: int
    _exercise: str

    def _title(self) -> str:
        return f"regress, {self.paths:,} paths, seed {self.seed}" if self.paths else "regress"

    def _rows(self) -> list[tuple[str, ...]]:
        price = f"{self.price:.{decimals_for(self.price)}f}"
        return [("exercise", "price", "± s.e."), (self._exercise, price, f"{self.stderr:.2g}")]

    def _note(self) -> str:
        return ""


def regress(
    option: Option,
    model: Model,
    dates: ArrayLike | None = None,
    paths: int | None = None,
    seed: int = 0,
) -> Regression:
    """The American or Bermudan price by Longstaff and Schwartz's regression, in any Markov model.

    The model may jump, pay cash dividends, and leave out ``european``. The result has a ``price``
    and its ``stderr``, and the ``paths`` and ``seed`` that were used. The price is what a fitted
    rule earns on fresh paths, so any error of the fit makes it low.

    :param dates: Left out, the option is American: three nested sets of dates are extrapolated,
        and ``stderr`` includes the doubt of that. If the state carries the time, dates on which a
        curve steps or the price is sure to jump are found and added. A number n means exercise at
        T/n, 2T/n, … T, and not today. A list means exercise at those times from today, in years,
        and at expiry.
    :param paths: The number of paths that price the option, from 1,000 to 1e10; others train the
        rule. Left out, from 40,000 to a million, as the noise requires.
    :param seed: Fixes the result to the last bit, on any number of threads.
    """
    problem = problem_of(option, model, any_model=True)
    paths = None if paths is None else whole_number("paths", paths, 1000, MAX_PATHS)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    times = None if dates is None else _exercise_times(dates, problem.maturity)
    if problem.maturity == 0:
        return Regression(problem.european(), 0.0, 0, seed, "at expiry")
    if times is None:
        return reported(problem, american(problem, paths, seed), seed)
    found = bermudan(problem, times[times > 0], paths, seed)
    exercise = f"on {len(times)} dates" if len(times) > 1 else "at expiry"
    return reported(problem, found, seed, exercise, today=times[0] == 0)


def reported(
    problem: Problem, found: Estimate, seed: int, exercise: str = "American", today: bool = True
) -> Regression:
    if not math.isfinite(found.price + found.stderr):
        raise ValueError("the regression overflowed on these inputs")
    warn_of_first(problem.doubts_of_drift(found.drift, problem.scale))
    price = max(found.price, problem.european_or_zero())
    if today:
        price = max(price, problem.option.payoff(problem.spot))
    return Regression(float(price), float(found.stderr), found.paths, seed, exercise)


def _exercise_times(dates: ArrayLike, maturity: float) -> Array:
    """In order and without repeats, ending at expiry."""
    if np.ndim(dates) == 0:
        try:
            count = whole_number("dates", dates, 1, MAX_DATES)
        except ValueError as error:
            raise ValueError(f"{error}; give times from today as a list, such as [0.5]") from None
        return np.linspace(0, maturity, count + 1)[1:]
    times = np.unique(np.r_[times_within("dates", dates, maturity).ravel(), maturity])
    if len(times) > MAX_DATES:
        raise ValueError(f"dates must hold at most {MAX_DATES:,} times, not {len(times):,}")
    apart = np.diff(times, append=np.inf) > 1e-12 * maturity  # or they differ by rounding alone
    return times[apart]
