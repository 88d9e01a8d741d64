"""The checks on what the README and the audit claim can fail."""

import re

import pandas as pd

from helpers.exhibits.audit import CONTROLS, audit
from helpers.exhibits.exhibit import exhibit_texts
from helpers.site.headlines import QUOTED, README, mistakes
from project import planned_rules, snakemake


def test_a_wrong_or_unlisted_headline_is_found(quick_run):
    texts = exhibit_texts(quick_run / "results" / "quick")
    true = "## Headline results\nAt order 4: " + "; ".join(texts[key] for key in QUOTED.split())
    assert mistakes(true, texts) == []
    assert mistakes(true.replace("86", "87", 1), texts) == ["overview.rows is 86, and not 87"]
    assert "numbers" in mistakes(true + " and 0.5", texts)[0]
    # The real README has the right count of numbers, but not those of a quick run.
    found = mistakes(README.read_text("utf-8"), texts)
    assert found and all(re.match(r"\w+\.\w+ is ", mistake) for mistake in found)


def test_only_the_run_that_the_readme_quotes_checks_it(scratch):
    assert "headlines" in planned_rules(snakemake(scratch, "--dry-run"))
    assert "headlines" not in planned_rules(snakemake(scratch, "--dry-run", "--config", "seed=1"))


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
