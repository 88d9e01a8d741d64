# %% [markdown]
# # How often the intervals cover

# %%
import numpy as np
import pandas as pd

from helpers.exhibits.exhibit import Exhibit
from helpers.exhibits.formats import markdown_table

# %% tags=["parameters"]
coverage_csv = "coverage.csv"
folder = "coverage"

# %%
exhibit = Exhibit(folder)
runs = pd.read_csv(coverage_csv, dtype={"intensity": str})
runs["covers"] = (runs.term - runs.expected_term).abs() <= 1.96 * runs.term_stderr
lines = []
for (method, intensity), rows in runs.fillna({"intensity": ""}).groupby(
    ["method", "intensity"], sort=False
):
    settings = f", intensity {intensity.removesuffix('.0')}" if intensity else ""
    shares = rows.groupby("order").covers.mean()
    lines.append(
        [method.title() + settings, f"{rows.paths.max():,}", *(f"{s:.1%}" for s in shares)]
    )
seeds = runs.seed.nunique()
exhibit.text(
    table=markdown_table(["Method", "Paths", *(f"Term {n}" for n in range(1, 5))], lines),
    seeds=seeds,
    first_seed=runs.seed.min(),
    bandwidth=f"{runs.bandwidth.max():g}",
    stderr=f"{100 * np.sqrt(0.95 * 0.05 / seeds):.1f}",
)
exhibit.data(runs)
