"""Longstaff and Schwartz's backward pass, over stored paths."""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Arrays, Random
from .._numerics.blocks import PILOT, TRAINING, even_blocks, in_parallel, progress, stream
from .._problem import Problem
from .._rules.walk import Offers, Walk, block_size
from .basis import Basis, Ramps, fitted, products
from .fitted_rule import Decision, Features, RegressionRule, variables_of

# The descent's passes over the paths: on the last date, and on all the others together.
FIRST_PASSES, LATER_PASSES = 3, 10
DESCENT = 60_000  # the most paths in one pass
SAMPLE = 4096  # the paths that set the variables' units, and the knots
FEWEST_CANDIDATES = 20
STORED_NUMBERS = 2**25
BRIEF = 2**16  # with fewer numbers on a date, a second thread costs more than it saves


class DatedBlock(NamedTuple):
    """A block of paths on one date. Their mirror particles fill the second half of each row."""

    variables: Array
    discount: Array


def train(
    problem: Problem,
    features: Features | None,
    times: Array,
    schedules: np.ndarray,
    paths: int,
    seed: int,
) -> RegressionRule:
    """Go backward over stored paths. ``times`` ends at expiry."""
    rule, rng = RegressionRule(problem, features, times, schedules, {}), stream(seed, TRAINING)
    ramps, last = Ramps(_width(problem, features), rng), len(times) - 1
    # For each version and path, discounted to today: what holding on earns, less its M; and by how
    # much following the rule beats the estimated worth.
    holding = surplus = np.zeros((len(schedules), paths))
    with progress(last, "dates") as bar:
        for date, blocks in _backward(rule, paths, seed):
            variables = np.hstack([_first_half(block.variables) for block in blocks])
            discount = np.hstack([_first_half(block.discount) for block in blocks])
            if is_new := date < last and date not in rule.decisions:
                passes = FIRST_PASSES if date == last - 1 else max(LATER_PASSES / last, 0.5)
                advantage = holding / discount - variables[0]
                rule.decisions[date] = _decide(problem, ramps, variables, advantage, passes, rng)
                bar.update()
            judge, brief = partial(_judged, rule, date), variables.size < BRIEF
            parts = in_parallel(judge, blocks, len(blocks), "paths", brief)
            stops, worth, mirror_worth = map(np.hstack, zip(*parts, strict=True))
            if is_new:
                surplus = np.where(stops, discount * variables[0], holding) - worth
            holding = surplus + (worth + mirror_worth) / 2  # the earnings, less ΔM
    rule.deviation, rule.mean = float(holding[-1].std()), float(holding[-1].mean())
    return rule


def _judged(rule: RegressionRule, date: int, block: DatedBlock) -> Arrays:
    """Who stops; and the discounted worth of the paths, and of their mirror particles."""
    stops, worth = np.ones((1, len(block.discount)), bool), block.variables[0]
    if date in rule.decisions:
        stops, worth = rule.judge_by(date, block.variables)
    return _first_half(stops), *(block.discount * worth).reshape(2, -1)


