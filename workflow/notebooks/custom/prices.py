# %% [markdown]
# # Your own cases
#
# One job's share of the table: each option's price, its series, its delta and its boundary.

# %%
import json
from pathlib import Path

from helpers.custom.user_cases import CASES_PER_JOB, read_cases
from helpers.custom.user_prices import price

# %% tags=["parameters"]
cases = "workflow/cases/example.csv"
result = "part.json"
part = 0
seed = 0

# %%
share = read_cases(cases, seed, part)
first = part * CASES_PER_JOB + 1
rows = [row for number, case in enumerate(share, first) for row in price(case, number)]
Path(result).write_text(json.dumps(rows))
