"""The paper's bandwidth rule, made into an algorithm."""

import numpy as np

from .._numerics import Array
from .._problem import Problem

PILOT_PATHS = 2**17
RISE = 2.0  # the dispersion has "started to rise" when it is this many times its lowest so far


def bandwidth_ladder(problem: Problem) -> Array:
    """Bandwidths falling by √2 a rung, from a quarter of the largest premium that could accrue."""
    _, r, y, strike = problem.contract
    return strike * min(max(abs(r), abs(y)) * problem.maturity, 1.0) / 4 * 2 ** (-np.arange(16) / 2)


def last_before_rise(dispersion: Array) -> int:
    """The last rung before the dispersion rises, going down the ladder."""
    risen = dispersion > RISE * np.minimum.accumulate(dispersion)
    return int(np.argmax(risen)) - 1 if risen.any() else len(dispersion) - 1
