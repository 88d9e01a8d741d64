import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import american_fbsde as af
from american_fbsde._runs import kernel_run
from american_fbsde._series.bandwidth import last_before_rise
from american_fbsde._series.families import Simulation
from american_fbsde.theory import kernel_terms, trees
from known import (
    HESTON,
    MODEL,
    PUT,
    ROOT,
    assert_agrees,
    assert_intervals_cover,
    assert_kernel_matches_finite_differences,
    assert_same_terms,
    cases,
    expand,
    terms_of,
)
from smoothed import smoothed_series

KERNEL_CASES = cases("black_scholes_kernel_terms")
NO_YIELD = replace(MODEL, dividend=0)  # all four of its terms are large


def known_terms(bandwidth):
    (row,) = [r for o, m, r in KERNEL_CASES if (o, m, r["bandwidth"]) == (PUT, NO_YIELD, bandwidth)]
    return terms_of(row, 4)


@pytest.mark.parametrize("method", [af.Kernel, af.IntegrationByParts])
def test_terms_match_finite_differences(method):
    assert_kernel_matches_finite_differences(method, every=7)  # the slow sweep has them all


@pytest.mark.parametrize("intensity", [0.5, 2, "late", "uniform", "early", "squared"])
def test_every_clock_has_the_same_expectation(intensity):
    result = expand(PUT, NO_YIELD, 4, af.Kernel(4, intensity), 10_000_000)
    assert_agrees(result, known_terms(4), accuracy=1e-3)
    assert (result.term_stderr < np.abs(known_terms(4)) / 8).all()  # a factor of 2 would show


@pytest.mark.slow
def test_literal_scheme_agrees_with_exact_jumps():
    literal = expand(PUT, NO_YIELD, 3, af.Kernel(4, intensity=0.7, steps=1000), 400_000)
    assert_same_terms(literal, expand(PUT, NO_YIELD, 3, af.Kernel(4, intensity=0.7), 2_000_000, 1))
    assert (literal.term_stderr < np.abs(literal.terms) / 8).all()


def test_orders_5_and_6_match_the_series_of_the_smoothed_equation():
    """With σ → 0 and r = y the spot stands still, and the perturbed PDE is an ODE in time."""
    from scipy.integrate import solve_ivp
    from scipy.special import ndtr

    put, model, h = af.Put(100, 3), af.BlackScholes(70, 0.1, 0.1, 1e-6), 4.0

    def premium(eps, sharp):
        def slope(tau, v):
            gap = 30 * (1 - np.exp(-0.1 * tau))
            return -0.1 * v + eps * 3 * (ndtr((gap - v) / h) + sharp * (1 - ndtr(gap / h)))

        return solve_ivp(slope, (0, 3), [0j], rtol=1e-11, atol=1e-13).y[0, -1]

    circle = 0.5 * np.exp(2j * np.pi * np.arange(32) / 32)
    values = [[premium(eps, sharp) for eps in circle] for sharp in (True, False)]
    sharp, smooth = (np.fft.fft(values) / 32).real[:, :7] / 0.5 ** np.arange(7)
    expected = np.append(sharp[:5], smooth[5:])
    expected[0] = af.european(put, model)
    result = expand(put, model, 6, af.Kernel(h), 2_000_000)
    assert_agrees(result, expected, accuracy=1e-6)
    assert (result.term_stderr < np.abs(expected) / 8).all()
    assert (np.abs(sharp - smooth) > 8 * result.term_stderr)[5:].all()


def test_integration_by_parts_lowers_the_noise():
    plain, by_parts = (
        expand(PUT, MODEL, 4, m(0.5), 10**6) for m in (af.Kernel, af.IntegrationByParts)
    )
    assert (by_parts.term_stderr[3:] < plain.term_stderr[3:] / 2).all()


def test_pde_chain_matches_the_known_kernel_terms():
    found = kernel_terms(PUT, NO_YIELD, [4, 0.5], np.array([100.0]), fineness=2)[0]
    np.testing.assert_allclose(found, [known_terms(4)[1:], known_terms(0.5)[1:]], atol=1e-3)


