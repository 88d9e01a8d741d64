"""What ``solve`` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._models import problem_of
from .._numerics import Array, Arrays, array_in, times_left, whole_number
from .._problem import Model, Option, Problem
from .._stopping.fixed_point import Fit
from .._stopping.gradient import gradient
from .._stopping.lower_bound import earned_premium
from .._stopping.points import Points
from .._stopping.region import depths
from .tables import Table, decimals_for


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Table):
    """An American price, and the exercise rule that earns it."""

    price: float
    """Never below the payoff or the European price."""
    stderr: float
    """The standard error of ``price``: the noise of the legs and of the fitted region."""
    paths: int
    """The number of legs asked for; 0 if nothing was simulated."""
    seed: int
    """The seed that was used."""
    _inputs: tuple[Option, Model]
    _arrays: tuple | None  # a Fit, as plain data that any later version can unpickle

    @property
    def gradient(self) -> Array:
        """∂V / ∂(today's state), of shape (d,). It is simulated when first read.

        The built-in models' first coordinate is the log spot, so delta is ``gradient[0] / spot``.
        """
        return self._slopes[0].copy()

    @property
    def gradient_stderr(self) -> Array:
        """The standard errors of ``gradient``."""
        return self._slopes[1].copy()

    def exercise(self, tau: ArrayLike, states: ArrayLike) -> NDArray[np.bool_]:
        """Whether to exercise in each row of ``states``, with ``tau`` years left.

        ``tau`` is one number, or one for each row. The rule is fitted where paths from today meet
        the edge, and is rougher far from there.
        """
        problem, width = self._problem, self._problem.today.size
        states = array_in("states", states, -np.inf, np.inf)
        if states.ndim != 2 or states.shape[1] != width:
            raise ValueError(f"states must have shape (n, {width}), not {states.shape}")
        tau = times_left(tau, problem.maturity)
        if tau.shape not in [(), (1,), (len(states),)]:
            raise ValueError(f"tau must be one number or {len(states)}, not of shape {tau.shape}")
        tau, exercised = np.full(len(states), tau), np.zeros(len(states), bool)
        if (now := tau == 0).any():
            exercised[now] = problem.option.payoff(problem.underlying(states[now])) > 0
        if self._fit and not now.all():
            points = Points.at(problem, tau[~now], states[~now])
            exercised[~now] = depths(self._fit.region(), points) > 0
        return exercised

    def lower_bound(self, dates: int = 200) -> tuple[float, float]:
        """What following the rule earns on fresh paths, and its standard error.

        It may exercise today and at ``dates`` evenly spaced dates. There is a path for every 40
        legs of ``paths``.
        """
        problem, dates = self._problem, whole_number("dates", dates, 1, 10**6)
        if not self._fit or self.exercise(problem.maturity, problem.today)[0]:
            return self.price, 0.0
        paths = max(self.paths // 40, 1000)
        premium, stderr = earned_premium(problem, self._fit.region(), dates, paths, self.seed)
        return problem.european() + premium, stderr

    @property
    def _fit(self) -> Fit | None:
        return Fit(*self._arrays) if self._arrays else None

    @cached_property
    def _problem(self) -> Problem:
        return problem_of(*self._inputs, any_model=True)

    @cached_property
    def _slopes(self) -> Arrays:
        if self._problem.maturity == 0:
            raise ValueError("at expiry the price is the payoff, which has a kink and no gradient")
        return gradient(self._problem, self._fit, self.paths, self.seed)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_problem"}

    def _title(self) -> str:
        return f"solve, {self.paths:,} paths, seed {self.seed}" if self.paths else "solve"

    def _rows(self) -> list[tuple[str, ...]]:
        european, decimals = self._problem.european(), decimals_for(self.price)
        values = [
            f"{value:.{decimals}f}" for value in (european, self.price - european, self.price)
        ]
        return [("European", "premium", "price", "± s.e."), (*values, f"{self.stderr:.2g}")]

    def _note(self) -> str:
        problem = self._problem
        if self.exercise(problem.maturity, problem.today)[0]:
            return "The rule exercises today."
        return ""
