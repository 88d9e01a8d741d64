"""What the particles need to know about a model."""

from abc import ABC, abstractmethod

import numpy as np

from .._numerics import Array
from .options import Option


class Model(ABC):
    """Your own model is a subclass of this. :func:`solve`, :func:`regress` and Kernel price it.

    A model is a Markov process whose state is a row of d numbers; a batch of n particles is an
    array of shape (n, d). If the model changes with time, make the time one of those numbers. It
    has two constant attributes, ``rate`` and ``dividend``. Except under ``regress``, its paths
    should be continuous and its underlying price should grow on average at ``rate - dividend``.

    The methods are called from several threads at once. They must not change their arguments,
    and must draw random numbers from ``rng`` alone.
    """

    rate: float
    dividend: float

    @abstractmethod
    def initial_state(self) -> Array:
        """Today's state, of shape (d,)."""

    @abstractmethod
    def advance(self, states: Array, dt: Array, rng: np.random.Generator) -> Array:
        """New states, of shape (n, d), after particle i has moved for ``dt[i]`` years."""

    @abstractmethod
    def underlying(self, states: Array) -> Array:
        """The price on which the option is written, of shape (n,)."""

    def european(self, option: Option, tau: Array, states: Array) -> Array:
        """The European value with ``tau[i] > 0`` years to expiry, of shape (n,).

        Leave it out if there is no fast formula. Then only :func:`regress` can price the model.
        """
        raise ValueError(
            f"{type(self).__name__} has no method european, which this call needs; use regress"
        )


class RandomRateModel(Model):
    """A :class:`Model` whose rate and yield depend on the state, in place of its two constants."""

    @abstractmethod
    def rates(self, states: Array) -> tuple[Array, Array]:
        """(r, y), each of shape (n,). The underlying price must grow on average at r - y."""

    @abstractmethod
    def discount(self, before: Array, after: Array, dt: Array) -> Array:
        """exp(-∫r) over each leg that ``advance`` made, of shape (n,). The state may carry ∫r."""
