"""Put the book's sources and one run's results in a folder, and build the site from it."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import nbformat
from pybtex.database import parse_file

from american_fbsde._runs import SERVES

from ..exhibits.exhibit import exhibit_texts
from ..exhibits.formats import markdown_table
from ..jobs.mistakes import suggestion
from ..jobs.settings import load_studies, read_yaml
from .portable import EQUATION_LABEL, portable

PLACEHOLDER = re.compile(r"\{\{ (\w+\.\w+) \}\}")
DOWNLOAD = "{{download}}`Download this chapter as a notebook </downloads/{}.ipynb>`"


def run_texts(results: Path, simulations: list[str]) -> dict[str, str]:
    made = json.loads((results / "provenance.json").read_text())
    files = [*sorted(results.glob("data/*.csv")), *sorted(results.glob("timings/*.csv"))]
    files.append(results / "provenance.json")
    commit = f"commit `{made['commit'][:10]}`" if made["commit"] else "a copy outside Git"
    quick = (
        ":::{admonition} A quick build\n:class: warning\nThe `quick` profile uses few paths. Its "
        "standard errors are large, and remarks on small differences may not hold for it.\n:::"
    )
    texts = {
        "profile": made["profile"],
        "notice": quick if made["profile"] == "quick" else "",
        "seed": str(made["seed"]),
        "path_scale": f"{made['path_scale']:g}",
        "date": made["date"],
        "commit": commit + " with uncommitted changes" * made["uncommitted_changes"],
        "machine": "{system}, {processor}, {cores} cores".format(**made["machine"]),
        "versions": ", ".join(
            [f"Python {made['python']}"]
            + [f"{name} {made['packages'][name]}" for name in ("numba", "numpy", "quantlib")]
        ),
        "files": ", ".join(
            f"{{download}}`{path.name} </{path.relative_to(results).as_posix()}>`" for path in files
        ),
        "notebooks": ", ".join(
            f"{{doc}}`{name} </notebooks/simulate/{name}>`" for name in simulations
        ),
        "example": "S = {spot:g}, K = {strike:g}, T = {maturity:g}, r = {rate:g}, y = {dividend:g} "
        "and σ = {sigma:g}".format(**load_studies()["example"]),
    }
    return {f"run.{key}": text for key, text in texts.items()}


def method_table() -> str:
    families = list(dict.fromkeys(family for served in SERVES.values() for family in served))
    rows = [[f"`{m.__name__}`", *(SERVES[m].get(f, "") for f in families)] for m in SERVES]
    return markdown_table(["Highest order of", *(f"Under {family}" for family in families)], rows)


def fill(text: str, texts: dict[str, str]) -> str:
    def lookup(match: re.Match[str]) -> str:
        if match[1] not in texts:
            sys.exit(f"no exhibit gives {match[0]}; {suggestion(match[1], texts)}")
        return texts[match[1]]

    return PLACEHOLDER.sub(lookup, text)


def references(book: Path, chapters: list[str]) -> dict[str, str]:
    """Equation numbers as Sphinx will give them, and citations as author and year."""
    found: dict[str, str] = {}
    for number, name in enumerate(chapters, start=1):
        labels = EQUATION_LABEL.findall((book / f"{name}.md").read_text(encoding="utf-8"))
        found |= {label: f"{number}.{n}" for n, label in enumerate(labels, start=1)}
    for key, entry in parse_file(book / "references.bib").entries.items():
        names = [" ".join(person.last_names) for person in entry.persons["author"]]
        authors = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        found[key] = f"{authors} ({entry.fields['year']})"
    return found


def _read(path: Path) -> Any:
    notebook = nbformat.read(path, as_version=4)
    for cell in [notebook, *notebook.cells]:
        cell.metadata.pop("papermill", None)
    return notebook


def stage_chapters(results: Path, book: Path, texts: dict[str, str]) -> None:
    """Each chapter's text becomes its executed notebook, and a second one to download."""
    pages = [page["file"] for page in read_yaml(book / "_toc.yml")["parts"][0]["chapters"]]
    known = references(book, pages)
    settings = dict(
        line.split(": ", 1)
        for line in (book / "figures.mplstyle").read_text().splitlines()
        if not line.startswith("#")
    )
    lines = "".join(f"    {key!r}: {value!r},\n" for key, value in settings.items())
    style = f"import matplotlib\n\nmatplotlib.rcParams.update({{\n{lines}}})"
    (book / "downloads").mkdir()
    for page in pages:
        name = Path(page).name
        chapter = _read(results / "notebooks" / f"{page}.ipynb")
        for cell in chapter.cells:
            if cell.cell_type == "markdown":
                cell.source = fill(cell.source, texts)
        nbformat.write(portable(chapter, book, known, style), book / "downloads" / f"{name}.ipynb")
        title, _, rest = chapter.cells[0].source.partition("\n")
        chapter.cells[0].source = f"{title}\n\n{DOWNLOAD.format(name)}\n{rest}"
        nbformat.write(chapter, book / f"{page}.ipynb")
        (book / f"{page}.md").unlink()


def stage(results: Path, shards: list[str]) -> Path:
    """Returns the staged book. The layout of the project is kept, for the pages that include it."""
    build = results / "build"
    shutil.rmtree(build, ignore_errors=True)
    for folder in ("book", "src", "workflow/cases"):
        shutil.copytree(folder, build / folder, ignore=shutil.ignore_patterns("__pycache__"))
    book = build / "book"
    for folder in ("exhibits", "data", "timings"):
        shutil.copytree(results / folder, book / folder)
    shutil.copy(results / "provenance.json", book)

    executed = sorted(path.stem for path in results.glob("notebooks/simulate/*.ipynb"))
    simulations = shards + [name for name in executed if not name.startswith("table")]
    shown = [results / "notebooks" / "simulate" / f"{name}.ipynb" for name in simulations]
    for path in [*shown, *results.glob("notebooks/exhibits/*.ipynb")]:
        notebook, target = _read(path), book / path.relative_to(results)
        notebook.metadata.update(orphan=True, nosearch=True)
        for cell in notebook.cells:
            cell.metadata["mystnb"] = {"image": {"alt": "The figure that this notebook draws"}}
        target.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, target)

    texts = exhibit_texts(results) | run_texts(results, simulations)
    texts["package.methods"] = method_table()
    stage_chapters(results, book, texts)
    for page in [*book.glob("**/*.md"), book / "_config.yml"]:
        page.write_text(fill(page.read_text(encoding="utf-8"), texts), encoding="utf-8")
    return book


def main(site: str, *shards: str) -> None:
    book = stage(Path(site).parent, list(shards))
    subprocess.run(["jupyter-book", "build", str(book), "-W", "-n", "--keep-going"], check=True)
    shutil.rmtree(site, ignore_errors=True)
    shutil.move(book / "_build" / "html", site)
    shutil.rmtree(book.parent)


if __name__ == "__main__":
    main(*sys.argv[1:])
