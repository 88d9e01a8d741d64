"""Posing the problem of an option and a model.

A built-in model has compiled code. Whether a subclass changes what that code assumes is judged by
trying it.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from .._numerics import instance, warn
from .._numerics.blocks import PILOT, stream
from .._problem import Model, Option, Problem, RandomRateModel, RandomRateProblem
from .._problem.options import Call, Put, payoffs_of
from .black_scholes import BlackScholes, BlackScholesProblem
from .heston import Heston, HestonProblem

_COMPILED: dict[type, type[Problem]] = {BlackScholes: BlackScholesProblem, Heston: HestonProblem}


def problem_of(
    option: Option,
    model: Model,
    any_model: bool = False,
    any_payoff: bool = False,
    exact: bool = False,
) -> Problem:
    """Check the inputs, and pose their problem. Nothing else asks for a model's class.

    If the caller can price ``any_model``, a subclass that changes a built-in one is priced through
    its own methods. An override that cannot be honoured is dropped, with a warning.
    """
    instance("option", option, Option, "a Put or a Call")
    instance("model", model, Model, "a BlackScholes, a Heston or another Model")
    instance("exact", exact, bool | np.bool_, "True or False")
    built_in = next((kind for kind in _COMPILED if isinstance(model, kind)), None)
    vanilla = Put if isinstance(option, Put) else Call
    own_payoff = any_payoff and _overrides(option, vanilla, "payoff")
    if not own_payoff and changes_payoff(option, vanilla):
        warn(
            f"{type(option).__name__} changes the payoff, which is ignored: the premium rate is "
            f"known only for plain puts and calls, so this is priced as a plain "
            f"{vanilla.__name__}; use regress"
        )
        option = plain_copy(vanilla, option) if built_in else option
    problem = _posed(option, model, built_in, any_model)
    if own_payoff:
        problem.plain_payoff = not (changes_payoff(option, vanilla) or _differs_below_zero(option))
    problem.vouched = bool(exact)
    return problem


def _posed(option: Option, model: Model, built_in: Any, any_model: bool) -> Problem:
    random_rates = isinstance(model, RandomRateModel)
    if built_in is None:
        return (RandomRateProblem if random_rates else Problem)(option, model)
    if changed := changed_methods(model, built_in, option) + ["rates"] * random_rates:
        # Heston's own method for the European price is far too slow to ask at every node.
        if any_model and (built_in is BlackScholes or "european" in changed):
            return (RandomRateProblem if random_rates else Problem)(option, model)
        cure = "use solve, or expand with Kernel" if built_in is BlackScholes else "subclass Model"
        warn(
            f"{type(model).__name__} changes {' and '.join(changed)}, which is ignored here: this "
            f"is priced under plain {built_in.__name__}; {cure}"
        )
        model = plain_copy(built_in, model)
    return _COMPILED[built_in](option, model)


def plain_copy(kind: Any, value: Any) -> Any:
    return kind(**{field.name: getattr(value, field.name) for field in fields(kind)})


def changes_payoff(option: Option, kind: Any) -> bool:
    """A floor at zero is no change."""
    if option.sign in (-1, 1) and not _overrides(option, kind, "payoff"):
        return False
    ratios = np.concatenate([np.geomspace(1e-9, 1e9, 100), np.linspace(0.01, 3, 300)])
    scale = option.strike or 1.0
    prices = scale * ratios
    paid = payoffs_of(option, prices)
    plain = np.sign(option.sign) * (prices - option.strike)
    return not _same(np.maximum(paid, 0), np.maximum(plain, 0), scale)


def _differs_below_zero(option: Option) -> bool:
    """Of a payoff that is plain at positive prices. A spread, say, can be negative."""
    prices = -(option.strike or 1.0) * np.geomspace(1e-3, 1e3, 50)
    try:
        with np.errstate(all="ignore"):
            paid = np.maximum(payoffs_of(option, prices), 0)
    except (ValueError, AssertionError):  # it is not meant for such prices
        return False
    return not _same(paid, np.maximum(option.sign * (prices - option.strike), 0), 1.0)


def changed_methods(model: Any, kind: Any, option: Option) -> list[str]:
    names = ("initial_state", "underlying", "advance", "european")
    if not (overridden := [name for name in names if _overrides(model, kind, name)]):
        return []
    plain, spread = plain_copy(kind, model), np.linspace(-2, 2, 65) ** 3
    states = plain.initial_state()[None].repeat(len(spread), axis=0)
    states[:, 0] += spread
    times = (option.maturity or 1.0) * stream(0, PILOT).uniform(0.01, 1, len(states))

    def answer(asked: Any, name: str) -> Any:
        arguments = [(), (states,), (states, times, stream(0, PILOT)), (option, times, states)]
        return getattr(asked, name)(*arguments[names.index(name)])

    def changed(name: str) -> bool:
        scale = option.strike if name in ("underlying", "european") else 1.0
        try:
            return not _same(answer(model, name), answer(plain, name), scale)
        except (IndexError, ValueError):  # its states have another shape
            return True

    return list(filter(changed, overridden))


def _overrides(value: Any, kind: Any, name: str) -> bool:
    return getattr(getattr(value, name), "__func__", None) is not getattr(kind, name)


def _same(found: Any, plain: Any, scale: float) -> bool:
    return np.shape(found) == np.shape(plain) and np.allclose(found, plain, 1e-9, 1e-10 * scale)
