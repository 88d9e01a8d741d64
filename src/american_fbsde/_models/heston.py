"""The Heston model: its paths, and an option on it. A state is a log spot and a variance.

The time steps are in heston_steps.py. The European price is too slow to compute at every node, so
the gap and its edge are read from tables.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._numerics import Array, Arrays, Indices, Random, check_fields, exp, inline, jit
from .._numerics.blocks import in_parallel
from .._numerics.bridge import Bridge
from .._numerics.mirror import Mirror
from .._numerics.sobol import QuasiRandom
from .._numerics.special import log
from .._problem import Contract, Model, Option, Problem, formula_strike, gap_jet, lognormal_value
from .black_scholes import BlackScholes, BlackScholesProblem
from .fourier import (
    Variance,
    correction,
    expansion_row,
    fourier_row,
    heston_edge,
    spectrum,
    total_variance,
)
from .heston_steps import gaussian_legs, walk
from .tables import (
    EdgeTable,
    Stencil,
    TableAxes,
    asinh,
    cubic,
    time_grid,
    time_stencil,
    variance_position,
)


@dataclass(frozen=True)
class Heston(Model):
    """dS / S = (rate - dividend) dt + √v dW and dv = kappa (theta - v) dt + eta √v dB.

    W and B have correlation ``rho``, and the variance starts at ``v0``. The Feller condition
    2 kappa theta ≥ eta² need not hold.
    """

    spot: float
    rate: float
    dividend: float
    v0: float
    kappa: float
    theta: float
    eta: float
    rho: float

    def __post_init__(self) -> None:
        check_fields(self)

    def initial_state(self) -> Array:
        return np.array([math.log(self.spot), self.v0])

    def advance(self, states: Array, dt: Array, rng: Random) -> Array:
        return jump(self, states, dt, max(float(dt.max()), 0.25), rng)  # a short dt is one step

    def underlying(self, states: Array) -> Array:
        return np.exp(states[:, 0])

    def european(self, option: Option, tau: Array, states: Array) -> Array:
        return np.array([european_value(self, option, at) for at in np.c_[tau, states].tolist()])


def law_of(model: Heston) -> Variance:
    return Variance(model.kappa, model.theta, model.eta, model.rho)


def european_value(model: Heston, option: Option, at: Any, eta_order: int = 0) -> float:
    """Return the European price ``at`` (τ, log spot, variance), exact or expanded in η."""
    tau, log_spot, v = at
    law = law_of(model)
    x = log_spot - math.log(formula_strike(option))
    k = x + (model.rate - model.dividend) * tau
    w, lognormal = _lognormal(Contract(option.sign, model.rate, model.dividend), law, x, tau, v)
    if eta_order:
        h = math.sqrt(w) * expansion_row(law, tau, v, np.array([k / math.sqrt(w)]), eta_order)[0]
    else:
        found = spectrum(law, tau, v, 1e-11, 2**20)
        if found.tail > 1e-6:
            raise ValueError(
                f"the Fourier integral does not converge: eta={law.eta:g} is too large beside "
                f"v0={v:g} and kappa × theta={law.kappa * law.theta:g} at rho={law.rho:g}"
            )
        h = correction(found, k)[0]
    value = lognormal + math.exp(k / 2 - model.rate * tau) * h
    return formula_strike(option) * max(value, 0.0)


def mean_variance(model: Heston, years: float) -> float:
    """Return the expected variance, averaged over the next ``years``."""
    return _mean_variance(law_of(model), years, model.v0)


# Python calls these two, and not the inlined helpers, whose compiled code is not kept on disk.
@jit
def _mean_variance(law: Variance, tau: float, v: float) -> float:
    """Return the expected variance averaged over the time tau, starting from v."""
    return total_variance(law, tau, v) / tau


@jit
def _lognormal(contract: Contract, law: Variance, x: float, tau: float, v: float) -> tuple:
    """Return the total variance, and the Black-Scholes price at that variance."""
    w = total_variance(law, tau, v)
    return w, lognormal_value(contract, x, tau, w)


MAX_STEPS = 2000


def steps_in(model: Heston, years: float) -> int:
    """Return a number of variance steps that are short beside the times to revert and to hit zero.

    The scheme copes with a variance near zero, so only mean reversion can ask for very many.
    """
    to_revert = min(5 * model.kappa * years, MAX_STEPS)
    to_hit_zero = min(2 * model.eta**2 / mean_variance(model, years) * years, 128)
    return math.ceil(max(to_revert, to_hit_zero, 8))


def jump(model: Heston, states: Array, dt: Array, years: float, rng: Random) -> Array:
    """Return the states after ``dt``, taken in steps that suit a horizon of ``years``."""
    if 5 * model.kappa * years > MAX_STEPS:
        raise ValueError(
            f"kappa × maturity is over {MAX_STEPS // 5}, so the variance reverts too fast to "
            "simulate; use reference_price"
        )
    counts = np.ceil(dt * (steps_in(model, years) / years)).astype(np.intp)
    law = law_of(model)
    carry = model.rate - model.dividend
    if isinstance(rng, Mirror | Bridge):  # compiled code would pass it by
        normals = rng.standard_normal((counts.max() + 1, len(dt)))
        legs = dt, np.full(len(dt), counts.max())
        mean, deviation, v = gaussian_legs(law, carry, states[:, 1].copy(), legs, normals[1:])
        return np.column_stack([states[:, 0] + mean + deviation * normals[0], v])
    # Nor can it draw Sobol points, so the spot's own shock is drawn here.
    shocks = rng.standard_normal(len(dt)) if isinstance(rng, QuasiRandom) else np.empty(0)
    return walk(law, carry, states, (dt, counts), rng, shocks)


# The table's third axis: z = log(forward / strike) / √w, crowded near the money.
_Z_SCALE = 0.5
_Z_STEP = 1 / 16
_Z_SIDE = 98
_Z = _Z_SCALE * np.sinh(_Z_STEP * np.arange(-_Z_SIDE, _Z_SIDE + 1))


class HestonProblem(Problem):
    model_name = "Heston"
    built_in = True
    highest_orders = {"Conditioned": 3, "Kernel": 10}
    supported_calls = ("solve", "reference_price", "delta", "exercise_boundary")
    model: Heston

    def __init__(self, option: Option, model: Heston, eta_order: int = 0) -> None:
        super().__init__(option, model)
        self._law = law_of(model)
        self._carry = model.rate - model.dividend
        self._eta_order = eta_order
        self.variance_steps = steps_in(model, self.maturity or 1.0)
        self.spot, self.variance_today, self.correlation = model.spot, model.v0, model.rho

    def european(self) -> float:
        inputs = self.model, self.option, (self.maturity, math.log(self.spot), self.model.v0)
        return european_value(*inputs, self._eta_order) if self.maturity else super().european()

    def with_european_expansion(self, eta_order: int) -> Problem:
        return HestonProblem(self.option, self.model, eta_order)

    def lognormal(self) -> Problem:
        _, r, y, _ = self.contract
        sigma = math.sqrt(mean_variance(self.model, self.maturity))
        return BlackScholesProblem(self.option, BlackScholes(self.spot, r, y, sigma))

    def gap(self, tau: Array, states: Array) -> Arrays:
        return _price_and_gap(self.contract, self._law, *self._corrections, tau, states)

    def gaussian_leg(self, v: Array, dt: Array, normals: Array) -> Arrays:
        counts = np.full(len(dt), len(normals))
        return gaussian_legs(self._law, self._carry, v, (dt, counts), normals)

    def edge(self) -> EdgeTable:
        return EdgeTable(*self._tabulate(partial(heston_edge, self.contract, self._law)))

    def vol_range(self, deviations: float) -> tuple[float, float]:
        """Return the lowest and highest √v that paths reach, within this many deviations."""
        kappa, theta, eta, _ = self._law
        v0 = self.model.v0
        memory = -math.expm1(-kappa * self.maturity) / kappa
        low, high = sorted(map(math.sqrt, (v0, v0 + (theta - v0) * kappa * memory)))
        margin = deviations * eta / 2 * math.sqrt(memory) + 0.02 * high
        return max(low - margin, 0.0), high + margin

    def stepped_leg(self, states: Array, counts: Indices, dt: float, rng: Random) -> Arrays:
        moved = walk(self._law, self._carry, states, (counts * dt, counts), rng, np.empty(0))
        return moved, self._discount(states, moved, counts.astype(float) * dt)

    def _advance(self, states: Array, dt: Array, rng: Random) -> Array:
        """Return the states after dt, in variance steps that suit the option's maturity."""
        return jump(self.model, states, dt, self.maturity, rng)

    @cached_property
    def _corrections(self) -> tuple[TableAxes, Array]:
        """The axes and the table of the scaled Heston correction h / √w."""
        if order := self._eta_order:
            return self._tabulate(lambda tau, v: expansion_row(self._law, tau, v, _Z, order))
        return self._tabulate(lambda tau, v: fourier_row(self._law, tau, v, _Z))

    def _tabulate(self, row: Callable[[float, float], Array]) -> tuple[TableAxes, Array]:
        """Return the axes of a grid in time and variance, and ``row(tau, v)`` at each point."""
        scale = math.sqrt(mean_variance(self.model, self.maturity)) / 4
        vols = 32
        first, last = (math.asinh(vol / scale) for vol in self.vol_range(6.0))
        grid = time_grid(self.maturity, times=56, shortest=1e-6)._replace(
            first_vol=first, vol_step=(last - first) / (vols - 1), vols=vols, vol_scale=scale
        )
        taus = grid.taus().tolist()
        variances = grid.variances().tolist()
        rows = in_parallel(lambda t: [row(t, v) for v in variances], taus, len(taus), "tabulating")
        return grid, np.array(list(rows))


