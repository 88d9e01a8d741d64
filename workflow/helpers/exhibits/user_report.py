"""The HTML report on a user's cases: one file, with its plots inside."""

import base64
import io
import math
import re
from collections import defaultdict
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import ROOT
from ..custom.user_prices import summary
from ..simulate.tidy import INPUTS
from .formats import decimals_for, fixed, plus_minus
from .style import COLOURS, use_book_style

PLOTTED = 60  # cases that get a plot of their own
HEADINGS = {"price": "Series", "european_price": "European", "reference_price": "Reference"}
HEADINGS |= {"resum": "Resum", "delta": "Delta", "exercise_boundary": "Boundary"}
Rows = list[dict[str, Any]]


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    plt.close(figure)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _size(case: dict[str, Any]) -> float:
    return case["strike"] or case["spot"]


def _overview(cases: Rows) -> str:
    figure, axes = plt.subplots(figsize=(7.5, 2.8))
    for warned, label, marker in [(False, "no warning", "o"), (True, "with a warning", "X")]:
        if chosen := [case for case in cases if bool(case["warning"]) == warned]:
            percent = np.array([100 / _size(case) for case in chosen])
            axes.errorbar(
                [case["case"] for case in chosen],
                percent * [case["price"] - case["reference_price"] for case in chosen],
                percent * [2 * case["stderr"] for case in chosen],
                fmt=marker,
                color=COLOURS[warned],
                label=label,
            )
    axes.axhline(0, color="black", linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="case", ylabel="series − reference, % of strike")
    axes.legend()
    return _embedded(figure)


def _partial_sums(terms: Rows) -> str:
    figure, axes = plt.subplots(figsize=(3.8, 2.5))
    sums, stderr = ([row[key] for row in terms] for key in ("partial_sum", "partial_sum_stderr"))
    axes.errorbar(range(len(sums)), sums, [2 * s for s in stderr], fmt="o-", label="partial sum")
    axes.axhline(terms[0]["reference_price"], color="black", linestyle="--", label="reference")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="order", ylabel="price")
    axes.legend()
    return _embedded(figure)


def _with_headings(warning: str) -> str:
    """A reason names the columns of the spreadsheet, which have other headings here."""

    def renamed(names: re.Match[str]) -> str:
        return ", ".join(HEADINGS.get(name, name) for name in names[0].split(", "))

    return re.sub(r"(?<=left empty \()[^)]*|(?<=in the column )\w+", renamed, warning)


def report(terms: Rows, source: str) -> str:
    use_book_style()
    cases, by_case = summary(terms), defaultdict(list)
    for row in terms:
        by_case[row["case"]].append(row)
    comparable = [case for case in cases if None not in (case["price"], case["reference_price"])]
    overview = _overview(comparable) if comparable else None
    for case in cases:
        digits = decimals_for(_size(case) * 1e-5)
        blank = case["price"] is None
        case["series"] = "" if blank else plus_minus(case["price"], case["stderr"], digits)
        never = case["exercise_boundary"] in (0, math.inf)
        case["delta"] = "" if case["delta"] is None else fixed(case["delta"])
        for key in ("european_price", "reference_price", "resum", "exercise_boundary"):
            case[key] = "" if case[key] is None else f"{case[key]:.{digits}f}"
        case["exercise_boundary"] = "never" if never else case["exercise_boundary"]
        case["warning"] = _with_headings(case["warning"] or "")
        case["inputs"] = ", ".join(f"{k}\u00a0{case[k]:g}" for k in INPUTS if case[k] is not None)
    plotted = comparable[:PLOTTED]
    for case in plotted:
        case["plot"] = _partial_sums(by_case[case["case"]])
    template = (ROOT / "workflow/helpers/exhibits/user_report.html").read_text(encoding="utf-8")
    page = jinja2.Environment(autoescape=True).from_string(template)
    return page.render(cases=cases, plotted=plotted, overview=overview, source=source)
