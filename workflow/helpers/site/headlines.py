"""Check every number under the README's "Headline results" against the run."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path

from ..exhibits.exhibit import exhibit_texts
from ..jobs.dependencies import project_file

README = project_file("README.md")
# What the README quotes, in its order.
QUOTED = """overview.rows overview.black_scholes_benchmarks overview.heston_benchmarks
    overview.black_scholes_exact overview.black_scholes_kernel overview.black_scholes_paper
    overview.heston_exact overview.heston_kernel overview.heston_paper
    audit.low_explained audit.low_cells audit.low_control speed.conditioned_stderr overview.resum
    solutions.solve_error solutions.series_error"""
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:\s±\s[\d.]*\d)?")
_LABEL = re.compile(r"(?:seed|orders?)\s\d(?:\sand\s\d)?")


def mistakes(readme: str, texts: Mapping[str, str]) -> list[str]:
    section = readme.partition("## Headline results")[2].partition("\n## ")[0]
    typed, keys = _NUMBER.findall(_LABEL.sub("", section)), QUOTED.split()
    if len(typed) != len(keys):
        return [f"it has {len(typed)} numbers, and {Path(__file__).name} lists {len(keys)}"]
    return [
        f"{key} is {texts[key]}, and not {number}"
        for key, number in zip(keys, typed, strict=True)
        if number.split() != texts[key].split()
    ]


def main(output: str) -> None:
    if found := mistakes(README.read_text("utf-8"), exhibit_texts(Path(output).parent)):
        heading = "The book is built, but the README's headline results are not this run's:"
        sys.exit("\n  ".join([heading, *found]))
    Path(output).write_text("The README's headline results are those of this run.\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
