# %% [markdown]
# # The particles of one table
#
# One estimator on every case of one of the paper's tables, with the paper's intensity and number
# of paths. The bandwidths come from our rules, on pilot paths. If the method is "inferred", the
# bandwidths and the estimator of each term are those that fit the printed digits best. The notebook
# runs one shard of the paths and stores its sums; another merges the shards.

# %%
import json
from pathlib import Path

from american_fbsde._runs import simulate
from helpers.simulate.likelihood import paper_blocks
from helpers.simulate.paper import paper_cases
from helpers.simulate.shards import given_run, paper_run

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
kernel_errors = "kernel_errors.csv"  # only for the method "inferred"
result = "sums.json"
table = 3
method = "kernel"
path_scale = 0.01
seed = 0
shard = 0
shards = 1

# %%
blocks = paper_blocks(cases, kernel_errors) if method == "inferred" else []
block_of = {case["case"]: block for block in blocks for case in block.cases}
parts = []
for case in paper_cases(cases):
    if case["table"] != table:
        continue
    part = {"case": case["case"], "method": method}
    if block := block_of.get(case["case"]):
        run = paper_run(case, "kernel", path_scale, seed)
        run = given_run(run, block.bandwidths, block.estimators)
        part["estimators"] = block.estimators
    else:
        run = paper_run(case, method, path_scale, seed)
    parts.append(part := part | simulate(run, shard, shards))
    print(f"case {case['case']}: {part['paths']:,} paths, bandwidths {run.bandwidths.round(3)}")
Path(result).write_text(json.dumps(parts))
