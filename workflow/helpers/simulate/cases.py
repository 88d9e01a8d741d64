"""Options and models from rows of a table, and the paper's own table of cases."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

import american_fbsde as af

from ..jobs.mistakes import refuse
from ..jobs.settings import problems, schema_of

MODELS: dict[str, Any] = {"black_scholes": af.BlackScholes, "heston": af.Heston}
KINDS: dict[str, Any] = {"put": af.Put, "call": af.Call}
METHODS: dict[str, Any] = {
    "conditioned": af.Conditioned,
    "quadrature": af.Quadrature,
    "kernel": af.Kernel,
    "integration_by_parts": af.IntegrationByParts,
}
HIGHEST_ORDER = {"black_scholes": 4, "heston": 3}  # in the paper


def arguments(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def build(kind: Any, row: Mapping[str, Any]) -> Any:
    """An option, a model or a method, from those of its arguments that the row has."""
    return kind(**{name: row[name] for name in arguments(kind) if name in row})


def option_and_model(row: Mapping[str, Any]) -> tuple[Any, Any]:
    """A row with no ``kind`` or ``model`` is a Black-Scholes put."""
    option = build(KINDS[row.get("kind", "put")], row)
    return option, build(MODELS[row.get("model", "black_scholes")], row)


def paper_cases(path: str | Path) -> list[dict[str, Any]]:
    """The rows of the paper's tables. Each gains ``case``, its position from 1."""
    table = pd.read_csv(path)
    rows = [{k: v for k, v in row.items() if pd.notna(v)} for row in table.to_dict("records")]
    schema = schema_of("paper_tables")
    numbered = list(enumerate(rows, start=1))
    refuse(str(path), [f"row {n + 1}: {p}" for n, row in numbered for p in problems(row, schema)])
    for n, row in numbered:
        row["case"] = n
        if row["model"] == "heston":
            row["v0"] = round(row["sigma"] ** 2, 12)
    return rows
