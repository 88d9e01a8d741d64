# %% [markdown]
# # The paper's five tables
#
# The printed partial sums beside ours, with their standard errors, for use outside the book.

# %%
from pathlib import Path

from helpers.exhibits.comparison import compare, plain_tables

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
particles_csv = "particles.csv"
exact_csv = "exact.csv"
prices_csv = "prices.csv"
folder = "tables"

# %%
text = """# The paper's tables, recomputed

Each cell is a partial sum, with its standard error. *Paper* is as printed. *Kernel* and *By parts*
are the paper's two estimators. *Exact terms* have no bandwidth; beside them stands our own
benchmark, by finite differences. A † marks a spot whose payoff exceeds its European value, where
the series may not reach the price. The CSV files have every digit, the error ratios and the seeds.
"""
Path(folder).mkdir(parents=True, exist_ok=True)
for number, rows in compare(cases, particles_csv, exact_csv, prices_csv).groupby("table"):
    rows.to_csv(Path(folder, f"table{number}.csv"), index=False, lineterminator="\n")
    paths = rows[rows.source == "kernel"].paths.max()
    text += f"\n## Table {number}\n\nThe kernels have {paths:,.0f} paths a case.\n"
    text += plain_tables(rows)
Path(folder, "tables.md").write_text(text, "utf-8")
