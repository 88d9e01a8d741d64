"""The European price, and the checks that every price begins with."""

from ._black_scholes import BlackScholes
from ._checks import RANGES, instance, number
from ._model import Model
from ._options import Option


def check_inputs(option: Option, model: Model) -> None:
    instance("option", option, Option, "a Put or a Call")
    instance("model", model, Model, "a BlackScholes, a Heston or another Model")
    for name in ("rate", "dividend"):
        number(f"the model's {name}", getattr(model, name, None), *RANGES[name])


def european(option: Option, model: Model) -> float:
    """The exact European price."""
    check_inputs(option, model)
    if option.maturity == 0:
        return max(float(option.payoff(model._spot())), 0.0) + 0.0
    return model._european_today(option)


def is_deterministic(option: Option, model: Model) -> bool:
    return isinstance(model, BlackScholes) and model.sigma**2 * option.maturity < 1e-16


def require_randomness(option: Option, model: Model) -> None:
    if is_deterministic(option, model):
        raise ValueError(
            "sigma × √maturity is zero or nearly so: the spot has no density, and the series no "
            "terms; use reference_price"
        )
