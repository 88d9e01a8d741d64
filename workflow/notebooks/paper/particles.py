# %% [markdown]
# # The particles of one table
#
# One estimator on every case of one of the paper's tables, with the paper's intensity and number
# of paths. The bandwidths come from the paper's procedures, on pilot paths. The notebook runs one
# shard of the paths and stores its sums; another merges the shards.

# %%
import json
from pathlib import Path

from american_fbsde._runs import simulate
from helpers.simulate.paper import paper_cases
from helpers.simulate.shards import paper_run

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
result = "sums.json"
table = 3
method = "kernel"
path_scale = 0.01
seed = 0
shard = 0
shards = 1

# %%
parts = []
for case in paper_cases(cases):
    if case["table"] == table:
        run = paper_run(case, method, path_scale, seed)
        part = simulate(run, shard, shards)
        parts.append({"case": case["case"], "method": method, **part})
        print(f"case {case['case']}: {part['paths']:,} paths, bandwidths {run.bandwidths.round(3)}")
Path(result).write_text(json.dumps(parts))
