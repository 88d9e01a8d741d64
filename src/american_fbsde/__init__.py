"""American option prices from an FBSDE expansion and branching particles.

The names in ``__all__`` are the public interface. Modules and names that start with an underscore
may change in any release.
"""

from ._black_scholes import BlackScholes
from ._by_parts import IntegrationByParts
from ._checks import AccuracyWarning
from ._conditioned import Conditioned
from ._expand import expand
from ._heston import Heston
from ._kernel import Kernel
from ._model import Model
from ._options import Call, Put
from ._prices import european
from ._quadrature import Quadrature
from ._reference import reference_price
from ._result import Expansion
from ._resum import resum

__all__ = [
    "AccuracyWarning",
    "BlackScholes",
    "Call",
    "Conditioned",
    "Expansion",
    "Heston",
    "IntegrationByParts",
    "Kernel",
    "Model",
    "Put",
    "Quadrature",
    "european",
    "expand",
    "reference_price",
    "resum",
]
