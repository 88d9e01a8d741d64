"""Control variates: subtract from Y the multiples of zero-mean variables that best explain it.

A start's *moments* are the sums, over its legs, of the products of every two entries of the row
(1, Y, control 1, ..., control 5). So entry [0, 0] counts the legs, and [0, 1] sums Y.
"""

import numpy as np

from .compiler import Array, Indices, jit

CONTROLS = 5
COLUMNS = 2 + CONTROLS
CHI_SQUARE_LIMIT = 40  # five means that are truly zero exceed this about once in ten million


def controlled_covariance(moments: Array, targets: int) -> tuple[Array, Array, float]:
    """From the moments of (1, several targets, their controls): the targets' means.

    Also returns the covariance of those means, and the last control's mean if it is clearly not
    zero. In that case the controls would bring a bias, so they are not used.
    """
    count = moments[0, 0]
    mean = moments[0, 1:] / count
    covariance = moments[1:, 1:] / count - np.outer(mean, mean)
    of_controls = np.linalg.pinv(covariance[targets:, targets:], rcond=1e-9, hermitian=True)
    sound = count * mean[targets:] @ of_controls @ mean[targets:] < CHI_SQUARE_LIMIT
    multiples = covariance[:targets, targets:] @ of_controls * sound
    weights = np.hstack([np.eye(targets), -multiples])
    errors = weights @ covariance @ weights.T / (count - len(mean))
    return weights @ mean, errors, 0.0 if sound else float(mean[-1])


def controlled_means(moments: Array, groups: Array) -> tuple[Array, Array]:
    """For each start: the mean of Y, and that of the first control if it is clearly not zero.

    The starts of one group share their multiples, since one start alone has too few legs.
    """
    group_of = np.unique(groups, return_inverse=True)[1]
    scatter, totals = _pooled(moments, group_of, group_of.max() + 1)
    # Least squares in each group, with the controls scaled to a like size.
    scale = np.sqrt(np.abs(np.einsum("gii->gi", scatter)[:, 1:])) + 1e-100
    matrix = scatter[:, 1:, 1:] / scale[:, :, None] / scale[:, None] + 1e-6 * np.eye(CONTROLS)
    sides = np.stack([scatter[:, 1:, 0], totals], axis=-1) / scale[..., None]
    solved = np.linalg.solve(matrix, sides)
    multiples = solved[..., 0] / scale
    # Controls whose means are not zero would bring a bias, so they are not used.
    chi_square = (solved[..., 1] / scale * totals).sum(axis=1)
    sound = (chi_square < CHI_SQUARE_LIMIT)[group_of]
    weights = np.column_stack([np.ones(len(group_of)), -multiples[group_of] * sound[:, None]])
    counts = moments[:, 0, 0]
    mean = (weights * moments[:, 0, 1:]).sum(axis=1) / counts
    return mean, np.where(sound, 0.0, moments[:, 0, 2] / counts)


@jit
def _pooled(moments: Array, group_of: Indices, groups: int) -> tuple[Array, Array]:
    """For each group: the scatter of (Y, controls) about each start's mean; the controls' sums."""
    scatter, totals = np.zeros((groups, 1 + CONTROLS, 1 + CONTROLS)), np.zeros((groups, CONTROLS))
    for s, group in enumerate(group_of):
        for i in range(1, COLUMNS):
            mean = moments[s, 0, i] / moments[s, 0, 0]
            for j in range(1, COLUMNS):
                scatter[group, i - 1, j - 1] += moments[s, i, j] - mean * moments[s, 0, j]
        for i in range(CONTROLS):
            totals[group, i] += moments[s, 0, 2 + i]
    return scatter, totals