@jit
def _price_and_gap(
    contract: Contract, law: Variance, grid: TableAxes, table: Array, tau: Array, states: Array
) -> Arrays:
    """Return the price and the gap. The loops are apart so that the second and last vectorise."""
    _, r, y, strike = contract
    x, w, h = np.empty(len(tau)), np.empty(len(tau)), np.empty(len(tau))
    log_tau, v_position, z_position = np.empty(len(tau)), np.empty(len(tau)), np.empty(len(tau))
    log_strike = math.log(strike)
    for p in range(len(tau)):
        x[p], v_position[p] = states[p, 0] - log_strike, states[p, 1]
        w[p] = total_variance(law, tau[p], states[p, 1])
    for p in range(len(tau)):
        z = (x[p] + (r - y) * tau[p]) / math.sqrt(w[p])
        z_position[p] = asinh(z / _Z_SCALE) / _Z_STEP + _Z_SIDE
        v_position[p] = variance_position(grid, v_position[p])
        log_tau[p] = log(tau[p])
    for p in range(len(tau)):
        in_time = time_stencil(grid, log_tau[p])
        in_variance = cubic(v_position[p], grid.vols)
        h[p] = _interpolated(table, in_time, in_variance, cubic(z_position[p], len(_Z)))
    price, gap = np.empty(len(tau)), np.empty(len(tau))
    for p in range(len(tau)):
        beyond_lognormal = exp((x[p] - (r + y) * tau[p]) / 2) * math.sqrt(w[p]) * h[p]
        price[p] = strike * exp(x[p])
        gap[p] = strike * (gap_jet(contract, x[p], tau[p], w[p])[0] - beyond_lognormal)
    return price, gap


@inline
def _interpolated(table: Array, in_time: Stencil, in_variance: Stencil, in_z: Stencil) -> float:
    """Return the table's value, interpolated cubically along its three axes."""
    i, time_weights = in_time
    j, variance_weights = in_variance
    m, z_weights = in_z
    m0, m1, m2, m3 = np.uintp(m), np.uintp(m + 1), np.uintp(m + 2), np.uintp(m + 3)
    h0 = h1 = h2 = h3 = 0.0
    for a in range(4):
        for b in range(4):
            weight = time_weights[a] * variance_weights[b]
            t = np.uintp(i + a)
            v = np.uintp(j + b)
            h0, h1 = h0 + weight * table[t, v, m0], h1 + weight * table[t, v, m1]
            h2, h3 = h2 + weight * table[t, v, m2], h3 + weight * table[t, v, m3]
    return z_weights[0] * h0 + z_weights[1] * h1 + z_weights[2] * h2 + z_weights[3] * h3
