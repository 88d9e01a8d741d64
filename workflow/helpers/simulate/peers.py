"""QuantLib's engines: an outside check in the tests, and peers in the benchmark.

QuantLib counts time in days. Rescaling time so that every option lives exactly one year of 360
days (rates × T, volatility × √T) gives the same price with no rounding of the maturity.
"""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import QuantLib as ql

TODAY = ql.Date(1, 1, 2020)
YEAR = ql.Actual360()
Engine = Callable[[Any], Any]  # from a process


def _market(option: Any, model: Any) -> tuple[Any, Any, Any]:
    ql.Settings.instance().evaluationDate = TODAY
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, level * option.maturity, YEAR))
        for level in (model.rate, model.dividend)
    )
    return ql.QuoteHandle(ql.SimpleQuote(model.spot)), rate, dividend


def _contract(option: Any, exercise: Any, engine: Any) -> Any:
    contract = ql.VanillaOption(ql.PlainVanillaPayoff(int(option.sign), option.strike), exercise)
    contract.setPricingEngine(engine)
    return contract


def _process(option: Any, model: Any, quote: Any = None) -> Any:
    spot, rate, dividend = _market(option, model)
    level = model.sigma * option.maturity**0.5 if quote is None else ql.QuoteHandle(quote)
    sigma = ql.BlackConstantVol(TODAY, ql.NullCalendar(), level, YEAR)
    volatility = ql.BlackVolTermStructureHandle(sigma)
    return ql.BlackScholesMertonProcess(spot, dividend, rate, volatility)


def american(option: Any, model: Any, engine: Engine) -> Any:
    """A Black-Scholes American option, set up but not yet priced."""
    process = _process(option, model)
    return _contract(option, ql.AmericanExercise(TODAY, TODAY + 360), engine(process))


def price_by_volatility(option: Any, model: Any, engine: Engine) -> Callable[[float], float]:
    """The same, set up once for many volatilities."""
    quote, exercise = ql.SimpleQuote(), ql.AmericanExercise(TODAY, TODAY + 360)
    contract = _contract(option, exercise, engine(_process(option, model, quote)))

    def price(sigma: float) -> float:
        quote.setValue(sigma * option.maturity**0.5)
        return contract.NPV()

    return price


def bermudan(option: Any, model: Any, days: list[int]) -> float:
    """By finite differences, with exercise on these of the option's 360 days."""
    exercise = ql.BermudanExercise([TODAY + day for day in days])
    engine = finite_differences(1000, 1000)
    return _contract(option, exercise, engine(_process(option, model))).NPV()


def _heston(option: Any, model: Any) -> Any:
    spot, rate, dividend = _market(option, model)
    scaled = (option.maturity * x for x in (model.v0, model.kappa, model.theta, model.eta))
    return ql.HestonModel(ql.HestonProcess(rate, dividend, spot, *scaled, model.rho))


def heston_european(option: Any, model: Any) -> float:
    engine = ql.AnalyticHestonEngine(_heston(option, model), 1e-12, 10**6)
    return _contract(option, ql.EuropeanExercise(TODAY + 360), engine).NPV()


def heston_american(option: Any, model: Any, steps: int, spots: int, variances: int) -> Any:
    """By finite differences, set up but not yet priced."""
    engine = ql.FdHestonVanillaEngine(_heston(option, model), steps, spots, variances)
    return _contract(option, ql.AmericanExercise(TODAY, TODAY + 360), engine)


def fixed_point(scheme: str) -> Engine:
    """Andersen, Lake and Offengenden's method: fast, accurate or highPrecision."""
    settings = getattr(ql.QdFpAmericanEngine, f"{scheme}Scheme")()
    return lambda process: ql.QdFpAmericanEngine(process, settings)


def finest(process: Any) -> Any:
    """The same method, refined beyond all three schemes so that it can judge them."""
    return ql.QdFpAmericanEngine(process, ql.QdFpTanhSinhIterationScheme(20, 60, 1e-12))


def finite_differences(points: int, steps: int) -> Engine:
    return lambda process: ql.FdBlackScholesVanillaEngine(process, steps, points)


def extrapolated(fine: Any, coarse: Any) -> tuple[float, float]:
    """A grid's error falls with the first power of its time step, which ``coarse`` doubles."""
    fine.recalculate()
    coarse.recalculate()
    return 2 * fine.NPV() - coarse.NPV(), 0.0


def longstaff_schwartz(paths: int, seed: int) -> Engine:
    """On Sobol points, with which QuantLib gives no standard error."""
    settings = {"timeSteps": 50, "polynomOrder": 3, "antitheticVariate": True}
    settings["nCalibrationSamples"] = max(paths, 2048)  # left at 2,048, the rule stays poor
    return lambda process: ql.MCAmericanEngine(
        process, "lowdiscrepancy", requiredSamples=paths, seed=seed % (2**32 - 1) + 1, **settings
    )  # QuantLib takes 32 bits, and a seed of 0 to mean the clock


def regression(option: Any, model: Any, dates: int, paths: int, seed: int, degree: int) -> Any:
    """Longstaff-Schwartz on evenly spaced dates, for one stock or a call on the largest of several.

    Each of the ``paths`` is an antithetic pair of Sobol points, so there is no standard error.
    """
    settings: dict[str, Any] = {
        "timeSteps": dates,
        "antitheticVariate": True,
        "seed": seed % (2**32 - 1) + 1,
    }
    settings |= {"requiredSamples": paths, "nCalibrationSamples": max(paths // 4, 2048)}
    settings["polynomOrder"] = degree
    if not hasattr(model, "spots"):
        engine = partial(ql.MCAmericanEngine, traits="lowdiscrepancy", **settings)
        contract = american(option, model, engine)
    else:
        stocks = [SimpleNamespace(spot=spot, **vars(model)) for spot in model.spots]
        independent = [[float(a is b) for a in stocks] for b in stocks]
        processes = ql.StochasticProcessArray([_process(option, s) for s in stocks], independent)
        payoff = ql.MaxBasketPayoff(ql.PlainVanillaPayoff(int(option.sign), option.strike))
        contract = ql.BasketOption(payoff, ql.AmericanExercise(TODAY, TODAY + 360))
        engine = ql.MCAmericanBasketEngine(processes, "lowdiscrepancy", **settings)
        contract.setPricingEngine(engine)
    return contract.NPV(), 0.0
