"""The built-in models, each with a compiled problem."""

from .._numerics.checks import instance
from .._problem import Model, Option, Problem, RandomRateModel, RandomRateProblem
from .black_scholes import BlackScholes, BlackScholesProblem
from .heston.model import Heston
from .heston.problem import HestonProblem

_PROBLEMS: dict[type, type[Problem]] = {BlackScholes: BlackScholesProblem, Heston: HestonProblem}
_PROBLEMS |= {RandomRateModel: RandomRateProblem, Model: Problem}


def problem_of(option: Option, model: Model) -> Problem:
    """Check the inputs, and pose their problem. Nothing else asks for a model's class."""
    instance("option", option, Option, "a Put or a Call")
    instance("model", model, Model, "a BlackScholes, a Heston or another Model")
    return next(_PROBLEMS[kind] for kind in type(model).__mro__ if kind in _PROBLEMS)(option, model)
