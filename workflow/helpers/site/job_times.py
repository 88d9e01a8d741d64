"""Where the time of a run went, from the files that Snakemake's ``benchmark`` directive writes."""

from pathlib import Path

import pandas as pd

from ..exhibits.formats import markdown_table

SHOWN = 10  # kinds of job; the rest share one row


def job_texts(files: list[str]) -> dict[str, str]:
    """Return a table of the notebooks' times, and their total, for the page "How to reproduce"."""
    paths = [path for path in map(Path, files) if path.exists()]
    seconds = [pd.read_csv(path, sep="\t")["s"].iloc[0] for path in paths]
    jobs = pd.DataFrame({"kind": map(_kind, paths), "seconds": seconds})
    totals = jobs.groupby("kind").seconds.sum()
    longest = totals.nlargest(SHOWN).index
    jobs["kind"] = jobs.kind.where(jobs.kind.isin(longest), "all other simulations")
    groups = jobs.groupby("kind").seconds.agg(["size", "sum", "max"]).sort_values("sum")
    rows = [
        [kind, f"{count:.0f}", f"{total:.0f}", f"{total / sum(seconds):.0%}", f"{most:.0f}"]
        for kind, (count, total, most) in groups[::-1].iterrows()
    ]
    headings = ["Notebooks", "Jobs", "Seconds", "Share", "Longest job"]
    return {"run.times": markdown_table(headings, rows), "run.seconds": f"{sum(seconds):,.0f}"}


def _kind(path: Path) -> str:
    """Return the name of the row in which this job is counted."""
    if path.parent.name != "simulate":
        return path.parent.name
    study = path.name.partition(".")[0]
    return "the paper's tables" if study.startswith("table") else f"`{study}`"
