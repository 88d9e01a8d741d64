# %% [markdown]
# # Variance times cost against the intensity
#
# The intensity changes neither the expectation nor the bias, so the best one is that with the
# least variance for a second of work. Each order is run by itself, on one thread, and its cost is
# processor time. The bandwidth grows with the maturity as the terms do.

# %%
import time
from itertools import product

import american_fbsde as af
from american_fbsde._runs import NAMED_INTENSITIES, kernel_run
from helpers.simulate import tidy
from helpers.simulate.cases import option_and_model

# %% tags=["parameters"]
example = {}
result = "intensity.csv"
maturities = [0.25, 3]
exposures = [1, 2]
bandwidth = 1
paths = 50_000
seeds = 2
seed = 0

# %%
rows = []
for maturity in maturities:
    put, model = option_and_model(example | {"maturity": maturity})
    width = bandwidth * min(maturity / example["maturity"], 1)
    for clock in (2, *NAMED_INTENSITIES):  # load the compiled code before any timing
        tidy.with_warnings(af.expand, put, model, 4, af.Kernel(width, clock), 1000)
    clocks = [*(exposure / maturity for exposure in exposures), *NAMED_INTENSITIES]
    for each, intensity, order in product(range(seed, seed + seeds), clocks, range(1, 5)):
        run = kernel_run(put, model, order, af.Kernel(width, intensity), paths, each)
        start = time.process_time()
        terms, stderr, _ = run.tally(run.bandwidths[None]).estimates()
        rows.append(
            {
                "maturity": maturity,
                "intensity": intensity,
                "order": order,
                "term": terms[0, -1],
                "term_stderr": stderr[0, -1],
                "seconds": time.process_time() - start,
                "bandwidth": width,
                "paths": paths,
                "seed": each,
            }
        )
tidy.write(rows, result)
