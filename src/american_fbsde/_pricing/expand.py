"""The American price as a series in the early-exercise premium."""

from typing import NamedTuple

import numpy as np

from .._models import problem_of
from .._numerics import instance, warn, whole_number
from .._problem import Model, Option, Problem
from .._series.method import Estimate, Method
from .doubts import doubt
from .result import Expansion
from .support import DEFAULTS, MAX_PATHS, require_method, require_randomness, serves_any_model

MAX_ORDER = 60


def expand(
    option: Option,
    model: Model,
    order: int = 3,
    method: Method | None = None,
    paths: int | None = None,
    seed: int = 0,
) -> Expansion:
    """Terms 0 to ``order`` of V = V⁽⁰⁾ + V⁽¹⁾ + V⁽²⁾ + …, with their standard errors.

    Issues an :class:`AccuracyWarning` where the series may not reach the American price: if the
    payoff exceeds the European value today, or if, from order 3 on, the sum is more than 1% and
    three standard errors from a coarse finite-difference price. With no such price to go by, it
    warns if the terms are large.

    :param order: The last term, up to 60; methods have their own limits.
    :param method: :class:`Conditioned` if left out; for your own model, ``Kernel(taper=True)``.
    :param paths: From 2 to 1e10. Left out, 32,768 for Conditioned and a million for the kernels.
    :param seed: Fixes the result to the last bit, on any number of threads.
    """
    problem, method, *counts = request = checked_request(option, model, order, method, paths, seed)
    return request.result(method._estimate(problem, *counts) if request.needs_work else None)


class Request(NamedTuple):
    problem: Problem
    method: Method
    order: int
    paths: int
    seed: int

    @property
    def needs_work(self) -> bool:
        return self.order > 0 and not self.problem.no_income

    def result(self, estimate: Estimate | None, checked: bool = True) -> Expansion:
        """Put the European price in front of the estimated terms, or of zeros; warn of doubts."""
        (problem, method, order, _, seed), paths = self, 0
        terms, stderr, sum_stderr, bandwidths = np.zeros((4, order + 1))
        if estimate is not None:
            terms[1:], stderr[1:], sum_stderr[1:], bandwidths[1:], paths = estimate
        terms[0], exercisable = problem.european(), not problem.never_exercised
        if not np.isfinite([terms, stderr]).all():
            raise ValueError(f"{method!r} overflowed on these inputs; use reference_price")
        inside = exercisable and bool(problem.option.payoff(problem.spot) > terms[0])
        found = Expansion(terms, stderr, sum_stderr, bandwidths, inside, paths, seed, method)
        if checked and exercisable and (reason := doubt(problem, found)):
            warn(reason)
        return found


def checked_request(
    option: Option, model: Model, order: int, method: Method | None, paths: int | None, seed: int
) -> Request:
    """Refuse what cannot be done before any work starts, and fill in the defaults."""
    instance("method", method, Method | None, "a method such as Kernel() or Conditioned()")
    problem = problem_of(option, model, any_model=method is None or serves_any_model(method))
    method = DEFAULTS[problem.family] if method is None else method
    order = whole_number("order", order, 0, MAX_ORDER)
    paths = whole_number("paths", method._default_paths if paths is None else paths, 2, MAX_PATHS)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    require_method(method, problem, order)
    if not problem.has_european:
        problem.european()  # refuses by name
    request = Request(method._pose(problem), method, order, paths, seed)
    if request.needs_work:
        require_randomness(problem)
    return request
