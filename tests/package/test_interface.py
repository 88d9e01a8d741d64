import dataclasses
import datetime
import inspect
import math
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import american_fbsde as af
from known import HESTON, MODEL, PUT


def test_the_public_names_and_arguments_stay():
    """Programs are written against these. They may gain optional arguments at the end."""
    promised = {
        "BlackScholes": "spot rate dividend sigma",
        "Heston": "spot rate dividend v0 kappa theta eta rho",
        "Put": "strike maturity",
        "Call": "strike maturity",
        "Kernel": "bandwidth intensity steps european taper",
        "IntegrationByParts": "bandwidth intensity steps european taper",
        "Conditioned": "steps",
        "Quadrature": "",
        "price": "option model dates seed steps",
        "european": "option model",
        "reference_price": "option model",
        "resum": "option model",
        "expand": "option model order method paths seed guess exact",
        "solve": "option model paths seed exact",
        "regress": "option model dates paths seed features exact steps",
        "perturb": "equation order paths seed bandwidth",
        "delta": "option model",
        "implied_volatility": "option price spot rate dividend",
        "exercise_boundary": "option model tau",
    }
    classes = {"AccuracyWarning", "Equation", "Expansion", "Model", "RandomRateModel", "Solution"}
    assert set(af.__all__) == {*promised, *classes, "AccuracyError", "Price", "Regression"}
    for name, arguments in promised.items():
        found = list(inspect.signature(getattr(af, name)).parameters)
        assert found[: len(arguments.split())] == arguments.split()


def test_a_student_can_read_the_source_of_every_public_name():
    for name in af.__all__:
        assert re.search(rf"^(class|def) {name}\b", inspect.getsource(getattr(af, name)), re.M)


@pytest.mark.parametrize("inputs", [PUT, MODEL, HESTON], ids=lambda inputs: type(inputs).__name__)
@pytest.mark.parametrize("bad", [math.nan, math.inf, -2.0, "1", None, True, 1j, [1.0]], ids=repr)
def test_bad_fields_are_refused_by_name(inputs, bad):
    for field in dataclasses.fields(inputs):
        with pytest.raises((TypeError, ValueError), match=f"^{field.name} must"):
            dataclasses.replace(inputs, **{field.name: bad})


@pytest.mark.parametrize(
    "half", [np.timedelta64(6, "M"), Decimal("0.5"), Fraction(1, 2), np.array(0.5), np.float32(0.5)]
)
def test_what_can_only_mean_half_a_year(half):
    assert af.Put(100, half) == af.Put(100, 0.5)
    assert af.exercise_boundary(PUT, MODEL, [half]) == af.exercise_boundary(PUT, MODEL, [0.5])


@pytest.mark.parametrize(
    ("maturity", "advice"),
    [
        (np.timedelta64(30, "D"), "days / 365"),
        (np.timedelta64(3), "days / 365"),
        (datetime.timedelta(days=30), "days / 365"),
        (datetime.date(2030, 1, 1), "expiry - today"),
        (np.datetime64("2030-01-01"), "expiry - today"),
        (np.array([0.5, 1]), "one call for each value"),
    ],
)
def test_an_ambiguous_maturity_gets_advice(maturity, advice):
    with pytest.raises(TypeError, match=f"^maturity must be a number.*{advice}"):
        af.Put(100, maturity)


def test_a_time_that_only_rounding_puts_out_of_range_is_accepted():
    put, rounded, exact = af.Put(100, 0.3), [3 * 0.1, 0.3 - 3 * 0.1], [0.3, 0]
    solution, states = af.solve(put, MODEL, 20_000), np.log([[70], [99]])
    for call in (
        lambda tau: af.exercise_boundary(put, MODEL, tau),
        lambda tau: af.theory.boundary_series(put, MODEL, 1, tau),
        lambda tau: solution.exercise(tau, states),
    ):
        assert np.array_equal(call(rounded), call(exact))
        with pytest.raises(ValueError, match="^tau must be between 0 and 0.3"):
            call([0.3 + 1e-9, 0])


def test_a_span_of_time_is_no_other_number():
    with pytest.raises(TypeError, match="^strike must"):
        af.Put(np.timedelta64(6, "M"), 1)
    with pytest.raises(TypeError, match="^order must"):
        af.expand(PUT, MODEL, np.timedelta64(2, "Y"))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("order", value) for value in (-1, 2.5, 61, "3", math.nan)],
        *[("paths", value) for value in (0, -5, 1e11, math.inf, True)],
        *[("seed", value) for value in (-1, 0.5, None)],
        *[("method", value) for value in ("kernel", af.Kernel)],
        ("option", MODEL),
        ("model", PUT),
    ],
)
def test_bad_requests_are_refused_by_name(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        af.expand(**{"option": PUT, "model": MODEL, name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("bandwidth", 0), ("bandwidth", math.nan), ("intensity", -1), ("intensity", "fast")]
    + [("steps", 10**6), ("steps", 100), ("european", "fourier")],
)
def test_bad_settings_are_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        af.Kernel(**{name: value})


@pytest.mark.parametrize(
    ("model", "order", "method", "instead"),
    [
        (HESTON, 3, af.Quadrature(), "Conditioned"),
        (HESTON, 3, af.IntegrationByParts(), "Kernel"),
        (HESTON, 4, af.Conditioned(), "Kernel"),
        (MODEL, 5, af.Conditioned(), "Quadrature"),
        (MODEL, 5, af.IntegrationByParts(), "Kernel"),
        (MODEL, 11, af.Kernel(), "Quadrature"),
    ],
)
def test_an_unsupported_combination_names_one_that_works(model, order, method, instead):
    with pytest.raises(ValueError, match=instead):
        af.expand(PUT, model, order, method)


def test_resum_under_heston_names_the_alternative():
    with pytest.raises(ValueError, match="not for Heston; call price"):
        af.resum(PUT, HESTON)


def test_inputs_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        MODEL.spot = 1


def test_a_result_prints_as_a_table():
    result = af.expand(PUT, MODEL, 2, af.Kernel(0.5, 2), 1e5, seed=7)
    title, heading, *rows = repr(result).splitlines()
    assert "100,000 paths, seed 7" in title and "partial sum" in heading
    assert float(rows[-1].split()[3]) == pytest.approx(result.price, abs=1e-5)
    assert result._repr_html_().count("<tr>") == 4
