# %% [markdown]
# # Error against time, with several factors
#
# Everything runs on one thread, with a core to itself, after a call that loads the compiled
# code. On the max-calls `solve` and the regression call the same model, so they pay the same for a
# European price. Under Heston the true price is `reference_price`. QuantLib's error falls with the
# first power of its time step, so its prices are extrapolated from that step and twice it.

# %%
from functools import partial

import numba

import american_fbsde as af
from american_fbsde._runs import coarse_price, unchecked
from helpers.simulate import peers, regression, tidy
from helpers.simulate.showcase import HESTON_CASES, MAX_CALL, largest_of
from helpers.simulate.timing import best_time

# %% tags=["parameters"]
result = "factors.csv"
dimensions = [2, 5]
dates = 27
paths = 100_000
seed = 0

# %%
numba.set_num_threads(1)
rows = []


def measure(call, **labels):
    ((price, stderr), warning), seconds = best_time(tidy.with_warnings, call)
    found = {"price": price, "stderr": stderr, "seconds": seconds, "warning": warning}
    rows.append(labels | found | {"seed": seed})


def solve(option, model, paths):
    solution = af.solve(option, model, paths, seed)
    return solution.price, solution.stderr


# %%
tidy.with_warnings(solve, MAX_CALL, largest_of(2), 1000)
for assets in dimensions:
    model, record = largest_of(assets), partial(measure, problem="max-call", assets=assets)
    for count in (paths // 8, paths):
        record(partial(solve, MAX_CALL, model, count), method="solve", paths=count)
        peer = partial(regression.american, MAX_CALL, model, dates, count // 25, seed)
        record(peer, method="regression", paths=count // 25, dates=dates)
    nine = partial(regression.bermudan, MAX_CALL, model, 9, paths // 50, seed)
    record(nine, method="Bermudan", paths=paths // 50, dates=9)


# %%
def series(option, model):
    estimate = unchecked(option, model, 3, af.Conditioned(), None, seed)
    return estimate.price, estimate.stderr


def grid(function, option, model):
    return function(option, model), 0.0


def extrapolated(fine, coarse):
    fine.recalculate()
    coarse.recalculate()
    return 2 * fine.NPV() - coarse.NPV(), 0.0


tidy.with_warnings(lambda: (series(*HESTON_CASES[0]), solve(*HESTON_CASES[0], 1000)))
for case, inputs in enumerate(HESTON_CASES):
    true_price = af.reference_price(*inputs)
    record = partial(measure, problem="Heston", case=case, true_price=true_price)
    record(partial(series, *inputs), method="Conditioned", setting="order 3")
    record(partial(grid, coarse_price, *inputs), method="our coarsest grid", setting="")
    for count in (paths // 20, paths // 2):
        record(partial(solve, *inputs, count), method="solve", setting=f"{count:,} paths")
    for size in (24, 48, 96):
        pair = [peers.heston_american(*inputs, size // n, 2 * size, size) for n in (1, 2)]
        setting = f"{size} × {2 * size} × {size}"
        record(partial(extrapolated, *pair), method="QuantLib finite differences", setting=setting)
tidy.write(rows, result)
