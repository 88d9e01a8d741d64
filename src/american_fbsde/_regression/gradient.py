"""The slope of a regression's price in today's state: what its rule earns from either side."""

import numpy as np

from .._numerics import Array, Arrays, Random
from .._numerics.blocks import GRADIENT, even_blocks, stream
from .._rules.differences import exact_slopes, mean_change, neighbours_of, widths_of
from .._rules.earnings import Rule, follow
from .._rules.walk import block_size

STEP_ON_DATES = 0.1  # a share of how far a coordinate wanders from one date to the next


def gradient_of_rule(rule: Rule, weights: Array, exercised: bool, paths: int, seed: int) -> Arrays:
    """∂V / ∂(today's state) and its error, for a weighted sum of what the last versions earn."""
    problem, horizon = rule.problem, rule.times[-1] / len(rule.times)
    if exercised:
        return exact_slopes(problem, horizon, seed, exercised=True)
    neighbours = neighbours_of(problem, horizon, STEP_ON_DATES, stream(seed, GRADIENT))
    each = max(3 * paths // len(neighbours), 1000)
    found = [
        _change_in_earnings(rule, weights, pair, each, (seed, GRADIENT, i))
        for i, pair in enumerate(neighbours)
    ]
    slopes, errors = np.transpose(found) / widths_of(neighbours)
    if problem.has_european:
        slopes += exact_slopes(problem, horizon, seed, exercised=False)[0]
    return slopes, errors


def _change_in_earnings(
    rule: Rule, weights: Array, pair: Array, paths: int, key: tuple[int, ...]
) -> tuple[float, float]:
    """The gain from the second state less that from the first, and its standard error."""

    def paid(side: int, count: int, rng: Random) -> Array:
        found = follow(rule, np.tile(pair[side], (count, 1)), rng, in_step=True)
        return np.einsum("v,vp->p", weights, (found.gain - found.martingale)[-len(weights) :])

    return mean_change(paid, paths, even_blocks(paths, block_size(rule.problem)), key)
