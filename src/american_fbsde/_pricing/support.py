"""Which method serves which model. The refusals and the manual both read this table."""

from .._problem import Problem
from .._series.conditioned import Conditioned
from .._series.kernel import IntegrationByParts, Kernel
from .._series.method import Method
from .._series.quadrature import Quadrature

# The highest order for each family of problems.
SERVES: dict[type[Method], dict[str, int]] = {
    Conditioned: {"BlackScholes": 4, "Heston": 3},
    Quadrature: {"BlackScholes": 60},
    Kernel: {"BlackScholes": 10, "Heston": 10, Problem.family: 10},
    IntegrationByParts: {"BlackScholes": 4},
}
_BUILT_IN = ["BlackScholes", "Heston"]
DEFAULTS: dict[str, Method] = dict.fromkeys(_BUILT_IN, Conditioned())
DEFAULTS[Problem.family] = Kernel(taper=True)
PRICERS = {
    "resum": ["BlackScholes"],
    "reference_price": _BUILT_IN,
    "solve": [*_BUILT_IN, Problem.family],
    "regress": [*_BUILT_IN, Problem.family],
}
# What only the built-in models have, and the part of a solution that stands in for it.
BESIDES = {"delta": "gradient", "exercise_boundary": "exercise"}
MAX_PATHS = 10**10


def _kind(method: Method) -> type[Method]:
    return next(kind for kind in type(method).__mro__ if kind in SERVES)


def serves_any_model(method: Method) -> bool:
    exact = getattr(method, "european", "exact") == "exact"
    return exact and Problem.family in SERVES[_kind(method)]


def methods_for(problem: Problem, order: int) -> list[type[Method]]:
    return [kind for kind, highest in SERVES.items() if order <= highest.get(problem.family, -1)]


def pricers_for(problem: Problem) -> str:
    names = [name for name, served in PRICERS.items() if problem.family in served]
    if problem.two_boundaries:
        return "reference_price" if "reference_price" in names else "regress"
    if not problem.has_european:
        return "regress"
    return " or ".join(name for name in names if name != "regress")  # the others are more precise


def require_method(method: Method, problem: Problem, order: int) -> None:
    kind, family = _kind(method), problem.family
    if kind not in (others := methods_for(problem, order)):
        highest = SERVES[kind].get(family)
        cause = f"goes up to order {highest} under" if highest else "is not for"
        instead = " or ".join(f"method={other.__name__}()" for other in others) or "a lower order"
        raise ValueError(f"{kind.__name__} {cause} {family}; use {instead}")
    if method._follows_one_edge:
        require_one_boundary(problem)


def require_pricer(name: str, problem: Problem) -> None:
    if problem.family not in (served := PRICERS.get(name, _BUILT_IN)):
        instead = pricers_for(problem)
        if name in BESIDES:
            instead = f"solve(option, model).{BESIDES[name]}"
        raise ValueError(f"{name} is for {' and '.join(served)}; use {instead}")


def require_one_boundary(problem: Problem) -> None:
    if problem.two_boundaries:
        _, r, y, _ = problem.contract
        raise ValueError(
            f"with rate={r:g} and dividend={y:g} this option has two exercise boundaries, and "
            f"this method follows one; use {pricers_for(problem)}, or expand with method=Kernel()"
        )


def require_randomness(problem: Problem) -> None:
    if problem.linear:
        raise ValueError(
            "strike is zero, so this call is exercised at once and there is no boundary to expand "
            "about; use reference_price"
        )
    if problem.deterministic:
        raise ValueError(
            "sigma × √maturity is zero or nearly so: the spot has no density, which this method "
            "needs; use reference_price"
        )
