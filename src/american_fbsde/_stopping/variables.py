"""Which variables the level should depend on, judged by watching the model."""

import numpy as np

from .._numerics import Array, Random
from .._problem import Problem
from .points import Points, states_after
from .region import LEAD_OF_LARGEST, LEAD_OF_SMALLEST, RATE


def follows_price_alone(problem: Problem, rng: Random) -> bool:
    """Whether g and C depend on S alone: then they turn at most once as S rises."""
    halfway = np.full(256, problem.maturity / 2)
    points = Points.at(problem, halfway, states_after(problem, halfway, rng))
    order = np.argsort(points.price)
    for values in (points.gap, points.rate):
        steps = np.diff(values[order])
        rising = steps[np.abs(steps) > 1e-9 * problem.strike] > 0
        if np.diff(rising).sum() > 1:
            return False
    return True


def guess_second_variable(before: Points, after: Points) -> int:
    coordinate = _volatility_factor(before, after)
    return _lead(before) if coordinate == RATE else coordinate


def _lead(points: Points) -> int:
    """A lead, if S follows the largest or smallest coordinate and C tells no more than S.

    Three or more must take turns at it: with two, S and g give the lead already.
    """
    states, _, _, _, rate = points.take(np.argsort(points.price))
    for which, sign in [(LEAD_OF_LARGEST, 1), (LEAD_OF_SMALLEST, -1)]:
        leaders = (sign * states).argmax(axis=1)
        leading = states[np.arange(len(states)), leaders]
        if len(np.unique(leaders)) > 2 and _monotone(leading) and _monotone(rate):
            return which
    return RATE


def _monotone(values: Array) -> bool:
    return np.abs(np.diff(values)).sum() <= (1 + 1e-6) * abs(values[-1] - values[0])


def _volatility_factor(before: Points, after: Points) -> int:
    """The coordinate that tells most about the size of S's moves once S is known, if one does."""
    moves = np.abs(after.price - before.price) / np.sqrt(before.tau)
    columns = np.column_stack([before.price, moves, before.states])
    ranks = np.argsort(np.argsort(columns, axis=0, kind="stable"), axis=0) / len(columns) - 0.5
    known = np.vander(ranks[:, 0], 4)
    gram, sides = (np.einsum("pi,pj->ij", known, other) for other in (known, ranks[:, 1:]))
    rest = ranks[:, 1:] - np.einsum("pi,ij->pj", known, np.linalg.solve(gram, sides))
    rest /= rest.std(axis=0) + 0.01
    scores = np.abs((rest[:, :1] * rest[:, 1:]).mean(axis=0)) * (np.ptp(before.states, axis=0) > 0)
    return int(scores.argmax()) if scores.max() > 0.1 else RATE
