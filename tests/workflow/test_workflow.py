import json
import os
import re
import shutil
import sys

import pandas as pd
import pytest

from helpers.simulate.cases import METHODS, option_and_model
from known import ROOT, expand
from project import QUICK, copy_project, planned_rules, snakemake


def results(folder, name):
    return pd.read_csv(folder / "results" / "quick" / name)


def test_every_row_of_the_paper_is_recomputed(quick_run):
    particles = results(quick_run, "data/particles.csv")
    assert particles.groupby("method").case.nunique().to_dict() == {
        "integration_by_parts": 50,
        "kernel": 86,
    }
    assert len(particles) == 50 * 2 * 5 + 36 * 4
    without_error = particles[(particles.order > 0) & ~(particles.term_stderr > 0)]
    assert all("no particle contributed" in warning for warning in without_error.warning)
    assert particles[particles.order > 1].bandwidth.notna().all()
    assert not (quick_run / "results" / "paper").exists()


def test_the_documented_columns_stay(quick_run):
    promised = """table case model kind spot strike maturity rate dividend sigma v0 kappa theta eta
        rho method order term term_stderr partial_sum partial_sum_stderr bandwidth intensity steps
        european paths seed inside warning taper"""
    for name in ("particles", "exact"):
        assert list(results(quick_run, f"data/{name}.csv")) == promised.split()


@pytest.mark.parametrize(("case", "method"), [(13, "integration_by_parts"), (80, "kernel")])
def test_a_row_holds_enough_to_repeat_it(quick_run, case, method):
    rows = results(quick_run, "data/particles.csv").query("case == @case and method == @method")
    row = rows.iloc[-1].to_dict()
    estimator = METHODS[method](intensity=row["intensity"], european=row["european"])
    again = expand(*option_and_model(row), row["order"], estimator, row["paths"], row["seed"])
    assert list(again.terms) == list(rows.term)


def test_order_1_agrees_with_the_paper_and_the_audit_is_whole(quick_run):
    table = results(quick_run, "exhibits/table1/table1.csv").query("order == 1")
    sums = table.pivot(index="case", columns="source", values="partial_sum")
    stderr = table[table.source == "kernel"].set_index("case").partial_sum_stderr
    assert ((sums.kernel - sums.paper).abs() < 4 * stderr).all()
    assert len(results(quick_run, "exhibits/audit/audit.csv")) == 50 * 4 + 36 * 3


def test_provenance_and_book_name_the_profile(quick_run):
    made = json.loads((quick_run / "results/quick/provenance.json").read_text())
    assert (made["format_version"], made["profile"]) == (1, "quick")
    assert made["packages"]["numba"] and made["machine"]["cores"] == os.cpu_count()
    assert "A quick build" in (quick_run / "results/quick/book/index.html").read_text("utf-8")
    chapter = (quick_run / "results/quick/book/chapters/kernel.html").read_text("utf-8")
    assert "Built with the <code>quick</code> profile" in chapter


def test_the_book_holds_no_path_of_this_machine(quick_run):
    for page in (quick_run / "results/quick/book").rglob("*"):
        if page.suffix in (".html", ".ipynb", ".csv", ".json"):
            text = page.read_text("utf-8")
            assert str(quick_run.parent) not in text and sys.prefix not in text, page


def test_a_clean_run_has_clean_logs(quick_run):
    logs = list((quick_run / "results/quick/logs").rglob("*.log"))
    assert len(logs) > 50
    for log in logs:
        # A chapter prints "Warning:" where it shows one on purpose; Python's own have a category.
        assert not re.findall(r"Could not|\wWarning:|WARNING|Error|Traceback", log.read_text()), log


