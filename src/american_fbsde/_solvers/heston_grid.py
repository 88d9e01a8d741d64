"""The Heston early-exercise premium by finite differences.

The modified Craig-Sneyd splitting takes the steps, and Ikonen and Toivanen's multiplier enforces
the exercise constraint. The European option is solved on the same grid and subtracted, which
cancels most of the error.
"""

import math

import numpy as np

from .._models.heston.model import mean_variance
from .._models.heston.problem import HestonProblem
from .._numerics import Array, Arrays, jit
from .._numerics.blocks import progress
from .heston_splitting import pricing_operator, step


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


def heston_premium(problem: HestonProblem, level: int) -> tuple[float, float]:
    """American less European, and its derivative in the spot. Each level halves every step."""
    from scipy.interpolate import CubicSpline  # slow to import, and few calls need it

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
    operator = pricing_operator(model, spots, variances)
    gain = option.sign * (spots[:, None] - 1) * np.ones(len(variances))
    # Averaging the payoff over each cell hides where its kink falls in the grid.
    half = np.gradient(spots)[:, None] / 2
    european = np.where(np.abs(gain) < half, (gain + half) ** 2 / (4 * half), np.maximum(gain, 0))
    american, (multiplier, no_source) = european, np.zeros((2, *european.shape))
    taus = option.maturity * np.sin(np.linspace(0, np.pi / 2, 40 * 2**level + 1)) ** 2
    with progress(len(taus) - 1, "time steps") as bar:
        for dt in np.diff(taus):
            european = step(operator, european, no_source, dt)
            american = step(operator, american, multiplier, dt)
            _constrain(american, multiplier, gain, dt)
            bar.update()
    return spots, variances, american, european


@jit
def _constrain(american: Array, multiplier: Array, gain: Array, dt: float) -> None:
    """Lift the price to the gain, in place. The multiplier is the rate at which it was lifted."""
    for i in range(gain.shape[0]):
        for j in range(gain.shape[1]):
            held = american[i, j] - dt * multiplier[i, j]
            american[i, j] = max(held, gain[i, j])
            multiplier[i, j] = (american[i, j] - held) / dt
