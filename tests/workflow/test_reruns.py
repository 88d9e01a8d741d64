"""An edit reruns the jobs whose output it can change, and no others."""

import json
import shutil
import subprocess

import pytest

from project import QUICK, planned_rules, snakemake

PAPER = {"particles", "merge", "study", "intensity", "compile", "provenance"}
PAPER |= {"benchmark", "speed"}
PAGES = {"exhibit", "chapter", "book"}
CUSTOM = {"custom_prices", "custom_report"}
EVERYTHING = PAPER | PAGES | CUSTOM
RERUNS = {
    "README.md": {"wheel", "book"},
    "book/reference/audit.md": {"book"},
    "book/_static/book.css": {"book"},
    "book/chapters/kernel.md": {"chapter", "book"},
    "book/figures.mplstyle": PAGES | {"custom_report"},
    "workflow/notebooks/exhibits/table.py": {"exhibit", "book"},
    "workflow/helpers/exhibits/style.py": {"exhibit", "book", "custom_report"},
    "workflow/helpers/custom/user_report.html": {"custom_report"},
    "workflow/helpers/custom/spreadsheet.py": CUSTOM,
    "workflow/helpers/site/portable.py": {"book"},
    "workflow/helpers/simulate/provenance.py": {"provenance", "book"},
    "workflow/helpers/simulate/shards.py": {"particles", "merge", "provenance", "exhibit", "book"},
    "workflow/helpers/jobs/settings.py": {
        "particles",
        "merge",
        "study",
        "provenance",
        "exhibit",
        "book",
    },
    "workflow/helpers/jobs/run_notebook.py": EVERYTHING,
    "workflow/cases/example.csv": CUSTOM | {"book"},  # a page quotes it
    "src/american_fbsde/_models/heston.py": EVERYTHING | {"wheel"},
    "uv.lock": EVERYTHING | {"wheel"},
}


@pytest.fixture(scope="module")
def both_targets(quick_run, shared):
    def build(folder):
        snakemake(shutil.copytree(quick_run, folder, dirs_exist_ok=True), "custom")

    return shared("both targets", build)


@pytest.mark.parametrize("edited", RERUNS)
def test_an_edit_reruns_what_depends_on_it(both_targets, tmp_path, edited):
    folder = shutil.copytree(both_targets, tmp_path / "copy")
    row = "New,black_scholes,put,1,1,1,0.1,0,0.2,,,,,\n"
    with open(folder / edited, "a") as file:
        file.write(row if edited.endswith(".csv") else "\n# edited\n")
    planned = planned_rules(snakemake(folder, "all", "custom", "--dry-run", *QUICK))
    assert planned - {"all", "custom"} == RERUNS[edited]


def test_the_provenance_follows_the_commit(scratch):
    def git(*arguments):
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        return subprocess.check_output(["git", *author, *arguments], cwd=scratch, text=True).strip()

    git("init", "--quiet")
    for message in ("first", "second"):
        git("commit", "--allow-empty", "-m", message)
        assert planned_rules(snakemake(scratch, "-n", *QUICK)) == {"provenance", "book", "all"}
        snakemake(scratch, "results/quick/provenance.json", *QUICK)
        made = json.loads((scratch / "results/quick/provenance.json").read_text())
        assert made["commit"] == git("rev-parse", "HEAD")
