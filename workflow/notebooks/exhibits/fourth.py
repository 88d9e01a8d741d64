# %% [markdown]
# # The errors of order 4, with their signs
#
# Each sum of order 4 under Black-Scholes less the exact one, beside what the audit's fit expects.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from helpers.exhibits.comparison import STYLES, compare
from helpers.exhibits.exhibit import Exhibit
from helpers.exhibits.formats import fixed, markdown_table, plus_minus
from helpers.simulate.likelihood import NOISE_COLUMNS, paper_blocks
from helpers.simulate.paper import paper_cases

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
particles_csv = "particles.csv"
inferred_csv = "inferred.csv"
exact_csv = "exact.csv"
prices_csv = "prices.csv"
kernel_errors_csv = "kernel_errors.csv"
folder = "fourth"

# %%
exhibit = Exhibit(folder)
rows = compare(cases, particles_csv, inferred_csv, exact_csv, prices_csv)
sums = rows[rows.order == 4].pivot(index="case", columns="line", values="partial_sum")
table = rows.query("order == 4 and line == 'exact'").set_index("case")
table = table[["table", "block", "spot", "inside", "reference_price"]].assign(exact=sums.exact)
table = table.join(sums[["paper", "inferred", "own"]].sub(sums.exact, axis=0).add_suffix("_error"))

european = rows.query("order == 0 and line == 'exact'").set_index("case").partial_sum
for block in paper_blocks(cases, kernel_errors_csv):
    for estimator in NOISE_COLUMNS if 4 in block.orders else []:  # that of term 4
        models = [*map(block.model, (1, 2, 3)), block.models[4, estimator]]
        best = [model.fit(terms).best for model, terms in zip(models, block.printed, strict=True)]
        expected = sum(model.expected[h] for model, h in zip(models, best, strict=True))
        variance = sum(model.noise[h] ** 2 for model, h in zip(models, best, strict=True))
        table.loc[block.numbers, f"{estimator}_bias"] = (european - sums.exact)[
            block.numbers
        ] + expected
        table.loc[block.numbers, f"{estimator}_noise"] = np.sqrt(variance)
exhibit.data(table.reset_index())

figure, axes = plt.subplots(figsize=(7.6, 3.3))
bias, noise = table.kernel_bias, table.kernel_noise
axes.bar(table.index[table.inside], 20, 1, -10, color="#fdf1dc", label="inside the edge")
axes.bar(
    table.index, 4 * noise, 0.7, bias - 2 * noise, color="#c5dff0", label="fitted bias ± 2 s.e."
)
axes.plot(table.paper_error, **STYLES["paper"], ms=5, label="Paper")
axes.plot(table.inferred_error, **STYLES["inferred"], ms=3, label="Inferred")
axes.axhline(0, color="0.4", linewidth=0.7)
for last in table.reset_index().groupby("table").case.max()[:-1]:
    axes.axvline(last + 0.5, color="0.5", linewidth=0.7)
middles = table.reset_index().groupby("table").case.mean()
axes.set_xticks(middles, [f"Table {number}" for number in middles.index])
axes.set_yscale("symlog", linthresh=0.01)
ticks = [-1, -0.1, -0.01, 0, 0.01, 0.1, 1]
axes.set_yticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
axes.set(xlim=(0, len(table) + 1), ylim=(-5, 5), ylabel="sum of order 4 less the exact sum")
axes.grid(axis="x", visible=False)
figure.legend(loc="outside upper center", ncols=4)
exhibit.figure(figure)

# %% [markdown]
# The outside spots at which the printed sum is over 0.05 from the exact one.

# %%
far = table[~table.inside & (table.paper_error.abs() > 0.05)]
exhibit.text(
    far=len(far),
    too_low=(far.paper_error < 0).sum(),
    lowest=fixed(far.paper_error.min(), 2),
    highest=fixed(far.paper_error.max(), 2),
    noise_rules=(far.kernel_noise > far.kernel_bias.abs()).sum(),
    **{
        f"{name}_agrees": (far[column] * far.paper_error > 0).sum()
        for name, column in {"bias": "kernel_bias", "inferred": "inferred_error"}.items()
    },
)

# %% [markdown]
# The inside spots at which the exact sum is furthest from the price.

# %%
table = table.join(pd.DataFrame(paper_cases(cases)).set_index("case")[["kind", "dividend"]])
worst = table.loc[(table.exact / table.reference_price - 1).abs().nlargest(2).index]
lines = {
    "American price": worst.reference_price.map(fixed),
    "Exact sum": worst.exact.map(fixed),
    "Printed sum": (worst.exact + worst.paper_error).map(fixed),
    "Printed less exact": worst.paper_error.map(fixed),
    "Fitted bias ± noise, if term 4 had the plain kernel": map(
        plus_minus, worst.kernel_bias, worst.kernel_noise, [2, 2]
    ),
    "The same, if it was by parts": map(
        plus_minus, worst.integration_by_parts_bias, worst.integration_by_parts_noise, [2, 2]
    ),
}
names = (f"Table {r.table}: {r.kind}, S = {r.spot}, {r.block}" for r in worst.itertuples())
exhibit.text(hidden=markdown_table(["Order 4", *names], [[k, *v] for k, v in lines.items()]))
