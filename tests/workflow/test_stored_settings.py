"""What a user of commit 7e565c2 kept of the workflow."""

import shutil

import pandas as pd
import pytest

from known import ROOT
from project import copy_project, snakemake

pytestmark = pytest.mark.slow


def test_a_config_and_a_table_of_release_1_still_run(tmp_path):
    release, folder = ROOT / "tests" / "data" / "release_1", copy_project(tmp_path / "copy")
    shutil.rmtree(folder / "src")  # so the installed package serves, whose code is compiled already
    for name in ("config.yaml", "studies.yaml"):
        shutil.copy(release / name, folder / "workflow" / "config")
    shutil.copy(release / "cases.csv", folder / "workflow" / "cases" / "example.csv")
    assert "study=equations" in snakemake(folder, "--dry-run")  # later studies get their defaults
    snakemake(folder, "custom")
    old, new = pd.read_csv(release / "prices.csv"), folder / "results/custom/example/prices.csv"
    old = old.rename(columns={"price": "series_price", "stderr": "series_stderr"})
    # Padé sums magnify rounding, so another processor moves resum by up to 3e-7 of the strike.
    summed = (table.resum / old.strike for table in (pd.read_csv(new), old))
    pd.testing.assert_series_equal(*summed, rtol=0, atol=1e-6)
    kept = [column for column in old if column not in ("warning", "resum")]
    pd.testing.assert_frame_equal(pd.read_csv(new)[kept], old[kept], rtol=1e-6)
    assert list(pd.read_csv(new).warning.isna()) == list(old.warning.isna())
