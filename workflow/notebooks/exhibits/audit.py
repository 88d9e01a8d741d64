# %% [markdown]
# # The audit of the paper's cells
#
# Each printed partial sum of order 1 or more, beside the exact one, with the first cause that is
# large enough to explain the difference.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from helpers.exhibits.audit import CONTROLS, SIGMAS, VERDICTS, audit
from helpers.exhibits.comparison import printed
from helpers.exhibits.exhibit import Exhibit
from helpers.exhibits.formats import fixed, markdown_table, plus_minus
from helpers.exhibits.style import COLOURS

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
exact_csv = "exact.csv"
kernel_errors_csv = "kernel_errors.csv"
folder = "audit"

# %%
exhibit = Exhibit(folder)
cells = audit(cases, exact_csv, kernel_errors_csv)
colours = ["0.55", COLOURS[2], COLOURS[0], COLOURS[4], COLOURS[3], "black"]
figure, panels = plt.subplots(4, 1, figsize=(7.6, 8.6), sharex=True, sharey=True)
for axes, (order, rows) in zip(panels, cells.groupby("order"), strict=True):
    noise, shift = SIGMAS * rows.noise_widest, rows.european_shift
    low, high = (
        shift + np.minimum(rows.bias_low, 0) - noise,
        shift + np.maximum(rows.bias_high, 0) + noise,
    )
    axes.bar(rows.case, high - low, 1, low, color="#f8e3b8", label="range of bias, with noise")
    axes.bar(rows.case, 2 * noise, 1, shift - noise, color="#c5dff0", label="range of noise")
    for (verdict, name), colour, marker in zip(VERDICTS.items(), colours, ".^osDX", strict=True):
        chosen = rows[rows.verdict == verdict]
        size = 7 if verdict == "unexplained" else 3.5
        axes.plot(chosen.case, chosen.difference, marker, color=colour, ms=size, label=name)
    for last in cells.groupby("table").case.max()[:-1]:
        axes.axvline(last + 0.5, color="0.5", linewidth=0.7)
    axes.set_ylabel(f"order {order}")
    axes.grid(axis="x", visible=False)
axes.set_yscale("symlog", linthresh=0.01)
ticks = [-1, -0.1, -0.01, 0, 0.01, 0.1, 1]
axes.set_yticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
middles = cells.groupby("table").case.mean()
axes.set_xticks(middles, [f"Table {table}" for table in middles.index])
axes.set(xlim=(0, cells.case.max() + 1), xlabel="the paper's rows, in order")
figure.supylabel("printed less exact partial sum", fontsize=10)
figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
exhibit.figure(figure)


# %%
def listing(rows):
    header = ["Table", "Case", "Order", "Printed", "Exact", "European", "Bias", "Noise", "Verdict"]
    lines = [
        [
            row.table,
            f"S = {row.spot}, {row.block}".replace(" = ", "\u00a0=\u00a0"),
            row.order,
            fixed(row.printed),
            plus_minus(row.exact, row.exact_stderr),
            fixed(row.european_shift),
            f"{fixed(row.bias_low)} to {fixed(row.bias_high)}",
            f"{fixed(row.noise_widest, 4)} to {fixed(row.noise_narrowest, 4)}",
            row.verdict,
        ]
        for row in rows.itertuples()
    ]
    return markdown_table(header, lines, left=2) if lines else "There are none in this run.\n"


counts = pd.crosstab(cells.verdict, cells.order).reindex(list(VERDICTS), fill_value=0)
summary = [[f"{VERDICTS[v]} (`{v}`)", *row, row.sum()] for v, row in counts.iterrows()]
bandwidths = pd.read_csv(kernel_errors_csv).bandwidth
paper = printed(cases)
recomputed = 100 * (paper.partial_sum / paper.printed_benchmark - 1)
slips = paper[(recomputed * paper.error_percent < 0) & (recomputed.abs() > 0.05)]
european = paper[paper.order == 0].set_index("case").partial_sum
first = cells.query("table == 3 and order == 1").set_index("case")
shortfall = -(first.difference / (first.exact - european)).dropna()
exhibit.text(
    summary=markdown_table(["Cause", *(f"Order {n}" for n in counts.columns), "All"], summary),
    unexplained_cells=listing(cells[cells.verdict == "unexplained"]),
    all_cells="".join(
        f":::{{dropdown}} Every cell of Table {table}\n\n{listing(rows)}:::\n\n"
        for table, rows in cells.groupby("table")
    ),
    cells=len(cells),
    narrowest=f"{bandwidths.min():g}",
    widest=f"{bandwidths.max():g}",
    sign_slips=len(slips),
    shortfall=f"{shortfall.median():.1%}",
)
exhibit.data(cells)

# %% [markdown]
# The controls: how many cells would the audit "explain" if they were wrong?

# %%
audits = {"As printed": cells} | {
    c: audit(cases, exact_csv, kernel_errors_csv, c) for c in CONTROLS
}
passed = pd.DataFrame(
    {name: (a.verdict != "unexplained").groupby(a.order).sum() for name, a in audits.items()}
).T
totals = cells.groupby("order").size()
header = ["Cells that pass", *(f"Order {n}, of {total}" for n, total in totals.items())]
exhibit.text(
    controls=markdown_table(header, [[name, *row] for name, row in passed.iterrows()]),
    low_cells=totals[[1, 2]].sum(),
    low_explained=passed.loc["As printed", [1, 2]].sum(),
    low_control=passed.loc[list(CONTROLS), [1, 2]].sum(axis=1).max(),
)
