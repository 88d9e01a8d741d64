"""Models written on the public interface alone, to be used, read and copied."""

from .basket import GeometricBasket
from .maximum import Maximum
from .merton import Merton
from .pair import Pair
from .vasicek import Vasicek

__all__ = ["GeometricBasket", "Maximum", "Merton", "Pair", "Vasicek"]
