# %% [markdown]
# # Four prices for each example

# %%
import numpy as np
import pandas as pd

from helpers.exhibits.exhibit import Exhibit
from helpers.exhibits.formats import fixed, markdown_table, plus_minus, rounded, rounded_up

# %% tags=["parameters"]
solutions_csv = "solutions.csv"
folder = "solutions"

# %%
exhibit = Exhibit(folder)
study = pd.read_csv(solutions_csv)
source = study.method.replace({"grid": "independent", "regression": "independent"})
series, solved, bound, other = (
    study[source == name].set_index("case")
    for name in ("series", "solve", "lower_bound", "independent")
)
lines = [
    [
        case + " †" * bool(solved.inside[case]),
        *(plus_minus(part.price[case], part.stderr[case]) for part in (series, solved, bound)),
        plus_minus(other.price[case], other.stderr[case]),
    ]
    for case in solved.index
]
header = ["Example", "Series, order 3", "`solve`", "Lower bound", "Independent"]
distance = (solved.price - other.price).abs()
missed = (series.price - other.price).abs().filter(like="Largest")
worst = missed.idxmax()
exhibit.text(
    table=markdown_table(header, lines),
    paths=f"{solved.paths.max():,.0f}",
    rule_dates=f"{bound.dates.max():.0f}",
    regression_dates=f"{other.dates.max():.0f}",
    series_error=plus_minus(missed[worst], np.hypot(series.stderr, other.stderr)[worst], 2),
    solve_error=rounded_up(distance.max(), 2),
    solve_deviations=rounded((distance / np.hypot(solved.stderr, other.stderr)).max()),
    below=fixed((solved.price - bound.price).max(), 2),
    warned=solved.warning.notna().sum() or "none",
    seed=study.seed.max(),
)
exhibit.data(study)
