"""The checks on what the README and the audit claim can fail."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from helpers.exhibits.audit import CONTROLS, audit
from helpers.exhibits.exhibit import exhibit_texts
from helpers.exhibits.formats import rounded_up
from helpers.site import headlines
from helpers.site.headlines import HOLD, QUOTED, Figure, mistakes, verdict
from known import ROOT

README = headlines.README.read_text("utf-8")
NEED_THE_PAPERS_PATHS = ("overview.black_scholes_kernel", "overview.heston_kernel", "solutions.")


def test_the_headlines_that_need_few_paths_hold_in_the_quick_run(quick_run):
    found = mistakes(README, exhibit_texts(quick_run / "results" / "quick"))
    assert [mistake for mistake in found if not mistake.startswith(NEED_THE_PAPERS_PATHS)] == []


def test_every_headline_holds_in_the_paper_run():
    results = ROOT / "results" / "paper"
    if not (results / "book").exists():
        pytest.skip("run the workflow first: some of the README's headlines need the paper's paths")
    made = json.loads((results / "provenance.json").read_text())
    if (made["seed"], made["path_scale"]) != (0, 1):
        pytest.skip("results/paper has other settings than the run that the README quotes")
    assert verdict(README, results) == HOLD


def test_a_wrong_or_unlisted_headline_is_found(quick_run):
    texts = exhibit_texts(quick_run / "results" / "quick")
    true = "## Headline results\nAt order 4: " + "; ".join(texts[key] for key in QUOTED)
    assert mistakes(true, texts) == []
    wrong = true.replace("86", "87", 1)
    assert mistakes(wrong, texts) == ["overview.rows is 86, and not exactly 87"]
    assert "numbers" in mistakes(true + " and 0.5", texts)[0]
    for key, holds in QUOTED.items():
        value, stderr, digit = Figure.read(texts[key])
        moved = value / 2 if holds is headlines.at_least else 2 * value + 5 * stderr + 2 * digit
        (found,) = mistakes(true, texts | {key: f"{moved:.9f} ± {stderr}"})
        assert found.startswith(f"{key} is ")


@pytest.mark.parametrize(
    ("rule", "claimed", "found", "holds"),
    [
        (headlines.at_most, "0.0001", "0.00003", True),
        (headlines.at_most, "0.0001", "0.0002", False),
        (headlines.about, "0.33", "0.34", True),
        (headlines.about, "0.33", "0.35", False),
        (headlines.about, "1.06 ± 0.08", "0.91 ± 0.09", True),
        (headlines.about, "1.06 ± 0.08", "0.61 ± 0.09", False),
        (headlines.about, "1.06 ± 0.80", "1.06 ± 0.08", False),
    ],
)
def test_rounding_and_noise_are_allowed_for_and_no_more(rule, claimed, found, holds):
    assert rule(Figure.read(claimed), Figure.read(found)) == holds


def test_a_bound_is_never_rounded_down():
    found = [rounded_up(value) for value in (0.0000141, 0.0002, 0.095, 0)]
    assert found == ["0.00002", "0.0002", "0.1", "0"]


def test_a_stale_headline_is_a_warning_and_no_failure_in_a_readers_run(quick_run, tmp_path):
    shutil.copytree(quick_run / "results" / "quick" / "exhibits", tmp_path / "exhibits")
    spoilt = tmp_path / "exhibits" / "overview" / "text.json"
    spoilt.write_text(json.dumps(json.loads(spoilt.read_text()) | {"resum": "0.3"}))
    command = [sys.executable, "-m", "helpers.site.headlines", tmp_path / "headlines.txt"]
    printed = subprocess.check_output(command, cwd=ROOT / "workflow", text=True)
    assert printed.startswith("WARNING") and "overview.resum is 0.3, and not at most" in printed
    assert (tmp_path / "headlines.txt").read_text("utf-8") == printed


def test_the_audit_rejects_wrong_cells_of_low_order(quick_run):
    data = quick_run / "results" / "quick" / "data"
    files = quick_run / "workflow/cases/paper_tables.csv", data / "exact.csv"
    shares = pd.Series(
        {
            control: audit(*files, data / "kernel_errors.csv", control)
            .query("order <= 2")
            .verdict.ne("unexplained")
            .mean()
            for control in ["", *CONTROLS]
        }
    )
    assert shares[""] > 0.9 and shares.drop("").max() < 0.7, shares
