"""The Heston model. A particle's state is its log spot and its variance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ._blocks import in_parallel
from ._checks import check_fields
from ._fourier import Variance, correction, fourier_row, heston_edge, spectrum, total_variance
from ._gap import Contract, contract_of, gap_jet, lognormal_value
from ._grid import EdgeTable, Grid, cubic, time_grid, time_stencil, variance_stencil
from ._heston_paths import gaussian_legs, walk
from ._jit import Array, Indices, jit
from ._model import GapFunction, Model
from ._options import Option
from ._small_eta import expansion_row

# The table's third axis: z = log(forward / strike) / √w, crowded near the money.
_Z_SCALE, _Z_STEP, _Z_SIDE = 0.5, 1 / 16, 98
_Z = _Z_SCALE * np.sinh(_Z_STEP * np.arange(-_Z_SIDE, _Z_SIDE + 1))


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

    @property
    def _law(self) -> Variance:
        return Variance(self.kappa, self.theta, self.eta, self.rho)

    def initial_state(self) -> Array:
        return np.array([math.log(self.spot), self.v0])

    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        return self._jump(states, dt, rng, float(dt.max()))

    def underlying(self, states: Array) -> Array:
        return np.exp(states[:, 0])

    def european(self, option: Option, tau: Array, states: Array) -> Array:
        rows = zip(tau.tolist(), states.tolist(), strict=True)
        return np.array([self._value(option, t, x, v, "exact") for t, (x, v) in rows])

    def _spot(self) -> float:
        return self.spot

    def _european_today(self, option: Option, formula: str = "exact") -> float:
        return self._value(option, option.maturity, math.log(self.spot), self.v0, formula)

    def _value(self, option: Option, tau: float, log_spot: float, v: float, formula: str) -> float:
        x = log_spot - math.log(option.strike)
        k, w = x + (self.rate - self.dividend) * tau, total_variance(self._law, tau, v)
        if formula == "expansion":
            h = math.sqrt(w) * expansion_row(self._law, tau, v, np.array([k / math.sqrt(w)]))[0]
        else:
            found = spectrum(self._law, tau, v, 1e-11, 2**20)
            if found.tail > 1e-6:
                raise ValueError(
                    f"the Fourier integral does not converge: eta={self.eta:g} is too large beside "
                    f"v0={v:g} and kappa × theta={self.kappa * self.theta:g} at rho={self.rho:g}"
                )
            h = correction(found, k)[0]
        lognormal = lognormal_value(contract_of(option, self), x, tau, w)
        return option.strike * max(lognormal + math.exp(k / 2 - self.rate * tau) * h, 0.0)

    def _mean_variance(self, maturity: float) -> float:
        return total_variance(self._law, maturity, self.v0) / maturity

    def _vol_range(self, maturity: float, deviations: float) -> tuple[float, float]:
        """Where √v stays: it reverts to about √θ with a volatility of η/2."""
        memory = -math.expm1(-self.kappa * maturity) / self.kappa
        settled = self.v0 + (self.theta - self.v0) * self.kappa * memory
        low, high = sorted(map(math.sqrt, (self.v0, settled)))
        margin = deviations * self.eta / 2 * math.sqrt(memory) + 0.02 * high
        return max(low - margin, 0.0), high + margin

    def _grid(self, maturity: float) -> Grid:
        scale, vols = math.sqrt(self._mean_variance(maturity)) / 4, 32
        first, last = (math.asinh(vol / scale) for vol in self._vol_range(maturity, 6.0))
        return time_grid(maturity, times=56, shortest=1e-6)._replace(
            first_vol=first, vol_step=(last - first) / (vols - 1), vols=vols, vol_scale=scale
        )

    def _gap_function(self, option: Option, formula: str) -> GapFunction:
        row = expansion_row if formula == "expansion" else fourier_row
        grid, law = self._grid(option.maturity), self._law
        table = _tabulate(grid, lambda tau, v: row(law, tau, v, _Z))
        return partial(_price_and_gap, contract_of(option, self), law, grid, table)

    def _variance_steps(self, maturity: float) -> int:
        """Steps over the option's life: short beside the time to revert, or to reach zero."""
        per_year = max(5 * self.kappa, 2 * self.eta**2 / self._mean_variance(maturity))
        return min(max(math.ceil(per_year * maturity), 8), 128)

    def _jump(self, states: Array, dt: Array, rng: np.random.Generator, maturity: float) -> Array:
        counts = np.ceil(dt * (self._variance_steps(maturity) / maturity)).astype(np.intp)
        return walk(self._law, self.rate - self.dividend, states, dt, counts, rng)

    def _walk(self, states: Array, counts: Indices, dt: float, rng: np.random.Generator) -> Array:
        return walk(self._law, self.rate - self.dividend, states, counts * dt, counts, rng)

    # What Conditioned needs.

    def _variance_today(self) -> float:
        return self.v0

    def _gaussian_leg(self, v: Array, dt: Array, normals: Array) -> tuple[Array, Array, Array]:
        return gaussian_legs(self._law, self.rate - self.dividend, v, dt, normals)

    def _edge(self, option: Option) -> EdgeTable:
        grid = self._grid(option.maturity)
        edge = partial(heston_edge, contract_of(option, self), self._law)
        return EdgeTable(grid, _tabulate(grid, edge))


def _tabulate(grid: Grid, row: Callable[[float, float], Array]) -> Array:
    variances = grid.variances().tolist()

    def at_time(tau: float) -> list[Array]:
        return [row(tau, v) for v in variances]

    return np.array(list(in_parallel(at_time, grid.taus().tolist(), grid.times, "tabulating")))


@jit
def _price_and_gap(
    contract: Contract, law: Variance, grid: Grid, table: Array, tau: Array, states: Array
) -> tuple[Array, Array]:
    price, gap = np.empty(len(tau)), np.empty(len(tau))
    _, r, y, strike = contract
    for p in range(len(tau)):
        x, v = states[p, 0] - math.log(strike), states[p, 1]
        k, w = x + (r - y) * tau[p], total_variance(law, tau[p], v)
        i, in_time = time_stencil(grid, math.log(tau[p]))
        j, in_variance = variance_stencil(grid, v)
        m, in_z = cubic(math.asinh(k / math.sqrt(w) / _Z_SCALE) / _Z_STEP + _Z_SIDE, len(_Z))
        h = 0.0
        for a in range(4):
            for b in range(4):
                for c in range(4):
                    h += in_time[a] * in_variance[b] * in_z[c] * table[i + a, j + b, m + c]
        beyond_lognormal = math.exp(k / 2 - r * tau[p]) * math.sqrt(w) * h
        price[p] = strike * math.exp(x)
        gap[p] = strike * (gap_jet(contract, x, tau[p], w)[0] - beyond_lognormal)
    return price, gap
