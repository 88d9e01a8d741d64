"""The Heston early-exercise premium by finite differences.

The modified Craig-Sneyd splitting takes the steps, and Ikonen and Toivanen's multiplier enforces
the exercise constraint. The European option is solved on the same grid and subtracted, which
cancels most of the error.
"""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from .._models.heston.model import Heston, mean_variance
from .._models.heston.problem import HestonProblem
from .._numerics import Array, Arrays
from .._numerics.blocks import progress
from .._numerics.stencils import apply, differences, solve

_IMPLICIT = 0.4  # the splitting is stable for every correlation from about here


def _flip(values: Array) -> Array:
    return np.ascontiguousarray(values.T)


def _grids(problem: HestonProblem, level: int) -> Arrays:
    """Spots in units of the strike, crowded at today's, which is the middle one; and variances."""
    model, maturity = problem.model, problem.maturity
    typical = math.sqrt(mean_variance(model, maturity))
    drift = abs(model.rate - model.dividend) * maturity
    reach = min(5 * problem.vol_range(2.0)[1] * math.sqrt(maturity) + drift, 30)
    crowding = 0.5 * typical * math.sqrt(maturity)
    x = crowding * np.sinh(np.linspace(-1, 1, 80 * 2**level + 1) * math.asinh(reach / crowding))
    low, high = np.arcsinh(np.array(problem.vol_range(5.0)) / typical)
    vols = typical * np.sinh(np.linspace(low, high, 20 * 2**level + 1))
    return model.spot / problem.strike * np.exp(x), vols**2


class _Splitting:
    """The pricing operator in three parts, for values of shape (spots, variances)."""

    def __init__(self, model: Heston, spots: Array, variances: Array) -> None:
        (ds, dss), (dv, dvv) = differences(spots), differences(variances)
        s, v, every_spot = spots[:, None], variances[:, None], np.ones(len(spots))
        self.in_spot = v.T * s**2 / 2 * dss + (model.rate - model.dividend) * s * ds
        self.in_spot[1] -= model.rate
        drift = model.kappa * (model.theta - v)
        self.in_variance = (model.eta**2 * v / 2 * dvv + drift * dv) * every_spot
        self.cross_spot = model.rho * model.eta * s * ds * v.T
        self.cross_variance = dv * every_spot
        self.cross_spot[:, [0, -1]] = self.cross_variance[:, [0, -1]] = 0.0

    def _parts(self, values: Array) -> Arrays:
        """The mixed derivative, and the rest."""
        flipped = _flip(values)
        mixed = apply(self.cross_spot, _flip(apply(self.cross_variance, flipped)))
        return mixed, apply(self.in_spot, values) + apply(self.in_variance, flipped).T

    def _implicit(self, change: Array, dt: float) -> Array:
        change = solve(self.in_spot, _IMPLICIT * dt, change)
        return _flip(solve(self.in_variance, _IMPLICIT * dt, _flip(change)))

    def step(self, values: Array, source: Array | float, dt: float) -> Array:
        mixed, rest = self._parts(values)
        explicit = dt * (mixed + rest + source)
        mixed, rest = self._parts(self._implicit(explicit, dt))
        return values + self._implicit(explicit + dt * (mixed / 2 + (0.5 - _IMPLICIT) * rest), dt)


def heston_premium(problem: HestonProblem, level: int) -> tuple[float, float]:
    """American less European, and its derivative in the spot. Each level halves every step."""
    spots, variances, american, european = _prices(problem, level)
    middle, v0 = len(spots) // 2, problem.model.v0
    premiums = [
        CubicSpline(variances, row)(v0) for row in (american - european)[middle - 1 : middle + 2]
    ]
    slope = (premiums[2] - premiums[0]) / (spots[middle + 1] - spots[middle - 1])
    return problem.strike * float(premiums[1]), float(slope)


def heston_boundary(problem: HestonProblem, level: int) -> float:
    """Today's critical spot at the variance v0, or NaN if it is off the grid.

    Beside the boundary the price leaves the payoff as a square, so its root is extrapolated.
    """
    spots, variances, american, _ = _prices(problem, level)
    outward = slice(None, None, -int(problem.option.sign))
    spots, found = spots[outward], []
    rows = np.sort(np.argsort(np.abs(np.sqrt(variances) - math.sqrt(problem.model.v0)))[:3])
    for price in american[outward, rows].T:
        root = np.sqrt(np.maximum(price - problem.option.sign * (spots - 1), 0))
        last = np.flatnonzero(root[:-4] == 0).max(initial=0)
        if last == 0:
            return math.nan
        near = slice(last + 2, last + 4)
        found.append(np.polyfit(root[near], spots[near], 1)[-1])
    return problem.strike * float(np.polyfit(variances[rows] - problem.model.v0, found, 2)[-1])


def _prices(problem: HestonProblem, level: int) -> Arrays:
    """The grid's spots and variances, and the American and European prices on it."""
    option, model, (spots, variances) = problem.option, problem.model, _grids(problem, level)
    splitting = _Splitting(model, spots, variances)
    gain = option.sign * (spots[:, None] - 1) * np.ones(len(variances))
    # Averaging the payoff over each cell hides where its kink falls in the grid.
    half = np.gradient(spots)[:, None] / 2
    european = np.where(np.abs(gain) < half, (gain + half) ** 2 / (4 * half), np.maximum(gain, 0))
    american, multiplier = european, np.zeros_like(european)
    taus = option.maturity * np.sin(np.linspace(0, np.pi / 2, 40 * 2**level + 1)) ** 2
    with progress(len(taus) - 1, "time steps") as bar:
        for dt in np.diff(taus):
            european = splitting.step(european, 0.0, dt)
            held = splitting.step(american, multiplier, dt) - dt * multiplier
            american = np.maximum(held, gain)
            multiplier = (american - held) / dt
            bar.update()
    return spots, variances, american, european
