"""A real run: two of the paper's rows in shards, one chapter, and the manual's new study."""

import json
import re
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import american_fbsde as af
from american_fbsde._numerics import compiler
from helpers.simulate.cases import METHODS, option_and_model
from known import ROOT, expand
from project import copy_project, planned_rules, snakemake

TARGETS = ["tables", "results/quick/exhibits/rates"]
TARGETS += ["results/quick/notebooks/chapters/stopping.ipynb"]
CONFIG = ["--config", "profile=quick", "seed=1", "paths_per_shard=5e4"]


def add_the_manuals_study(folder):
    page = folder / "book" / "reference" / "new_study"
    shutil.copy(page / "simulate.py", folder / "workflow/notebooks/simulate/rates.py")
    shutil.copy(page / "exhibit.py", folder / "workflow/notebooks/exhibits/rates.py")
    with open(folder / "workflow/config/studies.yaml", "a") as entries:
        entries.write(re.search(r"```yaml\n(.*?)```", page.with_suffix(".md").read_text(), re.S)[1])


def share_the_tests_compiled_code(folder):
    """Skip the job that compiles everything again from nothing. The slow tier runs it."""
    shutil.rmtree(folder / "src")  # so the installed package serves
    results = folder / "results" / "quick"
    for name in ("numba", "timings"):
        (results / name).mkdir(parents=True)
    (results / "timings" / "compile.csv").touch()
    if compiler._CACHE:
        (results / "numba" / "american-fbsde").symlink_to(Path(compiler._CACHE).parent)


@pytest.fixture(scope="module")
def small_run(shared):
    def build(folder):
        add_the_manuals_study(copy_project(folder))
        table = folder / "workflow" / "cases" / "paper_tables.csv"
        lines = table.read_text().splitlines(keepends=True)
        table.write_text("".join(lines[row] for row in (0, 13, 52)))
        share_the_tests_compiled_code(folder)
        (folder / "run.log").write_text(snakemake(folder, *TARGETS, *CONFIG))

    return shared("a small run", build)


def test_the_tables_are_made_and_nothing_else(small_run):
    log = (small_run / "run.log").read_text()
    studies = sorted(set(re.findall(r"wildcards: study=(\w+)", log)))
    assert studies == ["exact", "kernel_errors", "prices", "rates"]
    assert not planned_rules(log) & {"book", "benchmark", "speed", "intensity", "wheel"}
    text = (small_run / "results/quick/tables/tables.md").read_text("utf-8")
    assert len(re.findall(r"^\| +\| Rerun(?:, fitted)? +\|[^|]*\| \S+\s±\s\S+", text, re.M)) == 4


def test_rows_merged_from_shards_are_what_expand_gives_to_the_bit(small_run):
    assert (small_run / "results/quick/shards/table1.integration_by_parts.2of2.json").exists()
    table = pd.read_csv(small_run / "results/quick/data/particles.csv")
    assert list(table.model.unique()) == ["black_scholes", "heston"]
    for _, rows in table.groupby(["case", "method"]):
        row = rows.iloc[-1].to_dict()
        assert row["seed"] == 1_000_000 + row["case"]
        method = METHODS[row["method"]](intensity=row["intensity"], european=row["european"])
        again = expand(*option_and_model(row), row["order"], method, row["paths"], row["seed"])
        assert list(again.terms) == list(rows.term)


def test_an_inferred_row_is_repeated_by_one_call(small_run):
    exactly = {"bandwidth": lambda text: float(text or "nan"), "term": float}
    table = pd.read_csv(small_run / "results/quick/data/inferred.csv", converters=exactly)
    rows = table[table.model == "heston"]
    row = rows.iloc[-1].to_dict()
    method = af.Kernel(list(rows.bandwidth[2:]), row["intensity"], european=row["european"])
    again = expand(*option_and_model(row), row["order"], method, row["paths"], row["seed"])
    assert list(again.terms) == list(rows.term)


def test_the_parts_of_a_split_study_are_joined_in_order(small_run):
    results = small_run / "results/quick"
    parts = [pd.read_csv(results / f"shards/kernel_errors.{n}of2.csv") for n in (1, 2)]
    joined = pd.read_csv(results / "data/kernel_errors.csv")
    pd.testing.assert_frame_equal(joined, pd.concat(parts, ignore_index=True))
    assert list(joined.case.unique()) == [1, 2]
    assert (results / "jobs/simulate/kernel_errors.2of2.tsv").exists()


def test_a_chapter_is_executed(small_run):
    cells = nbformat.read(small_run / TARGETS[-1], as_version=4).cells
    assert any("image/png" in out.get("data", {}) for c in cells for out in c.get("outputs", []))


def test_the_manuals_study_gives_what_its_chapter_uses(small_run):
    exhibit = small_run / "results/quick/exhibits/rates"
    texts = json.loads((exhibit / "text.json").read_text())
    chapter = (ROOT / "book/reference/new_study/chapter.txt").read_text()
    assert set(re.findall(r"\{\{ rates\.(\w+) \}\}", chapter)) == {*texts, "links"}
    assert (exhibit / "figure.png").exists() and texts["seed"] == "1000000"
    put, model = af.Put(100, 1), af.BlackScholes(100, 0.08, 0, 0.2)
    premium, stderr = map(float, texts["premium"].split("±"))
    assert abs(premium - af.resum(put, model) + af.european(put, model)) < 4 * stderr < 0.05


def test_edits_to_prose_and_to_a_plot_rerun_no_simulation(small_run, tmp_path):
    folder = shutil.copytree(small_run, tmp_path / "copy", symlinks=True)
    for edited in ("book/chapters/stopping.md", "workflow/notebooks/exhibits/rates.py"):
        with open(folder / edited, "a") as file:
            file.write("\n# edited\n")
    (folder / "workflow/helpers/simulate/.tidy.py.swp").touch()  # an editor's, and no input
    log = snakemake(folder, *TARGETS, "--dry-run", *CONFIG)
    assert planned_rules(log) == {"chapter", "exhibit", "tables"}
    with open(folder / "workflow/helpers/simulate/tidy.py", "a") as file:
        file.write("\n# edited\n")
    assert {"particles", "study"} < planned_rules(snakemake(folder, *TARGETS, "-n", *CONFIG))
