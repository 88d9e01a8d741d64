# %% [markdown]
# # One of the paper's tables
#
# The printed partial sums, ours with their standard errors, both benchmarks, and the error ratios.

# %%
from helpers.exhibits.comparison import compare, error_plot, first_block, tabs
from helpers.exhibits.exhibit import Exhibit

# %% tags=["parameters"]
table = 1
cases = "workflow/cases/paper_tables.csv"
particles_csv = "particles.csv"
inferred_csv = "inferred.csv"
exact_csv = "exact.csv"
prices_csv = "prices.csv"
folder = "table1"

# %%
exhibit = Exhibit(folder)
rows = compare(cases, particles_csv, inferred_csv, exact_csv, prices_csv).query("table == @table")
kernel = rows[rows.line == "own"]
exhibit.text(
    table=tabs(rows),
    block=first_block(rows),
    paths=f"{kernel.paths.max():,.0f}",
    intensity=" and ".join(f"{float(value):g}" for value in kernel.intensity.unique()),
    seeds=f"{kernel.seed.min():.0f} to {kernel.seed.max():.0f}",
)
exhibit.figure(error_plot(rows))
exhibit.data(rows)
