"""Trying a user's ``advance`` on a few particles, for mistakes that would spoil a price."""

from contextlib import suppress

import numpy as np

from .._numerics import Array
from .._numerics.blocks import PILOT, stream
from .._numerics.bridge import Bridge
from .process import Process

CALLS, PARTICLES = 16, 64  # in the table that tests for independence


def check_advance(process: Process) -> Array:
    """Raise ValueError if ``advance`` breaks a rule. Returns a few states at half the maturity."""
    # Few particles come first, since a wrong shape can be n by n. Their number differs from the
    # width of a state, so that a transposed answer has the wrong shape.
    count = 5 if process.today.size != 5 else 7
    half = np.full(count, process.maturity / 2)
    states = process.states_after(half, stream(0, PILOT)).copy()
    again = process.states_after(half, stream(0, PILOT)).copy()
    _require_independence(process)
    if not np.allclose(states, again, rtol=1e-9, atol=0):
        raise ValueError(
            f"{process.name}.advance must draw its random numbers from rng alone. A generator of "
            "its own ignores the seed, and is not safe on several threads"
        )
    _require_use_of_dt(process)
    return states


def _require_independence(process: Process) -> None:
    """Raise ValueError unless each particle gets fresh random numbers on each call.

    If so, the means of the rows and columns of a table of calls by particles vary as chance says.
    """
    half = np.full(PARTICLES, process.maturity / 2)
    rng = stream(0, PILOT, 3)
    table = np.array([process.states_after(half, rng).copy() for _ in range(CALLS)])
    ranges = np.ptp(table, axis=(0, 1))
    sizes = np.abs(table).max(axis=(0, 1))
    is_random = ranges > 1e-9 * sizes + 1e-13 * sizes.max()
    table = table[..., is_random] / ranges[is_random]
    # Each bound is at least four times the share of the variance that chance gives.
    by_particle, by_call = (table.mean(axis).var(axis=0) / table.var((0, 1)) for axis in (0, 1))
    if np.any(by_particle > 5 / CALLS):
        raise ValueError(
            f"{process.name}.advance gives a particle the same random numbers on every call; "
            "draw them from rng, and do not seed a generator"
        )
    if np.any(by_call > 6 / PARTICLES):
        raise ValueError(
            f"{process.name}.advance shares a random number among all the particles; draw one "
            "for each, as in rng.standard_normal(len(dt))"
        )
    # Particles that offset each other leave a call's mean far too steady, or that of its ranks.
    ranks = np.argsort(np.vstack(list(table)), axis=0, kind="stable").argsort(axis=0)
    steadiest = np.minimum(by_call, ranks.reshape(table.shape).mean(1).var(0) / ranks.var(0))
    if np.any(steadiest < 0.06 / PARTICLES):  # which chance gives once in a million
        raise ValueError(
            f"the particles of {process.name}.advance offset each other, as antithetic pairs do, "
            "which would make the standard errors wrong; draw for each particle afresh"
        )


def _require_use_of_dt(process: Process) -> None:
    """Raise ValueError if every coordinate that gets random numbers moves in no time.

    That is allowed if a coordinate that gets none moves too, for then the state counts its dates.
    """
    moves, _, is_random = _motion_in_no_time(process)
    if is_random.any() and moves[is_random].all() and not moves[~is_random].any():
        raise ValueError(
            f"{process.name}.advance moves the state even when dt is almost zero, so it ignores "
            "dt; particle i must move for dt[i] years"
        )


def require_own_dt(process: Process) -> None:
    """Raise ValueError unless each particle moves for its own ``dt``, as a leg needs it to."""
    is_long = np.arange(256) % 2 == 0
    half = np.full(len(is_long), process.maturity / 2)
    together, mixed = (
        np.abs(process.states_after(dt, stream(0, PILOT, 8)) - process.today)
        for dt in (half, np.where(is_long, half, 1e-12 * half))
    )
    moves, _, is_random = _motion_in_no_time(process)
    usual, long, short = (
        np.median(change[:, is_random & ~moves], axis=0)
        for change in (together, mixed[is_long], mixed[~is_long])
    )
    if np.any((short > usual / 100) | (long < usual / 100)):
        raise ValueError(
            f"{process.name}.advance ignores dt[i], and moves all the particles for the same time; "
            "particle i must move for dt[i] years"
        )


def counts_dates(process: Process) -> bool:
    """Return whether each call of ``advance`` is one date, as for a count or a window of prices.

    The mark of that is a coordinate which a step of no length moves, and not at random.
    """
    moves, scatters, _ = _motion_in_no_time(process)
    return bool((moves & ~scatters).any())


def _motion_in_no_time(process: Process) -> np.ndarray:
    """Return three rows of flags, with a column for each coordinate of the state.

    They say whether a step of almost no length moves the coordinate, whether that step moves it at
    random, and whether a long step moves it at random.
    """
    half = np.full(256, process.maturity / 2)
    today = process.today.repeat(len(half), axis=0)
    rng = stream(0, PILOT, 4)
    # A model that is meant for its own dates alone may fail on such short steps.
    with suppress(Exception), np.errstate(all="ignore"):
        # Short steps lead to the start, since a long one may leave a variance that is then reset.
        start = process.cut_leg(today, half, Bridge(rng, 32), 32)[0].copy()
        first, second = (process.move(start, 1e-12 * half, rng).copy() for _ in range(2))
        long = process.move(today, half, rng)
        changes = np.array([first - start, first - second, long - long[::-1]])
        size = np.abs(start - today).mean(axis=0) + 1e-6 * np.abs(start).mean(axis=0)
        return np.median(np.abs(changes), axis=1) > 1e-3 * size
    return np.zeros((3, process.today.size), bool)
