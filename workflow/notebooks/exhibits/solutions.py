# %% [markdown]
# # Five prices for each example

# %%
import numpy as np
import pandas as pd

from helpers.exhibits.exhibit import Exhibit
from helpers.exhibits.formats import markdown_table, plus_minus, rounded, rounded_up
from helpers.simulate.showcase import JUMPS

# %% tags=["parameters"]
solutions_csv = "solutions.csv"
folder = "solutions"

# %%
exhibit = Exhibit(folder)
study = pd.read_csv(solutions_csv)
source = study.method.replace({"grid": "independent", "regression": "independent"})
series, solved, lower, upper, other = (
    study[source == name].set_index("case")
    for name in ("series", "solve", "lower_bound", "upper_bound", "independent")
)


def table(columns, cases):
    """Return a Markdown table of these cases, with a dagger on those inside the edge."""
    lines = [
        [
            f"{case} †" if solved.inside[case] else case,
            *(plus_minus(part.price[case], part.stderr[case]) for part in columns.values()),
        ]
        for case in cases
    ]
    return markdown_table(["Example", *columns], lines)


def difference(first, second, case):
    """Return the distance between two methods' prices as text, with its standard error."""
    stderr = np.hypot(first.stderr[case], second.stderr[case])
    return plus_minus(abs(first.price[case] - second.price[case]), stderr, 2)


(jumps,) = JUMPS
smooth = solved.index.drop(list(JUMPS))
distance = (solved.price - other.price).abs()[smooth]
worst = (series.price - other.price).abs().filter(like="Largest").idxmax()
bounds = {"Lower bound": lower, "`solve`": solved, "Upper bound": upper, "Benchmark": other}
exhibit.text(
    table=table(bounds, solved.index),
    series_table=table({"Series, order 3": series, "`solve`": solved, "Benchmark": other}, smooth),
    paths=f"{solved.paths.max():,.0f}",
    bound_paths=f"{upper.paths.max():,.0f}",
    rule_dates=f"{lower.dates.max():.0f}",
    series_error=difference(series, other, worst),
    solve_error=rounded_up(distance.max(), 2),
    solve_deviations=rounded((distance / np.hypot(solved.stderr, other.stderr)).max()),
    gap=rounded_up((upper.price - solved.price)[smooth].max(), 2),
    wide_gap=plus_minus(upper.price[jumps] - solved.price[jumps], upper.stderr[jumps]),
    jump_error=plus_minus(other.price[jumps] - solved.price[jumps], other.stderr[jumps]),
    warned=solved.warning[smooth].notna().sum() or "none",
    seed=study.seed.max(),
)
exhibit.data(study)
