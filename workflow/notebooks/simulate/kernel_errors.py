# %% [markdown]
# # The kernel's bias and noise on the paper's cases
#
# The audit needs to know what the paper's estimator would give at each of several bandwidths:
# its expectation, and its noise at the paper's intensity and number of paths.
#
# Under Black-Scholes the expectation comes from the chain of linear PDEs. Under Heston it comes
# from the particles, with a standard error. The noise is the standard deviation of one path's
# partial sum, divided by the square root of the paper's number of paths.

# %%
from functools import cache

import numpy as np

import american_fbsde as af
from american_fbsde._runs import kernel_run
from american_fbsde.theory import kernel_terms
from helpers.simulate import tidy
from helpers.simulate.cases import option_and_model
from helpers.simulate.paper import HIGHEST_ORDER, paper_cases

# %% tags=["parameters"]
cases = "workflow/cases/paper_tables.csv"
result = "kernel_errors.csv"
bandwidths = [0.5, 1, 2]
paths = 50_000
heston_paths = 50_000
fineness = 1
seed = 0

# %%
table = paper_cases(cases)
spots = sorted({case["spot"] for case in table})


@cache  # one solve serves every spot
def solved(option, model):
    at = np.array(spots, dtype=float)  # each bandwidth gets a grid as fine as it needs
    return np.concatenate(
        [kernel_terms(option, model, [h], at, fineness) for h in bandwidths], axis=1
    )


@cache
def simulated(option, model, order, intensity, paths):
    run = kernel_run(option, model, order, af.Kernel(intensity=intensity), paths, seed)
    return run.tally(np.outer(bandwidths, np.ones(order))).estimates()


rows = []
for case in table:
    option, model = option_and_model(case)
    order = HIGHEST_ORDER[case["model"]]
    count = heston_paths if case["model"] == "heston" else paths
    terms, _, stderr = simulated(option, model, order, case["intensity"], count)
    noise = stderr * np.sqrt(count / case["paths"])
    if case["model"] == "black_scholes":
        terms = solved(*option_and_model(case | {"spot": case["strike"]}))
        terms, stderr = terms[spots.index(case["spot"])], 0 * stderr
    rows += [
        {
            "case": case["case"],
            "order": n + 1,
            "bandwidth": bandwidth,
            "expected_term": terms[rung, n],
            "expected_sum_stderr": stderr[rung, n],
            "noise": noise[rung, n],
            "paths": count,
            "seed": seed,
        }
        for n in range(order)
        for rung, bandwidth in enumerate(bandwidths)
    ]
tidy.write(rows, result)
