# %% [markdown]
# # The benchmarks, recomputed
#
# For each of the paper's cases: the exact European price, the American price by finite
# differences, and under Black-Scholes the price from the summed boundary. Nothing here is random.

# %%
from functools import cache

import american_fbsde as af
from helpers.simulate import tidy
from helpers.simulate.cases import option_and_model
from helpers.simulate.paper import paper_cases

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
result = "prices.csv"

# %%
reference_price = cache(af.reference_price)  # Table 5 repeats cases of Table 4
rows = []
for case in paper_cases(cases):
    option, model = option_and_model(case)
    rows.append(
        {
            "table": case["table"],
            "case": case["case"],
            **tidy.describe(option, model),
            "european_price": af.european(option, model),
            "reference_price": reference_price(option, model),
            "resum": af.resum(option, model) if case["model"] == "black_scholes" else None,
        }
    )
tidy.write(rows, result)
