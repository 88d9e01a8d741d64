# %% [markdown]
# # Do the standard errors tell the truth?
#
# Each estimator is run on the book's example with many seeds. An interval of 1.96 standard errors
# either side should contain the estimator's expectation 95 times in 100.

# %%
import numpy as np

import american_fbsde as af
from american_fbsde._runs import terms_only
from american_fbsde.theory import kernel_terms
from helpers.simulate import tidy
from helpers.simulate.cases import option_and_model

# %% tags=["parameters"]
example = {}
result = "coverage.csv"
bandwidth = 1
intensity = 2
paths = 50_000
seeds = 20
seed = 0

# %%
put, model = option_and_model(example)
smoothed = kernel_terms(put, model, [bandwidth], np.array([model.spot]), fineness=2)[0, 0]
exact = af.expand(put, model, 4, af.Quadrature()).terms[1:]
rows = []
for method, expected, count in [
    (af.Kernel(bandwidth, intensity), smoothed, paths),
    (af.Kernel(bandwidth, "uniform"), smoothed, paths),
    (af.Conditioned(), exact, 8192),
]:
    for each in range(seed, seed + seeds):
        estimate, _ = tidy.with_warnings(terms_only, put, model, 4, method, count, each)
        for row, expectation in zip(tidy.rows(estimate)[1:], expected, strict=True):
            rows.append(row | {"expected_term": expectation})
tidy.write(rows, result)
