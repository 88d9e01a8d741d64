# %% [markdown]
# # The paper's cases that lie inside the edge
#
# Where the payoff exceeds the European value today: the last exact partial sum that we computed,
# the summed boundary, and the price.

# %%
import pandas as pd

from helpers.exhibits.comparison import exact_terms, printed
from helpers.exhibits.exhibit import Exhibit
from helpers.exhibits.formats import fixed, markdown_table, plus_minus

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
exact_csv = "exact.csv"
prices_csv = "prices.csv"
folder = "limits"

# %%
exhibit = Exhibit(folder)
prices = pd.read_csv(prices_csv)[["case", "european_price", "reference_price", "resum"]]
last = exact_terms(exact_csv).groupby("case").tail(1).merge(prices).query("table < 5")
last["payoff"] = (last.spot - last.strike).abs()
inside = last[last.inside]
lines = [
    [
        row.table,
        f"{row.kind}, S = {row.spot:g}, T = {row.maturity:g}, "
        + (
            f"ρ = {fixed(row.rho, 1)}"
            if row.model == "heston"
            else f"y = {row.dividend:g}, σ = {row.sigma:g}"
        ),
        fixed(row.payoff),
        row.order,
        plus_minus(row.partial_sum, row.partial_sum_stderr),
        "" if pd.isna(row.resum) else fixed(row.resum),
        fixed(row.reference_price),
    ]
    for row in inside.itertuples()
]
header = ["Table", "Case", "Payoff", "Order", "Partial sum", "`resum`", "Price"]
outside = last[~last.inside & (last.model == "black_scholes")]
exhibit.text(
    table=markdown_table(header, lines, left=2),
    black_scholes=(inside.model == "black_scholes").sum(),
    heston=(inside.model == "heston").sum(),
    order=outside.order.max(),
    outside_error=f"{(outside.partial_sum / outside.reference_price - 1).abs().max():.2%}",
    inside_error=f"{(inside.partial_sum / inside.reference_price - 1).abs().max():.0%}",
)
exhibit.data(inside)

# %% [markdown]
# What the paper saw at order 4: its worst cell, and the inside spots that the series misses most.

# %%
fourth = exact_terms(exact_csv).query("order == 4").merge(prices)
fourth = fourth.merge(printed(cases).query("order == 4"), on="case", suffixes=("", "_printed"))
for name, column in {"series": "partial_sum", "paper": "partial_sum_printed"}.items():
    fourth[name] = 100 * (fourth[column] / fourth.reference_price - 1)
shown = [fourth.series.abs().nlargest(3).index, fourth.paper.abs().nlargest(2).index]
lines = [
    [
        f"{row.kind}, S = {row.spot:g}, r = {row.rate:g}, y = {row.dividend:g}, σ = {row.sigma:g}",
        "inside" if row.inside else "outside",
        fixed(row.reference_price),
        f"{fixed(row.partial_sum)} ({fixed(row.series, 1)}%)",
        f"{fixed(row.partial_sum_printed)} ({fixed(row.paper, 1)}%)",
    ]
    for row in fourth.loc[shown[0].append(shown[1]).unique()].itertuples()
]
header = ["Case", "Spot is", "Price", "Exact sum", "Printed"]
exhibit.text(hidden=markdown_table(header, lines, left=2))
