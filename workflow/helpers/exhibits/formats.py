"""Numbers and tables as text."""

import math
from collections.abc import Iterable, Sequence
from typing import Any


def decimals_for(size: float) -> int:
    """Enough decimals to show the first digit of a quantity of this size."""
    return max(-math.floor(math.log10(size) + 1e-9), 0)


def fixed(value: float, decimals: int = 3) -> str:
    return f"{value:z.{decimals}f}".replace("-", "−")


def plus_minus(value: float, stderr: float, decimals: int = 3) -> str:
    """A standard error is rounded up, so that it never shows as zero."""
    if not stderr:
        return fixed(value, decimals)
    shown = math.ceil(stderr * 10**decimals) / 10**decimals
    return f"{fixed(value, decimals)}\u00a0±\u00a0{shown:.{decimals}f}"


def rounded(value: float, digits: int = 2) -> str:
    """To this many significant digits, written out in full."""
    if value == 0:
        return "0"
    value = float(f"{value:.{digits}g}")
    return f"{value:,.{decimals_for(abs(value) / 10 ** (digits - 1))}f}".replace("-", "−")


def rounded_up(value: float, digits: int = 1) -> str:
    """For a figure that the text gives as a bound, which plain rounding could make untrue."""
    if value == 0:
        return "0"
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return rounded(math.ceil(value / unit - 1e-9) * unit, digits)


def duration(seconds: float) -> str:
    return f"{rounded(seconds)}\u00a0s" if seconds >= 0.1 else f"{rounded(1e3 * seconds)}\u00a0ms"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> str:
    """The first ``left`` columns are aligned as text, and the others as numbers."""
    rule = [":--"] * left + ["--:"] * (len(header) - left)
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [header, rule, *rows])


def lined_up(table: str) -> str:
    """A Markdown table with every column padded to one width."""
    rows = [line.split("|") for line in table.splitlines()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("|".join(map(str.ljust, row, widths)) + "\n" for row in rows)
