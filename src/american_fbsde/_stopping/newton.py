"""One round's change in the level: a damped Newton step towards g = Q on the boundary."""

import numpy as np

from .._numerics import Array, jit
from .legs import Premiums
from .points import Points
from .region import FEATURES, KNOTS, NODES, Region, basis, depths

# Q barely feels a wiggle in the boundary, so noise would pile up there. Hence penalties on the
# third differences of τ c over the nodes, for the constant and for the slopes.
SMOOTHING, SLOPE_SMOOTHING = 0.1, 0.03
RIDGE = 0.001  # on the slopes, which would drift where g and S are collinear
RIDGE_ON_PRICE = 0.02  # where a coordinate can tilt the boundary, it does so more precisely than S
# Penalties on the step, and on its change from node to node. They do not move the rounds' limit.
DAMPING, STEP_SMOOTHING = 0.07, 0.3
OUTSIDE_WEIGHT = 0.05  # of a start that has not found the region
IS_SLOPE = np.arange(FEATURES) > 0


def penalty(paths: int, second_is_coordinate: bool) -> Array:
    """The matrix P of the penalty aᵀ P a on the coefficients a. More paths need less of it."""
    node = np.arange(NODES)
    bends = np.diff(np.diag(node**2.0), 3, axis=0) / node[2:-1, None] ** 2  # τ grows as node²
    matrix = np.kron(bends.T @ bends, np.diag(np.where(IS_SLOPE, SLOPE_SMOOTHING, SMOOTHING)))
    matrix += np.diag(RIDGE * np.tile(IS_SLOPE, NODES))
    matrix *= np.clip(150_000 / paths, 0.1, 1)
    if second_is_coordinate:
        on_price = IS_SLOPE & (np.arange(FEATURES) < KNOTS)
        matrix += np.diag(RIDGE_ON_PRICE * np.tile(on_price, NODES))
    return matrix


def _damping() -> Array:
    steps = np.diff(np.eye(NODES), axis=0)
    return np.kron(DAMPING * np.eye(NODES) + STEP_SMOOTHING * steps.T @ steps, np.eye(FEATURES))


def newton_step(
    region: Region, starts: Points, found: Premiums, penalty: Array, flat: bool
) -> Region:
    """Regress the mismatch on the features, as if the change at each start were made everywhere.

    A ``flat`` step leaves the slopes alone.
    """
    rows, old = basis(region, starts), region.coefficients.ravel()
    if flat:
        rows = rows * np.tile(~IS_SLOPE, NODES)
    depth = depths(region, starts)
    # In the region this is (Q - g) / τ. A start outside draws c towards its Q / τ.
    mismatch = found.mean - np.maximum(depth, 0) - np.einsum("pi,i->p", rows, old)
    weighted = rows * np.where(depth > 0, 1.0, OUTSIDE_WEIGHT)[:, None] * (NODES / len(rows))
    # How fast the mismatch falls as c rises. It cannot be measured while c is still zero.
    response = found.response + np.where((depth > 0) & old.any(), 0.3, 1.0)
    matrix = _sparse_product(weighted * response[:, None], rows) + penalty + _damping()
    step = np.linalg.solve(matrix, np.einsum("pi,p->i", weighted, mismatch) - penalty @ old)
    return region._replace(coefficients=(old + step).reshape(NODES, FEATURES))


@jit
def _sparse_product(left: Array, right: Array) -> Array:
    """leftᵀ right, where most of ``left`` is zero."""
    product = np.zeros((left.shape[1], right.shape[1]))
    for p in range(len(left)):
        for i in range(left.shape[1]):
            factor = left[p, i]
            if factor != 0:
                for j in range(right.shape[1]):
                    product[i, j] += factor * right[p, j]
    return product
