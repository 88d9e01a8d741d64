"""One time step of the Heston PDE, by the modified Craig-Sneyd splitting.

Values have the shape (spots, variances). The pricing operator has three parts: one in the spot, one
in the variance, and the mixed derivative. Only the first two are ever inverted, one at a time.
"""

from typing import NamedTuple

import numpy as np

from .._models.heston.model import Heston
from .._numerics import Array, jit
from .._numerics.stencils import add_applied, differences, factorise, implicit_step

_IMPLICIT = 0.4  # the splitting is stable for every correlation from about here


class Operator(NamedTuple):
    """Three-point weights along one axis each."""

    variances: Array
    spot_diffusion: Array  # for a unit of variance
    spot_drift: Array  # with the discount
    in_variance: Array
    cross_spot: Array  # the mixed derivative is the product of these two
    cross_variance: Array


def pricing_operator(model: Heston, s: Array, v: Array) -> Operator:
    (ds, dss), (dv, dvv) = differences(s), differences(v)
    spot_drift = (model.rate - model.dividend) * s * ds
    spot_drift[1] -= model.rate
    in_variance = model.eta**2 * v / 2 * dvv + model.kappa * (model.theta - v) * dv
    cross_spot, cross_variance = model.rho * model.eta * s * ds, v * dv
    cross_spot[:, [0, -1]] = cross_variance[:, [0, -1]] = 0.0
    return Operator(v, s**2 / 2 * dss, spot_drift, in_variance, cross_spot, cross_variance)


def step(operator: Operator, values: Array, source: Array, dt: float) -> Array:
    in_variance = factorise(operator.in_variance, _IMPLICIT * dt)

    def implicit(change: Array) -> Array:
        return implicit_step(in_variance, _implicit_in_spot(operator, _IMPLICIT * dt, change))

    change = dt * source
    _add_explicit(change, operator, values, dt, dt)
    _add_explicit(change, operator, implicit(change), dt / 2, (0.5 - _IMPLICIT) * dt)
    return values + implicit(change)


@jit
def _add_explicit(
    total: Array, operator: Operator, values: Array, mixed_share: float, other_share: float
) -> None:
    v, diffusion, drift, in_variance, cross_spot, cross_variance = operator
    last, slope = len(values) - 1, np.empty(len(v))
    for i in range(len(values)):
        below, at, above, row = values[max(i - 1, 0)], values[i], values[min(i + 1, last)], total[i]
        (a0, a1, a2), (b0, b1, b2), (c0, c1, c2) = diffusion[:, i], drift[:, i], cross_spot[:, i]
        for j in range(len(v)):
            diffused = v[j] * (a0 * below[j] + a1 * at[j] + a2 * above[j])
            row[j] += other_share * (diffused + b0 * below[j] + b1 * at[j] + b2 * above[j])
        for j in range(len(v)):
            slope[j] = c0 * below[j] + c1 * at[j] + c2 * above[j]
        add_applied(row, other_share, in_variance, at)
        add_applied(row, mixed_share, cross_variance, slope)


@jit
def _implicit_in_spot(operator: Operator, dt: float, known: Array) -> Array:
    """Thomas's algorithm down every column at once; each has its own variance."""
    v, (rows, columns) = operator.variances, known.shape
    values, shares = np.empty((rows + 1, columns)), np.empty((rows + 1, columns))
    for j in range(columns):
        values[0, j] = shares[0, j] = 0.0
    for i in range(rows):
        (a0, a1, a2), (b0, b1, b2) = operator.spot_diffusion[:, i], operator.spot_drift[:, i]
        given, value_below, share_below = known[i], values[i], shares[i]
        value, share = values[i + 1], shares[i + 1]
        for j in range(columns):
            below, at, above = dt * (v[j] * a0 + b0), dt * (v[j] * a1 + b1), dt * (v[j] * a2 + b2)
            inverse = 1 / (1 - at - below * share_below[j])
            share[j], value[j] = above * inverse, (given[j] + below * value_below[j]) * inverse
    for i in range(rows - 1, 0, -1):
        value, share, value_above = values[i], shares[i], values[i + 1]
        for j in range(columns):
            value[j] += share[j] * value_above[j]
    return values[1:]
