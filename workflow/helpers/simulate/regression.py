"""Longstaff and Schwartz's regression, at its best: the peer of ``solve`` in many dimensions.

It regresses only the premium over the European price, which makes that price a control sampled at
the stop (Rasmussen, 2005). The gap is in its basis. Only states with a positive gap are kept, since
no others are exercised. It uses a model's public methods, as ``solve`` does.
"""

from typing import Any, NamedTuple

import numpy as np

import american_fbsde as af

BLOCK = 2**12  # paths that move together: they stay in the processor's cache


class Date(NamedTuple):
    """The paths that might be exercised on one date."""

    paths: np.ndarray
    discount: np.ndarray
    gap: np.ndarray
    payoff: np.ndarray
    rate: np.ndarray


def bermudan(option: Any, model: Any, dates: int, paths: int, seed: int) -> tuple[float, float]:
    """The price with exercise on evenly spaced dates, and its standard error."""
    simulated = _simulate(option, model, dates, paths, seed)
    return _price(option, model, *_stopped(*simulated, af.european(option, model)))


def american(option: Any, model: Any, dates: int, paths: int, seed: int) -> tuple[float, float]:
    """Extrapolated from these dates and from a third of them, on the same paths."""
    (every, expiry), european = (
        _simulate(option, model, dates, paths, seed),
        af.european(option, model),
    )
    fine, coarse = (_stopped(some, expiry, european) for some in (every, every[2::3]))
    return _price(option, model, 1.5 * fine[0] - 0.5 * coarse[0], fine[1], coarse[1])


def _simulate(
    option: Any, model: Any, dates: int, paths: int, seed: int
) -> tuple[list[Date], np.ndarray]:
    """The dates before expiry, and the discounted payoff at expiry."""
    rng, dt = np.random.Generator(np.random.SFC64(seed)), option.maturity / dates
    random_rates = isinstance(model, af.RandomRateModel)
    parts: list[list[Date]] = [[] for _ in range(dates - 1)]
    expiry = np.empty(paths)
    for first in range(0, paths, BLOCK):
        size = min(BLOCK, paths - first)
        states, steps, discount = (
            np.tile(model.initial_state(), (size, 1)),
            np.full(size, dt),
            np.ones(size),
        )
        for date in range(1, dates + 1):
            before, states = states, model.advance(states, steps, rng)
            more = (
                model.discount(before, states, steps) if random_rates else np.exp(-model.rate * dt)
            )
            discount, payoff = discount * more, option.payoff(model.underlying(states))
            if date < dates:
                rows = np.flatnonzero(payoff > 0)
                tau = np.full(len(rows), option.maturity - date * dt)
                gap = payoff[rows] - model.european(option, tau, states.take(rows, axis=0))
                rows, gap = rows[gap > 0], gap[gap > 0]
                rate = np.subtract(*model.rates(states[rows])) if random_rates else 0 * gap
                parts[date - 1].append(Date(first + rows, discount[rows], gap, payoff[rows], rate))
        expiry[first : first + size] = discount * np.maximum(payoff, 0)
    return [Date(*map(np.concatenate, zip(*part, strict=True))) for part in parts], expiry


def _stopped(dates: list[Date], expiry: np.ndarray, european: float) -> tuple[np.ndarray, ...]:
    """Each path's discounted gap at its stop, and its change in the discounted European price."""
    premium, held = np.zeros(len(expiry)), expiry.copy()
    for paths, discount, gap, payoff, rate in reversed(dates):
        if len(paths) < 50:
            continue
        g, s, r = ((x - x.mean()) / (x.std() + 1e-12) for x in (gap, payoff, rate))
        # The last row has mean zero given the state: it only soaks up noise.
        change = held[paths] / discount - (payoff - gap)
        basis = np.array([1 + 0 * g, g, s, g * g, g * s, s * s, g * g * g, r, change])
        weights = np.linalg.lstsq(basis @ basis.T, basis @ (premium[paths] / discount))[0]
        stop = np.flatnonzero(gap > weights[:-1] @ basis[:-1])
        premium[paths[stop]] = discount[stop] * gap[stop]
        held[paths[stop]] = discount[stop] * (payoff[stop] - gap[stop])
    return premium, held - european


def _price(option: Any, model: Any, premium: np.ndarray, *controls: Any) -> tuple[float, float]:
    columns = np.array([np.ones(len(premium)), *controls])
    weights = np.linalg.lstsq(columns @ columns.T, columns @ premium)[0]
    stderr = (premium - weights @ columns).std() / np.sqrt(len(premium))
    now = option.payoff(model.underlying(model.initial_state()[None])[0])
    return max(af.european(option, model) + weights[0], now), stderr
