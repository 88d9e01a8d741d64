"""Three-point differences on an uneven grid, applied and inverted down the first axis."""

import numpy as np

from .compiler import Array, Arrays, jit


def differences(grid: Array) -> Arrays:
    """Weights (below, at, above) of the first and second derivative, each of shape (3, n, 1).

    At the ends the first derivative is one-sided and the second is zero.
    """
    step = np.diff(grid)
    a, b = step[:-1], step[1:]
    first, second = np.zeros((2, 3, len(grid)))
    first[:, 1:-1] = -b / (a * (a + b)), (b - a) / (a * b), a / (b * (a + b))
    second[:, 1:-1] = 2 / (a * (a + b)), -2 / (a * b), 2 / (b * (a + b))
    first[1:, 0], first[:2, -1] = np.array([-1, 1]) / step[0], np.array([-1, 1]) / step[-1]
    return first[..., None], second[..., None]


@jit
def apply(operator: Array, values: Array) -> Array:
    result, last = np.empty_like(values), len(values) - 1
    for i in range(len(values)):
        below, at, above = values[max(i - 1, 0)], values[i], values[min(i + 1, last)]
        a, b, c, row = operator[0, i], operator[1, i], operator[2, i], result[i]
        for j in range(len(row)):
            row[j] = a[j] * below[j] + b[j] * at[j] + c[j] * above[j]
    return result


@jit
def solve(operator: Array, dt: float, known: Array) -> Array:
    """(1 - dt × operator)⁻¹ known, by Thomas's algorithm on every column at once."""
    rows, columns = known.shape
    values, ratio = np.zeros((rows + 1, columns)), np.zeros((rows + 1, columns))
    for i in range(rows):
        a, b, c, given = operator[0, i], operator[1, i], operator[2, i], known[i]
        value, share, value_below, share_below = values[i + 1], ratio[i + 1], values[i], ratio[i]
        for j in range(columns):
            inverse = 1 / (1 - dt * (b[j] + a[j] * share_below[j]))
            share[j] = dt * c[j] * inverse
            value[j] = (given[j] + dt * a[j] * value_below[j]) * inverse
    for i in range(rows - 1, 0, -1):
        value, share, value_above = values[i], ratio[i], values[i + 1]
        for j in range(columns):
            value[j] += share[j] * value_above[j]
    return values[1:]
