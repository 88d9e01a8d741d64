"""The American price as a series in the early-exercise premium."""

import numpy as np

from ._black_scholes import BlackScholes
from ._checks import instance, warn, whole_number
from ._conditioned import Conditioned
from ._doubts import doubt
from ._heston import Heston
from ._kernel import Kernel
from ._method import Estimate, Method
from ._model import Model, never_exercised
from ._options import Option
from ._prices import check_inputs, european, require_randomness
from ._result import Expansion

MAX_ORDER = 60
MAX_PATHS = 10**10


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
    payoff exceeds the European value today, or if, from order 3 on, the sum is more than 1% from
    a coarse finite-difference price. With no such price to go by, it warns if the terms are large.

    :param order: The last term, up to 60; methods have their own limits.
    :param method: :class:`Conditioned` if left out (:class:`Kernel` for a model of your own).
    :param paths: From 2 to 1e10. Left out, 32,768 for Conditioned and a million for the kernels.
    :param seed: Fixes the result to the last bit, on any number of threads.
    """
    method, order, paths, seed = check_request(option, model, order, method, paths, seed)
    estimate = None
    if needs_estimate(option, model, order):
        estimate = method._estimate(option, model, order, paths, seed)
    result = assemble(option, model, method, order, seed, estimate)
    if not never_exercised(option, model) and (reason := doubt(option, model, result)):
        warn(reason)
    return result


def check_request(
    option: Option, model: Model, order: int, method: Method | None, paths: int | None, seed: int
) -> tuple[Method, int, int, int]:
    """Refuse what cannot be done before any work starts, and fill in the defaults."""
    check_inputs(option, model)
    if method is None:
        method = Conditioned() if isinstance(model, BlackScholes | Heston) else Kernel()
    instance("method", method, Method, "a method such as Kernel() or Conditioned()")
    order = whole_number("order", order, 0, MAX_ORDER)
    paths = whole_number("paths", method._default_paths if paths is None else paths, 2, MAX_PATHS)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    method._check(option, model, order)
    if needs_estimate(option, model, order):
        require_randomness(option, model)
    return method, order, paths, seed


def needs_estimate(option: Option, model: Model, order: int) -> bool:
    return order > 0 and not never_exercised(option, model)


def assemble(
    option: Option, model: Model, method: Method, order: int, seed: int, estimate: Estimate | None
) -> Expansion:
    """Put the European price in front of the estimated terms, or of zeros."""
    exercisable = not never_exercised(option, model)
    value = method._european_today(option, model) if option.maturity else european(option, model)
    terms, term_stderr, partial_sum_stderr, bandwidths = np.zeros((4, order + 1))
    paths = 0
    if estimate is not None:
        terms[1:], term_stderr[1:], partial_sum_stderr[1:], bandwidths[1:], paths = estimate
    terms[0] = value
    if not np.isfinite([terms, term_stderr]).all():
        raise ValueError(f"{method!r} overflowed on these inputs; use reference_price")
    inside = exercisable and bool(option.payoff(model._spot()) > value)
    return Expansion(
        terms, term_stderr, partial_sum_stderr, bandwidths, inside, paths, seed, method
    )
