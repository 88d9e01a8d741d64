# %% [markdown]
# # The terms at zero bandwidth
#
# For each of the paper's cases: `Conditioned` particles, and under Black-Scholes `Quadrature` too.
# Both use the exact European price.

# %%
import american_fbsde as af
from helpers.simulate import tidy
from helpers.simulate.cases import option_and_model
from helpers.simulate.paper import HIGHEST_ORDER, paper_cases

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
result = "exact.csv"
paths = 32768
quadrature_order = 12
seed = 0

# %%
rows = []
for case in paper_cases(cases):
    option, model = option_and_model(case)
    labels = {"table": case["table"], "case": case["case"], **tidy.describe(option, model)}
    orders = {af.Conditioned(): HIGHEST_ORDER[case["model"]]}
    if case["model"] == "black_scholes":
        orders[af.Quadrature()] = quadrature_order
    for method, order in orders.items():
        request = (option, model, order, method, paths, seed + case["case"])
        rows += tidy.rows(*tidy.with_warnings(af.expand, *request), **labels)
tidy.write(rows, result)