def _first_half(rows: np.ndarray) -> np.ndarray:
    return rows[..., : rows.shape[-1] // 2]


def _decide(
    problem: Problem, ramps: Ramps, variables: Array, advantage: Array, passes: float, rng: Random
) -> Decision:
    gain, paths = variables[0], variables.shape[1]
    candidates = np.flatnonzero(gain > 0)
    largest, deepest = max(float(advantage[-1].max()), 0.0), variables[:, [gain.argmax()]]
    linear = Basis.linear(variables[:, :SAMPLE], slice(2, 2 + problem.today.size))
    sample = (rng.integers(paths) + np.arange(round(passes * min(paths, DESCENT)))) % paths
    if enough := len(candidates) >= FEWEST_CANDIDATES:  # half of the descent is spent on them
        sample[::2] = candidates[(sample[0] + np.arange(len(sample[::2]))) % len(candidates)]
    ramps.learn(linear, variables.take(sample, axis=1), advantage[-1, sample])
    basis = ramps.added_to(linear)
    if enough:
        basis = basis.with_spline(gain[candidates[:SAMPLE]])
    everywhere = _least_squares(basis, variables, advantage, np.ones(paths))
    weights = everywhere
    if enough:  # correct the fit where the decision is close
        variables, advantage = variables.take(candidates, axis=1), advantage.take(candidates, 1)
        first_fit = fitted(basis, everywhere, variables)
        residual = advantage - first_fit
        close = residual[-1].var() / 4 + 1e-200
        emphasis = close / (close + first_fit[-1] ** 2)
        weights = everywhere + _least_squares(basis, variables, residual, emphasis)
    stops = bool(fitted(basis, weights, np.ascontiguousarray(deepest))[-1, 0] < 0)
    weights = np.vstack([weights, everywhere[-1]])
    return Decision(basis, weights, largest, float(gain.max()), stops)


def _least_squares(basis: Basis, variables: Array, targets: Array, emphasis: Array) -> Array:
    """A row of weights for each row of targets."""
    count, paths = len(basis.offsets), len(emphasis)
    size = even_blocks(paths, 2**14)
    parts = [np.array([first, min(first + size, paths)]) for first in range(0, paths, size)]

    def summed(rows: Array) -> Array:
        return products(basis, variables, targets, emphasis, rows)

    sums = np.sum(list(in_parallel(summed, parts, len(parts), "paths", variables.size < BRIEF)), 0)
    ridge = 1 + 1e-5 * paths  # as much as one path, and well above the rounding errors
    weights = np.linalg.solve(sums[:count] + ridge * np.eye(count), sums[count:].T)
    return np.ascontiguousarray(weights.T, np.float32)


def _width(problem: Problem, features: Features | None) -> int:
    """The number of variables. A feature, such as a mean so far, need not exist today."""
    states = problem.states_after(np.full(2, problem.maturity), stream(0, PILOT))
    return len(variables_of(Offers.at(problem, 0.0, states), features))


def most_paths(problem: Problem, features: Features | None, dates: int) -> int:
    """That training has the memory for."""
    return int(STORED_NUMBERS / (2 * (_width(problem, features) + 1) * math.sqrt(dates)))


def _backward(
    rule: RegressionRule, paths: int, seed: int
) -> Iterator[tuple[int, list[DatedBlock]]]:
    """Each date, from expiry back, with its blocks of paths.

    If they do not fit in memory the dates are stored a stretch at a time, and each stretch is
    walked again from where it began. A date on which two stretches meet comes twice.
    """
    problem, times, steps = rule.problem, rule.times, np.diff(rule.times, prepend=0.0)
    length = max(STORED_NUMBERS // (2 * paths * (_width(problem, rule.features) + 1)), 2)
    stretches = [range(n, min(n + length, len(times))) for n in range(0, len(times), length)]
    size = even_blocks(paths, block_size(problem))
    blocks = [range(n, min(n + size, paths)) for n in range(0, paths, size)]

    def walked(block: range, dates: range, start: Arrays) -> Iterator[Arrays]:
        rng = stream(seed, TRAINING, block.start, dates.start)
        walk = Walk(problem, start[0][: len(block)].copy(), rng)
        walk.discount = start[1][: len(block)]
        return (walk.step(steps[date], mirrored=True) for date in dates)

    def starts_of(block: range) -> list[Arrays]:
        starts: list[Arrays] = [(problem.today.repeat(len(block), axis=0), np.ones(len(block)))]
        for dates in stretches[:-1]:
            starts += deque(walked(block, dates, starts[-1]), maxlen=1)
        return starts

    def stretch_of(dates: range, block: range) -> list[DatedBlock]:
        start = starts[block].pop()
        visits = enumerate(chain([start], walked(block, dates, start)), dates.start - 1)
        return [stored(date, *ends) for date, ends in visits if date >= 0]

    def stored(date: int, states: Array, discount: Array) -> DatedBlock:
        offers = Offers.at(problem, times[-1] - times[date], states)
        return DatedBlock(variables_of(offers, rule.features), discount)

    starts = dict(zip(blocks, in_parallel(starts_of, blocks, len(blocks), "paths"), strict=True))
    for dates in reversed(stretches):
        found = list(in_parallel(partial(stretch_of, dates), blocks, len(blocks), "paths"))
        for date in reversed(range(max(dates.start - 1, 0), dates.stop)):
            yield date, [block.pop() for block in found]