def test_the_tables_target_makes_the_tables_and_nothing_else(scratch, tmp_path):
    plan = snakemake(copy_project(tmp_path / "new"), "tables", "--dry-run")
    assert planned_rules(plan) == {
        "compile",
        "particles",
        "merge",
        "study",
        "paper_tables",
        "tables",
    }
    assert sorted(re.findall(r"wildcards: study=(\w+)", plan)) == ["exact", "prices"]
    for _ in range(2):  # also when they are there already
        last_lines = snakemake(scratch, "tables", *QUICK).splitlines()[-10:]
        assert any(line.startswith("The five tables are in results/quick/") for line in last_lines)
    text = (scratch / "results/quick/tables/tables.md").read_text("utf-8")
    assert len(re.findall(r"^\| +\| Kernel +\|[^|]*\| \S+\s±\s\S+", text, re.M)) == 86
    for name in (f"table{n}" for n in range(1, 6)):
        in_the_book = results(scratch, f"exhibits/{name}/{name}.csv")
        pd.testing.assert_frame_equal(results(scratch, f"tables/{name}.csv"), in_the_book)


def test_a_second_run_does_nothing(scratch):
    assert "Nothing to be done" in snakemake(scratch, *QUICK)


def test_lint_and_report(scratch):
    # Jobs run in the locked environment, and not in one that Snakemake builds for each rule.
    lints = re.findall(r"^ +\* (.*):$", snakemake(scratch, "--lint", fails=True), re.M)
    assert set(lints) == {"Specify a conda environment or container for each rule."}
    snakemake(scratch, "--report", "report.html", *QUICK, cores=())  # as the manual has them
    snakemake(scratch, "--unlock", *QUICK, cores=())
    assert "table1.csv" in (scratch / "report.html").read_text("utf-8")


def test_a_new_seed_reruns_the_simulations_on_streams_of_their_own(scratch):
    plan = snakemake(scratch, "--dry-run", "--printshellcmds", *QUICK, "seed=1")
    assert {"particles", "study"} <= planned_rules(plan) and "compile" not in planned_rules(plan)
    notebooks = "\n".join(line for line in plan.splitlines() if "jobs.run_notebook " in line)
    assert set(re.findall(r'"seed": (\d+)', notebooks)) == {"1000000"}
    snakemake(scratch, "results/quick/data/exact.csv", *QUICK, "seed=1")
    for name, first in [("particles", 0), ("exact", 10**6)]:  # only the second was run again
        rows = results(scratch, f"data/{name}.csv")
        assert (rows.seed == first + rows.case).all()


def test_shards_and_threads_do_not_change_a_byte(scratch):
    target = "results/quick/data/particles.csv"
    before = (scratch / target).read_bytes()
    log = snakemake(scratch, target, *QUICK, "paths_per_shard=5e4", "threads=2")
    assert "2of2" in log and "merge" in planned_rules(log)
    assert (scratch / target).read_bytes() == before


def test_a_misspelt_key_stops_everything(scratch):
    output = snakemake(scratch, "--config", "profle=quick", fails=True)
    assert "did you mean 'profile'" in output and not planned_rules(output)
    assert "Traceback" not in output


def test_a_config_and_a_table_of_release_1_still_run(tmp_path):
    release, folder = ROOT / "tests" / "data" / "release_1", copy_project(tmp_path / "copy")
    for name in ("config.yaml", "studies.yaml"):
        shutil.copy(release / name, folder / "workflow" / "config")
    shutil.copy(release / "cases.csv", folder / "workflow" / "cases" / "example.csv")
    assert "particles" in planned_rules(snakemake(folder, "--dry-run"))
    snakemake(folder, "custom")
    old, new = pd.read_csv(release / "prices.csv"), folder / "results/custom/example/prices.csv"
    # Padé sums magnify rounding, so another processor moves resum by up to 3e-7 of the strike.
    summed = (table.resum / old.strike for table in (pd.read_csv(new), old))
    pd.testing.assert_series_equal(*summed, rtol=0, atol=1e-6)
    kept = [column for column in old if column not in ("warning", "resum")]
    pd.testing.assert_frame_equal(pd.read_csv(new)[kept], old[kept], rtol=1e-6)
    assert list(pd.read_csv(new).warning.isna()) == list(old.warning.isna())
