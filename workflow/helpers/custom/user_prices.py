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


def price(case: Case, number: int) -> list[dict[str, Any]]:
    """The case's tidy rows, each with the prices that do not come from the series."""
    name, option, model, *request = case
    try:
        result, warning = tidy.with_warnings(af.expand, option, model, *request)
        reference, unsettled = tidy.with_warnings(af.reference_price, option, model)
    except ValueError as error:
        raise ValueError(f"case {number} ({name!r}): {error}") from None
    resum, unsummed = None, ""
    if isinstance(model, af.BlackScholes):
        try:
            resum, unsummed = tidy.with_warnings(af.resum, option, model)
        except ValueError as error:
            unsummed = f"resum: {error}"
    warning = " | ".join(filter(None, [warning, unsettled, unsummed]))
    labels = {"case": number, "name": name, **tidy.describe(option, model)}
    others = {"european_price": af.european(option, model), "reference_price": reference}
    return [row | others | {"resum": resum} for row in tidy.rows(result, warning, **labels)]


def summary(terms: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """One row for each case: its last partial sum."""
    last = {row["case"]: row for row in terms}
    front = ["case", "name", "model", "kind", *tidy.INPUTS]
    back = ["european_price", "reference_price", "resum", "method", "order", "paths", "seed"]
    return [
        {column: row[column] for column in front}
        | {"price": row["partial_sum"], "stderr": row["partial_sum_stderr"]}
        | {column: row[column] for column in [*back, "inside", "warning"]}
        for row in last.values()
    ]


def write_for_spreadsheet(rows: Iterable[dict[str, Any]], path: str | Path) -> None:
    """Text is quoted, and a byte-order mark tells a spreadsheet that it is UTF-8."""
    table = pd.DataFrame([row | {"name": as_text(row["name"])} for row in rows], dtype=object)
    settings = {"quoting": csv.QUOTE_NONNUMERIC, "encoding": "utf-8-sig", "lineterminator": "\n"}
    table.to_csv(path, index=False, **settings)
