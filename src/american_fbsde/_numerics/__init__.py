"""Tools that know no finance: compiling, checks, seeded blocks, Sobol points, control variates."""

from .checks import (
    MAX_PATHS,
    RANGES,
    array_in,
    check_fields,
    instance,
    number,
    numbers_in,
    one_of,
    times_within,
    warn,
    warn_of_first,
    whole_number,
)
from .compiler import Array, Arrays, Indices, Random, inline, jit, take
from .special import exp, expm1, normal_cdf, normal_pdf
