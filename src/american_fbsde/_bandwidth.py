"""The paper's bandwidth rule, made into an algorithm."""

import numpy as np

from ._jit import Array
from ._model import Model
from ._options import Option

PILOT_PATHS = 2**17
RISE = 2.0  # the dispersion has "started to rise" when it is this many times its lowest so far


def ladder(option: Option, model: Model) -> Array:
    """Bandwidths falling by √2 a rung, from a quarter of the largest premium that could accrue."""
    carry = max(abs(model.rate), abs(model.dividend)) * option.maturity
    return option.strike * min(carry, 1.0) / 4 * 2 ** (-np.arange(16) / 2)


def last_before_rise(dispersion: Array) -> int:
    """The last rung before the dispersion rises, going down the ladder."""
    risen = dispersion > RISE * np.minimum.accumulate(dispersion)
    return int(np.argmax(risen)) - 1 if risen.any() else len(dispersion) - 1
