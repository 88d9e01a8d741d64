"""Pricing a user's cases, and the two tables that result."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import american_fbsde as af

from ..simulate import tidy
from .spreadsheet import as_text
from .user_cases import Case

HEDGING = ["delta", "exercise_boundary"]


def price(case: Case, number: int) -> list[dict[str, Any]]:
    """The case's tidy rows, each with the prices that do not come from the series."""
    name, option, model, *request = case
    try:
        result, warning = tidy.with_warnings(af.expand, option, model, *request)
        reference, unsettled = tidy.with_warnings(af.reference_price, option, model)
    except ValueError as error:
        raise ValueError(f"case {number} ({name!r}): {error}") from None
    found = {"delta": _attempt(af.delta, option, model), "resum": (None, "")}
    found["exercise_boundary"] = _attempt(af.exercise_boundary, option, model, option.maturity)
    if isinstance(model, af.BlackScholes):
        found["resum"] = _attempt(af.resum, option, model)
    warning = " | ".join(filter(None, [warning, unsettled, *(text for _, text in found.values())]))
    labels = {"case": number, "name": name, **tidy.describe(option, model)}
    others: dict[str, Any] = {"european_price": af.european(option, model)}
    others["reference_price"] = reference
    others |= {column: found[column][0] for column in ("resum", *HEDGING)}
    return [row | others for row in tidy.rows(result, warning, **labels)]


def _attempt(function: Any, *arguments: Any) -> tuple[float | None, str]:
    """A refusal leaves the cell empty, and its reason among the warnings."""
    try:
        value, warning = tidy.with_warnings(function, *arguments)
    except ValueError as error:
        return None, f"{function.__name__}: {error}"
    return float(value), warning


def summary(terms: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """One row for each case: its last partial sum."""
    last = {row["case"]: row for row in terms}
    front = ["case", "name", "model", "kind", *tidy.INPUTS]
    back = ["european_price", "reference_price", "resum", "method", "order", "paths", "seed"]
    return [
        {column: row[column] for column in front}
        | {"price": row["partial_sum"], "stderr": row["partial_sum_stderr"]}
        | {column: row[column] for column in [*back, "inside", "warning", *HEDGING]}
        for row in last.values()
    ]


def write_for_spreadsheet(rows: Iterable[dict[str, Any]], path: str | Path) -> None:
    """Text is quoted, and a byte-order mark tells a spreadsheet that it is UTF-8."""
    table = pd.DataFrame([row | {"name": as_text(row["name"])} for row in rows], dtype=object)
    settings = {"quoting": csv.QUOTE_NONNUMERIC, "encoding": "utf-8-sig", "lineterminator": "\n"}
    table.to_csv(path, index=False, **settings)
