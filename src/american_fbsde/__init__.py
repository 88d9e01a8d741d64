"""American option prices, and other non-linear FBSDEs, from particles that only run forward.

The names in ``__all__`` are the public interface. Modules and names that start with an underscore
may change in any release.
"""

from . import _compat, theory
from ._choice.expand import expand
from ._choice.price import Price, price
from ._drivers.equation import Equation
from ._drivers.perturb import Perturbation, perturb
from ._models.black_scholes import BlackScholes
from ._models.heston import Heston
from ._numerics.accuracy import AccuracyError, AccuracyWarning
from ._problem.options import Call, Put
from ._problem.process import Model, RandomRateModel
from ._problem.results import Expansion
from ._reference.boundary import exercise_boundary, resum
from ._reference.implied import implied_volatility
from ._reference.prices import delta, european, reference_price
from ._region.result import Solution
from ._region.solve import solve
from ._regression.regress import regress
from ._regression.result import Regression
from ._series.conditioned import Conditioned
from ._series.kernel import IntegrationByParts, Kernel
from ._series.quadrature import Quadrature

from . import examples  # isort: skip (it is written on the names above)

__all__ = ["Call", "Put", "BlackScholes", "Heston", "Model", "RandomRateModel"]
__all__ += ["AccuracyError", "AccuracyWarning", "Expansion", "Price", "Regression", "Solution"]
__all__ += ["Conditioned", "IntegrationByParts", "Kernel", "Quadrature"]
__all__ += ["european", "expand", "price", "reference_price", "regress", "resum", "solve"]
__all__ += ["delta", "exercise_boundary", "implied_volatility"]
__all__ += ["Equation", "perturb"]

# Results hold the last, so pickles name it.
_pickled = {name: globals()[name] for name in [*__all__, "Perturbation"]}
_compat.keep_old_names(_pickled)