def test_rule_keeps_the_last_rung_before_the_rise():
    dispersion = np.array([1.2, 1.0, 1.1, 1.9, 2.1, 3.0])
    assert last_before_rise(dispersion, visible=0) == 3
    assert last_before_rise(dispersion, visible=2.5) == 4
    assert last_before_rise(dispersion[:3], visible=0) == 2


@pytest.mark.parametrize("method", [af.Kernel(), af.IntegrationByParts(), af.Kernel(taper=True)])
def test_more_paths_get_a_narrower_kernel(method):
    few, many = (kernel_run(PUT, MODEL, 4, method, paths, 0).bandwidths for paths in (1e4, 1e8))
    assert (many[[1, 3]] < few[[1, 3]] / 1.9).all() and many[2] <= few[2]


@pytest.mark.parametrize("method", [af.Kernel, af.IntegrationByParts])
def test_a_taper_removes_the_first_order_bias(method):
    (row,) = [r for o, m, r in cases("black_scholes_terms") if (o, m) == (PUT, MODEL)]
    tapered, plain = (expand(PUT, MODEL, 4, method(2, taper=t), 4e6) for t in (True, False))
    assert_agrees(tapered, terms_of(row, 4), accuracy=0.003)
    assert tapered.term_stderr.max() < 0.015
    assert (np.abs(plain.terms - terms_of(row, 4))[[2, 4]] > 0.07).all()


def test_rule_uses_other_paths_than_the_estimate(monkeypatch):
    chosen = expand(PUT, MODEL, 2, af.Kernel(), 100_000)
    assert chosen.bandwidths[1] == 0 < chosen.bandwidths[2]
    given = expand(PUT, MODEL, 2, af.Kernel(chosen.bandwidths[2]), 100_000)
    assert np.array_equal(chosen.terms, given.terms)  # the pilot drew nothing from these streams
    tally, tallies = Simulation.tally, []
    monkeypatch.setattr(Simulation, "tally", lambda *a: tallies.append(tally(*a)) or tallies[-1])
    expand(PUT, MODEL, 2, af.Kernel(), 2**17)  # as many paths as the pilot has
    *pilots, own = (found.estimates()[0][0, 0] for found in tallies)  # term 1 needs no bandwidth
    assert pilots and all(pilot != pytest.approx(own, rel=1e-6) for pilot in pilots)


def test_intervals_of_terms_1_and_2_cover():
    run = partial(expand, PUT, NO_YIELD, 2, af.Kernel(4, 2), 50_000)
    assert_intervals_cover(run, known_terms(4)[:3], quantile=1.96)


@pytest.mark.parametrize("intensity", [10, 1e-3])
def test_heavy_tails_are_reported(intensity):
    with pytest.warns(af.AccuracyWarning) as caught:
        af.expand(PUT, MODEL, 3, af.Kernel(1, intensity), 100_000)
    assert "heavy-tailed" in str(caught[0].message)


def test_the_early_clock_is_reported():
    with pytest.warns(af.AccuracyWarning, match="infinite variance"):
        af.expand(PUT, MODEL, 2, af.Kernel(1, "early"), 10_000)


def test_a_term_that_no_particle_reached_is_reported():
    with pytest.warns(af.AccuracyWarning, match="no particle contributed to term 2"):
        af.expand(PUT, MODEL, 2, af.Kernel(1e-9), 10_000)


def test_a_call_has_the_terms_of_its_symmetric_put():
    call, swapped = af.Call(100, 3), replace(MODEL, rate=0.04, dividend=0.08)
    assert_same_terms(*(expand(o, m, 1, af.Kernel()) for o, m in [(PUT, MODEL), (call, swapped)]))


def test_a_leaf_just_outside_the_edge_keeps_its_siblings():
    """Under a wide kernel such leaves make a twentieth of term 5."""
    result, expected = expand(PUT, MODEL, 5, af.Kernel(10), 2e6), smoothed_series(10)
    assert abs(result.terms[5] - expected[5]) < 4 * result.term_stderr[5] < abs(expected[5]) / 40


