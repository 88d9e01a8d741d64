"""What results share: how they print, and how they read states. And that of a series."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._numerics import RANGES, Array, Arrays, array_in, times_within, warn
from .._numerics.blocks import PILOT, stream
from .formula import note_of_correction
from .problem import Problem


def decimals_for(largest: float) -> int:
    return int(np.clip(5 - np.floor(np.log10(max(largest, 1e-12))), 0, 12))


class Table(ABC):
    @abstractmethod
    def records(self) -> list[dict[str, Any]]:
        """The rows that this result prints, as numbers: try ``pd.DataFrame(result.records())``."""

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _rows(self) -> list[tuple[str, ...]]: ...

    @abstractmethod
    def _note(self) -> str: ...

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
        return "\n".join([self._title(), *lines, self._note()]).rstrip()

    def _repr_html_(self) -> str:
        def line(row: tuple[str, ...], tag: str) -> str:
            opening = f'<{tag} style="text-align: right; padding: 0.2em 0.7em">'
            return "<tr>" + "".join(f"{opening}{cell}</{tag}>" for cell in row) + "</tr>"

        (head, *body), note = self._rows(), self._note()
        table = (
            f'<p>{escape(self._title())}</p><table class="dataframe">'
            f"<thead>{line(head, 'th')}</thead>"
            f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table>"
        )
        return f"{table}<p>{note}</p>" if note else table


_HEADINGS = ("order", "term", "± s.e.", "partial sum", "± s.e.", "bandwidth")
_INSIDE = "The payoff exceeds order 0 today: the series may not reach the price."


@dataclass(frozen=True, eq=False, repr=False)
class Expansion(Table):
    """The terms of the series. Each array is indexed by order, from 0.

    No standard error includes the terms left out. Under ``expand`` they measure sampling noise,
    with that of checking a formula, and not the bias of a bandwidth. Those of the partial sums
    allow for the correlation between terms.

    :var terms: V⁽⁰⁾, V⁽¹⁾ and so on; the first is the European price plus any guess, or the
        base value.
    :var term_stderr: The standard error of each term.
    :var partial_sum_stderr: The standard error of each partial sum.
    :var bandwidths: The kernel's standard deviation for each order, in price units; 0 where there
        is none.
    :var inside: Whether the payoff exceeds the first term; always False for an equation.
    :var paths: The number of paths run; 0 if nothing was simulated.
    :var seed: The seed that was used.
    :var method: The method that was used.
    :var formula_error: The typical error of the model's European price along the paths, for which
        the terms are corrected. It is zero if none was clear, and None if none was looked for.
    """

    terms: Array
    term_stderr: Array
    partial_sum_stderr: Array
    bandwidths: Array
    inside: bool
    paths: int
    seed: int
    method: object
    formula_error: float | None = None

    @property
    def partial_sums(self) -> Array:
        """The sum of the terms through each order."""
        return np.cumsum(self.terms)

    @property
    def price(self) -> float:
        """The last partial sum."""
        return float(self.partial_sums[-1])

    @property
    def stderr(self) -> float:
        """The standard error of ``price``."""
        return float(self.partial_sum_stderr[-1])

    def records(self) -> list[dict[str, Any]]:
        """One dict of numbers for each order: try ``pd.DataFrame(series.records())``."""
        columns = {
            "term": self.terms,
            "term_stderr": self.term_stderr,
            "partial_sum": self.partial_sums,
            "partial_sum_stderr": self.partial_sum_stderr,
            "bandwidth": self.bandwidths,
        }
        return [
            {"order": n, **{name: float(values[n]) for name, values in columns.items()}}
            for n in range(len(self.terms))
        ]

    def _title(self) -> str:
        return repr(self.method) + (f", {self.paths:,} paths, seed {self.seed}" * (self.paths > 0))

    def _rows(self) -> list[tuple[str, ...]]:
        decimals = decimals_for(np.abs(self.terms).max())
        columns = [
            [str(n) for n in range(len(self.terms))],
            [f"{term:.{decimals}f}" for term in self.terms],
            [f"{stderr:.2g}" for stderr in self.term_stderr],
            [f"{total:.{decimals}f}" for total in self.partial_sums],
            [f"{stderr:.2g}" for stderr in self.partial_sum_stderr],
            [f"{h:.3g}" if h else "" for h in self.bandwidths],
        ]
        rows = [_HEADINGS, *zip(*columns, strict=True)]
        return rows if self.bandwidths.any() else [row[:-1] for row in rows]

    def _note(self) -> str:
        return f"{_INSIDE * self.inside} {note_of_correction(self.formula_error)}".strip()


def checked_points(
    problem: Problem, tau: ArrayLike, states: ArrayLike, for_missing_log: bool = True
) -> Arrays:
    """The arguments of a result's ``exercise``, with a time to expiry for each state."""
    states, width = array_in("states", states, -np.inf, np.inf), problem.today.size
    if states.ndim != 2 or states.shape[1] != width:
        raise ValueError(f"states must have shape (n, {width}), not {states.shape}")
    if for_missing_log:
        _check_for_missing_log(problem, states)
    tau = times_within("tau", tau, problem.maturity)
    if tau.shape not in [(), (1,), (len(states),)]:
        raise ValueError(f"tau must be one number or {len(states)}, not of shape {tau.shape}")
    tau = np.where(tau <= 1e-12 * problem.maturity, 0.0, tau)  # as ten steps of 0.1 leave of 1
    return np.full(len(states), tau), states


def _check_for_missing_log(problem: Problem, states: Array) -> None:
    """Catch a column that is out of the model's reach, but whose logs would not be."""
    if not len(states) or problem.maturity == 0:
        return
    today = problem.today[0]
    reached = problem.states_after(np.full(64, problem.maturity), stream(0, PILOT))
    reach = 8 * np.sqrt(np.mean((reached - today) ** 2, axis=0))
    logs = np.log(np.maximum(states, 1e-300))
    suspect = (states > today + reach).all(axis=0) & (np.abs(logs - today) < reach).any(axis=0)
    if suspect.any():
        message = (
            f"states look like spots, but a state is a row like initial_state(), which is "
            f"{np.round(today, 4).tolist()}; take the log of column {suspect.argmax()}"
        )
        if states[:, suspect].max() > np.log(RANGES["spot"][1]):
            raise ValueError(message)
        warn(message)
