# %% [markdown]
# # Compiling
#
# Numba compiles each function when it is first called. This notebook starts from an empty cache,
# calls every method twice, and takes the difference as its compile time. Methods share code, so
# each time is what the method adds to those above it. Later notebooks load the compiled code.

# %%
import shutil
from functools import partial

import american_fbsde as af
from helpers.simulate import tidy
from helpers.simulate.timing import best_time

# %% tags=["parameters"]
result = "compile.csv"
cache = "numba"

# %%
shutil.rmtree(cache, ignore_errors=True)
put = af.Put(strike=100, maturity=1)
model = af.BlackScholes(spot=100, rate=0.05, dividend=0.02, sigma=0.2)
heston = af.Heston(100, 0.05, 0, v0=0.04, kappa=3, theta=0.04, eta=0.1, rho=-0.7)


def expand(model, *methods):
    for method in methods:
        tidy.with_warnings(af.expand, put, model, 3, method, paths=1000)


def solve(model):
    solution, _ = tidy.with_warnings(af.solve, put, model, paths=1000)
    return solution.lower_bound(2), solution.gradient


kernels = [af.Kernel(1, clock) for clock in (2, "uniform", "squared")] + [af.Kernel(1, 2, steps=9)]
kernels += [af.Kernel(intensity=2), af.Kernel(taper=True)]
calls = {
    "reference_price": partial(af.reference_price, put, model),
    "resum": partial(af.resum, put, model),
    "Quadrature": partial(expand, model, af.Quadrature()),
    "Conditioned": partial(expand, model, af.Conditioned()),
    "Kernel": partial(expand, model, *kernels),
    "IntegrationByParts": partial(expand, model, af.IntegrationByParts(1, 2)),
    "solve": partial(solve, model),
    "all of Heston": partial(
        expand, heston, af.Conditioned(), af.Kernel(1), af.Kernel(1, european="expansion")
    ),
}
rows = [
    {"method": name, "seconds": best_time(call, budget=0)[1] - best_time(call, budget=0)[1]}
    for name, call in calls.items()
]
tidy.write(rows, result)