def test_each_term_may_have_its_own_bandwidth():
    found = expand(PUT, NO_YIELD, 4, af.Kernel([0.5, 4, 4]), 16_000_000)
    assert list(found.bandwidths) == [0, 0, 0.5, 4, 4] and found.method.bandwidth == (0.5, 4, 4)
    assert_agrees(found, np.r_[known_terms(0.5)[:3], known_terms(4)[3:]], accuracy=1e-3)
    assert abs(known_terms(0.5)[2] - known_terms(4)[2]) > 6 * found.term_stderr[2]
    with pytest.raises(ValueError, match="^bandwidth has 2 values, and order 4 needs 3"):
        af.expand(PUT, MODEL, 4, af.Kernel([1, 2]))


@pytest.mark.parametrize("by_parts", [(), (3, 4)])
@pytest.mark.parametrize(
    ("option", "model"), [(PUT, NO_YIELD), (af.Call(50, 2), af.BlackScholes(52, 0.02, 0.09, 0.3))]
)
def test_the_compiled_estimator_has_the_trees_and_the_noise_of_the_plain_one(
    monkeypatch, option, model, by_parts
):
    def estimates():
        run = kernel_run(option, model, 4, af.Kernel([2, 3, 4], 0.8), 1_000_000, 0)
        simulation = replace(run.simulation, by_parts=by_parts)
        terms, stderr, of_sums = np.array(simulation.tally(run.trials).estimates())[:, 0]
        return simulation.tree_means(run.bandwidths), stderr, of_sums

    fast, stderr, of_sums = estimates()
    monkeypatch.setattr(Simulation, "_is_compiled", False)
    plain, *noise = estimates()
    assert (np.abs(fast - plain) < 5 * stderr.repeat([1, 1, 2, 4])).all()
    np.testing.assert_allclose([stderr, of_sums], noise, rtol=0.1)


@pytest.mark.parametrize("order", [5, 7])
def test_the_recursion_is_the_sum_over_the_trees(order):
    """Through order 6 it is so family by family. Later, children of equal size trade places."""
    run = kernel_run(PUT, NO_YIELD, order, af.Kernel(12), 40_000, 0)
    terms, stderr, _ = np.array(run.tally(run.trials).estimates())[:, 0]
    firsts = np.cumsum([0, *(len(trees(n)) for n in range(1, order))])
    by_trees = np.add.reduceat(run.simulation.tree_means(run.bandwidths), firsts)
    np.testing.assert_allclose(terms[:6], by_trees[:6], rtol=1e-9)
    assert abs(terms[-1] - by_trees[-1]) < stderr[-1]


def clock_of_chapter_13(name):
    source = (ROOT / "book" / "chapters" / "guarantees.md").read_text("utf-8")
    names = {"np": np}
    for function in re.findall(r"^def \w+\(t, S, k, world.*?\n(?=\n|```)", source, re.M | re.S):
        exec(function, names)
    return names[name]


@pytest.mark.parametrize("name", ["constant", "near_the_edge"])
@pytest.mark.parametrize(
    "model", [HESTON, af.examples.Vasicek(95, 0.08, 0, 0.2, 0.5, 0.06, 0.03, 0.3)], ids=repr
)
def test_a_clock_of_ones_own_gives_the_terms_of_the_uniform_clock(model, name):
    own, uniform = (
        expand(af.Put(100, 1), model, 3, af.Kernel(2, clock), 100_000, exact=True)
        for clock in (clock_of_chapter_13(name), "uniform")
    )
    assert_same_terms(own, uniform)
    assert (own.term_stderr[:3] < np.abs(own.terms[:3]) / 20).all()


@pytest.mark.parametrize(
    ("clock", "cause"),
    [
        (lambda t, S, k, world: t, "must return three arrays"),
        (lambda t, S, k, world: (t + 1, S, 3 - t), "must use world.move"),
        (lambda t, S, k, world: (t + 1, world.move(S, 1), np.nan), "a finite 1/q"),
        (lambda t, S, k, world: (t + 1, world.move(S, 1), 1), "should be the maturity, 3"),
    ],
)
def test_a_wrong_clock_is_refused(clock, cause):
    with pytest.raises(ValueError, match=cause):
        af.expand(PUT, MODEL, 2, af.Kernel(1, clock), 1000)
