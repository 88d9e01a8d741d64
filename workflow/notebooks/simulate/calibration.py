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
part = 1  # the workflow splits the batches among several jobs
parts = 1
seed = 0

# %%
rows = []
own_batches = share_of(list(range(batches)), part, parts)
for block in paper_blocks(cases, kernel_errors_csv):
    for case in block.cases:
        owner = block.cases[0] if case["model"] == "black_scholes" else case
        seeds = {batch: seed + 1000 * owner["case"] + batch for batch in own_batches}
        rows += batch_rows(case, block.bandwidths, block.estimators, paths, seeds)
rows.sort(key=lambda row: row["batch"])  # so that their order does not depend on the split
tidy.write(rows, result)
