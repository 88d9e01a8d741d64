"""The built-in models, each with a compiled problem."""

from .._numerics import instance, warn
from .._problem import Model, Option, Problem, RandomRateModel, RandomRateProblem
from .._problem.options import Call, Put
from .black_scholes import BlackScholes, BlackScholesProblem
from .heston.model import Heston
from .heston.problem import HestonProblem
from .overrides import changed_methods, changes_payoff, plain_copy

_COMPILED: dict[type, type[Problem]] = {BlackScholes: BlackScholesProblem, Heston: HestonProblem}


def problem_of(option: Option, model: Model, any_model: bool = False) -> Problem:
    """Check the inputs, and pose their problem. Nothing else asks for a model's class.

    If the caller can price ``any_model``, a subclass that changes a built-in one is priced through
    its own methods. An override that cannot be honoured is dropped, with a warning.
    """
    instance("option", option, Option, "a Put or a Call")
    instance("model", model, Model, "a BlackScholes, a Heston or another Model")
    built_in = next((kind for kind in _COMPILED if isinstance(model, kind)), None)
    if changes_payoff(option, vanilla := Put if isinstance(option, Put) else Call):
        warn(
            f"{type(option).__name__} changes the payoff, which is ignored: the premium rate is "
            f"known only for plain puts and calls, so this is priced as a plain {vanilla.__name__}"
        )
        option = plain_copy(vanilla, option) if built_in else option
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
