"""Tools that know no finance: compiling, checks, seeded blocks, Sobol points, control variates."""

from .accuracy import AccuracyError, keeps_warnings, warn
from .checks import (
    MAX_PATHS,
    MAX_WIDTH,
    RANGES,
    array_in,
    check_fields,
    instance,
    number,
    numbers_in,
    one_of,
    times_within,
    whole_number,
)
from .compiler import Array, Arrays, Indices, Random, inline, jit
from .special import exp, expm1, normal_cdf, normal_pdf
