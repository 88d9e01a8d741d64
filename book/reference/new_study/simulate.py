# %% [markdown]
# # The premium against the interest rate
#
# `solve` prices a one-year put at the money, at each rate.

# %%
import american_fbsde as af
from helpers.simulate import tidy

# %% tags=["parameters"]
result = "rates.csv"
seed = 0
paths = 50_000
rates = [0.02, 0.05]

# %%
put, rows = af.Put(strike=100, maturity=1), []
for n, rate in enumerate(rates):
    model = af.BlackScholes(spot=100, rate=rate, dividend=0, sigma=0.2)
    solution, warning = tidy.with_warnings(af.solve, put, model, paths, seed + n)
    found = {"premium": solution.price - af.european(put, model), "stderr": solution.stderr}
    rows.append({"rate": rate, **found, "paths": paths, "seed": seed + n, "warning": warning})
tidy.write(rows, result)
