"""Put the book's sources and one run's results in a folder, and build the site from it."""

import gc
import json
import re
import shutil
import sys
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from jupyter_book.cli.main import main as jupyter_book

from american_fbsde._runs import highest_orders

from ..exhibits.exhibit import exhibit_texts
from ..exhibits.formats import markdown_table
from ..jobs.mistakes import suggestion
from ..jobs.settings import load_studies, read_yaml
from .chapters import chapter_names, read_notebook, stage_chapters
from .figures import stage_exhibit_figures, with_shown_files
from .glossary import linked, terms_in
from .job_times import job_texts
from .offline import bind_punctuation, drop_unused, extend_search_index, wrap_downloads
from .pack import write_pack
from .pages import unnumbered_notebooks
from .slides import write_slides

PLACEHOLDER = re.compile(r"\{\{ (\w+\.\w+) \}\}")
PYODIDE_VERSION = "314.0.8"
PYODIDE_CDN = f"https://cdn.jsdelivr.net/pyodide/v{PYODIDE_VERSION}/full/"
SOLUTIONS = {
    True: "This copy has the solutions, folded under each exercise.",
    False: "This copy was built without the solutions.",
}


def run_texts(results: Path, simulations: list[str]) -> dict[str, str]:
    """Return the texts ``run.*``, which tell the reader how this run was made."""
    made = json.loads((results / "provenance.json").read_text())
    files = [*sorted(results.glob("data/*.csv")), *sorted(results.glob("timings/*.csv"))]
    files.append(results / "provenance.json")
    commit = f"commit `{made['commit'][:10]}`" if made["commit"] else "a copy outside Git"
    quick = (
        ":::{admonition} A quick build\n:class: warning\nThe tables, figures and numbers in this "
        f"text come from a run with few paths (profile `{made['profile']}`, path scale "
        f"{made['path_scale']:g}). Its standard errors are large, and remarks on small differences "
        "may not hold for it.\n:::"
    )
    texts = {
        "profile": made["profile"],
        "notice": quick if made["profile"] == "quick" or made["path_scale"] < 1 else "",
        "seed": str(made["seed"]),
        "path_scale": f"{made['path_scale']:g}",
        "date": made["date"],
        "commit": f"{commit} with uncommitted changes" if made["uncommitted_changes"] else commit,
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
    """Return a Markdown table of each method's highest order under each model."""
    by_model = highest_orders()
    methods = dict.fromkeys(method for orders in by_model.values() for method in orders)
    rows = [[f"`{m}`", *(orders.get(m, "") for orders in by_model.values())] for m in methods]
    return markdown_table(["Highest order of", *(f"Under {model}" for model in by_model)], rows)


def fill(text: str, texts: dict[str, str]) -> str:
    """Return the text with each placeholder replaced. Exits if one is unknown."""

    def lookup(match: re.Match[str]) -> str:
        if match[1] not in texts:
            sys.exit(f"no exhibit gives {match[0]}; {suggestion(match[1], texts)}")
        return texts[match[1]]

    return PLACEHOLDER.sub(lookup, text)


def stage_frames(book: Path) -> None:
    """Copy the frames of each slider into the book, and write the list that sliders.js reads."""
    sliders = {}
    for path in sorted(book.glob("exhibits/*/frames/frames.json")):
        name = path.parents[1].name
        listing = json.loads(path.read_text())
        files = [path.parent / f"{n}.svg" for n in range(len(listing["labels"]))]
        (folder := book / "_static" / "frames" / name).mkdir(parents=True)
        for file in files:
            shutil.copy(file, folder)
        sliders[f"fig-{name}"] = listing | {"files": [f"frames/{name}/{f.name}" for f in files]}
    (book / "_static" / "frames.js").write_text(f"const SLIDERS = {json.dumps(sliders)};\n")


def stage_pyodide(book: Path, address: str | None) -> None:
    """Write the address from which live.js loads Pyodide. The default is its makers' CDN."""
    folder = json.dumps((address or PYODIDE_CDN).removesuffix("/") + "/")
    (book / "_static" / "pyodide_address.js").write_text(f"window.PYODIDE_ADDRESS = {folder};\n")


def name_table(notebook: Any, number: str) -> None:
    """Give a copy of the tables' one notebook the title and defaults of this table."""
    notebook.cells[0].source = re.sub(
        r"# .*", f"# The paper's Table {number}", notebook.cells[0].source, count=1
    )
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = re.sub(r"(table = |table)1\b", rf"\g<1>{number}", cell.source)


def pdf_sentence(link: str | None, depth: int) -> str:
    """Return a sentence that links to the PDF, for a page this many folders deep, or else ''."""
    if not link:
        return ""
    address = link if "://" in link else "../" * depth + link
    return f'The whole book is also <a href="{escape(address)}">one PDF</a>.'


def stage(
    results: Path,
    shards: list[str],
    jobs: list[str],
    solutions: bool,
    repository: str | None,
    pdf_link: str | None,
    pyodide: str | None,
) -> Path:
    """Put the sources and the results in one folder for Sphinx, and return the book's folder."""
    build = results / "build"
    shutil.rmtree(build, ignore_errors=True)
    for folder in ("book", "src", "workflow/cases"):
        shutil.copytree(folder, build / folder, ignore=shutil.ignore_patterns("__pycache__"))
    book = build / "book"
    for folder in ("exhibits", "data", "timings"):
        shutil.copytree(results / folder, book / folder)
    shutil.copy(results / "provenance.json", book)
    stage_exhibit_figures(book)

    executed = sorted(path.stem for path in results.glob("notebooks/simulate/*.ipynb"))
    simulations = shards + [name for name in executed if "." not in name]  # a shard has dots
    shown = [results / "notebooks" / "simulate" / f"{name}.ipynb" for name in simulations]
    for path in [*shown, *results.glob("notebooks/exhibits/*.ipynb")]:
        notebook = read_notebook(path)
        target = book / path.relative_to(results)
        notebook.metadata.update(orphan=True, nosearch=True)
        if table := re.fullmatch(r"table(\d)", path.stem):
            name_table(notebook, table[1])
        for cell in notebook.cells:
            cell.metadata["mystnb"] = {"image": {"alt": "The figure that this notebook draws"}}
        target.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, target)

    texts = exhibit_texts(results) | run_texts(results, simulations)
    texts |= job_texts(jobs)
    texts["package.methods"] = method_table()
    (wheel,) = results.glob("wheel/*.whl")
    (book / "downloads").mkdir()
    shutil.copy(wheel, book / "downloads")
    texts |= {"package.wheel": wheel.name, "run.solutions": SOLUTIONS[solutions]}
    texts |= {"pyodide.version": PYODIDE_VERSION, "pyodide.cdn": PYODIDE_CDN}
    texts |= {
        "pdf.from_top": pdf_sentence(pdf_link, 0),
        "pdf.from_folder": pdf_sentence(pdf_link, 1),
    }

    terms = terms_in((book / "reference" / "glossary.md").read_text("utf-8"))
    repository = repository or read_yaml(book / "_config.yml").get("repository", {}).get("url")
    executed_chapters = results / "notebooks" / "chapters"
    unnumbered = unnumbered_notebooks(book)

    def filled(text: str) -> str:
        return with_shown_files(fill(text, texts), book)

    write_slides(book, executed_chapters, filled, build / "slides")
    shutil.rmtree(book / "slides")
    stage_chapters(executed_chapters, book, filled, terms, solutions, repository)
    write_pack(book / "downloads", wheel, unnumbered, chapter_names(book), build / "slides")
    stage_frames(book)
    stage_pyodide(book, pyodide)
    for page in [*book.glob("**/*.md"), book / "_config.yml"]:
        text = page.read_text("utf-8")
        page.write_text(filled(linked([text], terms)[0] if page.stem == "index" else text), "utf-8")
    return book


def main(site: Path, settings: dict[str, Any]) -> None:
    book = stage(site.parent, **settings)
    gc.set_threshold(50_000)  # Sphinx makes many objects and little garbage
    jupyter_book(["build", str(book), "-W", "-n", "--keep-going"], standalone_mode=False)
    shutil.rmtree(site, ignore_errors=True)
    shutil.move(book / "_build" / "html", site)
    shutil.move(book.parent / "slides", site)
    shutil.rmtree(book.parent)
    drop_unused(site)
    bind_punctuation(site)
    wrap_downloads(site)
    extend_search_index(site)


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))
    gc.freeze()  # or Python would search all of them for garbage, just to exit
