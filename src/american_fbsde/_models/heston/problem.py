"""An option under Heston, with its gap and its edge read from tables."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ..._numerics import Array, Arrays, Indices, Random, exp, inline, jit
from ..._numerics.blocks import in_parallel
from ..._numerics.grid import (
    EdgeTable,
    Grid,
    Stencil,
    asinh,
    cubic,
    time_grid,
    time_stencil,
    variance_stencil,
)
from ..._problem import Contract, Option, Problem, gap_jet
from ..black_scholes import BlackScholes, BlackScholesProblem
from .fourier import Variance, fourier_row, heston_edge, total_variance
from .model import Heston, european_value, jump, law_of, mean_variance, steps_in
from .paths import gaussian_legs, walk
from .small_eta import expansion_row

# The table's third axis: z = log(forward / strike) / √w, crowded near the money.
_Z_SCALE, _Z_STEP, _Z_SIDE = 0.5, 1 / 16, 98
_Z = _Z_SCALE * np.sinh(_Z_STEP * np.arange(-_Z_SIDE, _Z_SIDE + 1))


class HestonProblem(Problem):
    family, known_income = "Heston", True
    model: Heston

    def __init__(self, option: Option, model: Heston, expanded: bool = False) -> None:
        super().__init__(option, model)
        self._law, self._carry = law_of(model), model.rate - model.dividend
        self._expanded, self.variance_steps = expanded, steps_in(model, self.maturity or 1.0)
        self.spot, self.variance_today, self.correlation = model.spot, model.v0, model.rho
        self.hard_for_grids = 2 * model.kappa * model.theta < model.eta**2  # v can reach zero

    def european(self) -> float:
        inputs = self.model, self.option, (self.maturity, math.log(self.spot), self.model.v0)
        return european_value(*inputs, self._expanded) if self.maturity else super().european()

    def with_european_expansion(self) -> Problem:
        return HestonProblem(self.option, self.model, expanded=True)

    def lognormal(self) -> Problem:
        (_, r, y, _), sigma = self.contract, math.sqrt(mean_variance(self.model, self.maturity))
        return BlackScholesProblem(self.option, BlackScholes(self.spot, r, y, sigma))

    def gap(self, tau: Array, states: Array) -> Arrays:
        return _price_and_gap(self.contract, self._law, *self._corrections, tau, states)

    def gaussian_leg(self, v: Array, dt: Array, normals: Array) -> Arrays:
        return gaussian_legs(self._law, self._carry, v, dt, normals)

    def edge(self) -> EdgeTable:
        return EdgeTable(*self._tabulate(partial(heston_edge, self.contract, self._law)))

    def vol_range(self, deviations: float) -> tuple[float, float]:
        """Where √v stays: it reverts to about √θ with a volatility of η/2."""
        (kappa, theta, eta, _), v0 = self._law, self.model.v0
        memory = -math.expm1(-kappa * self.maturity) / kappa
        low, high = sorted(map(math.sqrt, (v0, v0 + (theta - v0) * kappa * memory)))
        margin = deviations * eta / 2 * math.sqrt(memory) + 0.02 * high
        return max(low - margin, 0.0), high + margin

    def _move(self, states: Array, dt: Array, rng: Random) -> Array:
        return jump(self.model, states, dt, self.maturity, rng)

    def _walk(self, states: Array, counts: Indices, dt: float, rng: Random) -> Array:
        return walk(self._law, self._carry, states, (counts * dt, counts), rng, np.empty(0))

    @cached_property
    def _corrections(self) -> tuple[Grid, Array]:
        row = expansion_row if self._expanded else fourier_row
        return self._tabulate(lambda tau, v: row(self._law, tau, v, _Z))

    def _tabulate(self, row: Callable[[float, float], Array]) -> tuple[Grid, Array]:
        scale, vols = math.sqrt(mean_variance(self.model, self.maturity)) / 4, 32
        first, last = (math.asinh(vol / scale) for vol in self.vol_range(6.0))
        grid = time_grid(self.maturity, times=56, shortest=1e-6)._replace(
            first_vol=first, vol_step=(last - first) / (vols - 1), vols=vols, vol_scale=scale
        )
        taus, variances = grid.taus().tolist(), grid.variances().tolist()
        rows = in_parallel(lambda t: [row(t, v) for v in variances], taus, len(taus), "tabulating")
        return grid, np.array(list(rows))


@jit
def _price_and_gap(
    contract: Contract, law: Variance, grid: Grid, table: Array, tau: Array, states: Array
) -> Arrays:
    """In two loops, so that the processor can do the second for several particles at once."""
    _, r, y, strike = contract
    x, w, h = np.empty(len(tau)), np.empty(len(tau)), np.empty(len(tau))
    for p in range(len(tau)):
        x[p], w[p] = states[p, 0] - math.log(strike), total_variance(law, tau[p], states[p, 1])
        z = (x[p] + (r - y) * tau[p]) / math.sqrt(w[p])
        in_z = cubic(asinh(z / _Z_SCALE) / _Z_STEP + _Z_SIDE, len(_Z))
        in_time = time_stencil(grid, math.log(tau[p]))
        h[p] = _interpolated(table, in_time, variance_stencil(grid, states[p, 1]), in_z)
    price, gap = np.empty(len(tau)), np.empty(len(tau))
    for p in range(len(tau)):
        beyond_lognormal = exp((x[p] - (r + y) * tau[p]) / 2) * math.sqrt(w[p]) * h[p]
        price[p] = strike * exp(x[p])
        gap[p] = strike * (gap_jet(contract, x[p], tau[p], w[p])[0] - beyond_lognormal)
    return price, gap


@inline
def _interpolated(table: Array, in_time: Stencil, in_variance: Stencil, in_z: Stencil) -> float:
    (i, time_weights), (j, variance_weights), (m, z_weights) = in_time, in_variance, in_z
    m0, m1, m2, m3 = np.uintp(m), np.uintp(m + 1), np.uintp(m + 2), np.uintp(m + 3)
    h0 = h1 = h2 = h3 = 0.0
    for a in range(4):
        for b in range(4):
            weight, t, v = time_weights[a] * variance_weights[b], np.uintp(i + a), np.uintp(j + b)
            h0, h1 = h0 + weight * table[t, v, m0], h1 + weight * table[t, v, m1]
            h2, h3 = h2 + weight * table[t, v, m2], h3 + weight * table[t, v, m3]
    return z_weights[0] * h0 + z_weights[1] * h1 + z_weights[2] * h2 + z_weights[3] * h3
