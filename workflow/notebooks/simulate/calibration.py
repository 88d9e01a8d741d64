# %% [markdown]
# # Tables whose bandwidths are known
#
# To see what the audit's fit can and cannot do, we make the paper's tables again with the real
# estimator, at the bandwidths that the fit found. The paths come in batches, any ten of which make
# one table. Each tree is stored apart, so that a table can also be made wrong on purpose.
#
# Term 1 suggests that the paper's Black-Scholes rows share their random numbers, and that its
# Heston rows do not. So here the spots of a Black-Scholes block share their seeds.

# %%
from helpers.jobs.split import share_of
from helpers.simulate import tidy
from helpers.simulate.likelihood import paper_blocks
from helpers.simulate.shards import batch_rows

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
kernel_errors_csv = "kernel_errors.csv"
result = "calibration.csv"
paths = 50_000  # for each case, if the paper had no fewer
batches = 20
part = 1  # the workflow splits the blocks among several jobs
parts = 1
seed = 0

# %%
rows = []
for block in share_of(paper_blocks(cases, kernel_errors_csv), part, parts):
    for case in block.cases:
        owner = block.cases[0] if case["model"] == "black_scholes" else case
        first = seed + 1000 * owner["case"]
        seeds = range(first, first + batches)
        rows += batch_rows(case, block.bandwidths, block.estimators, paths, seeds)
tidy.write(rows, result)
