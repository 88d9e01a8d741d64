"""A long study is split among several jobs. This file divides its work, and joins the results.

python -m helpers.jobs.split OUTPUT PART ...
"""

import sys
from typing import Any

import pandas as pd


def share_of(tasks: list[Any], part: int, parts: int) -> list[Any]:
    """Return one job's tasks. The ``parts``, from 1, follow each other in order."""
    return tasks[(part - 1) * len(tasks) // parts : part * len(tasks) // parts]


if __name__ == "__main__":
    output, *files = sys.argv[1:]
    # They are read as text, so that every number keeps its digits.
    tables = [pd.read_csv(file, dtype=str, keep_default_na=False) for file in files]
    pd.concat(tables).to_csv(output, index=False, lineterminator="\n")
