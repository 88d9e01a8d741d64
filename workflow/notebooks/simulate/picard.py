# %% [markdown]
# # Error against time: `perturb` and multilevel Picard iteration
#
# Both run on one thread and call the same equation, base value included. The time of `perturb` is
# that of the whole call, with its pilot and its checks. The peer's pilot is not timed.
#
# Each method has the lowest order, or the fewest levels, whose truncation is well below 0.01%. The
# peer's inner sample size is whichever makes it cheapest.

# %%
from dataclasses import replace
from functools import partial

import numba

import american_fbsde as af
from american_fbsde import examples
from helpers.simulate import equation_grids, tidy
from helpers.simulate.picard import Picard
from helpers.simulate.timing import best_time

# %% tags=["parameters"]
result = "picard.csv"
dimensions = [10, 100]
seeds = 2
seed = 0

# %%
numba.set_num_threads(1)
rows = []


def perturb(equation, order, paths, seed):
    series, _ = tidy.with_warnings(af.perturb, equation, order, paths, seed)
    return series.price, series.stderr


def measure(call, repeats, **labels):
    for own in range(seed, seed + repeats):
        (value, stderr), seconds = best_time(call, own, budget=0)
        rows.append(labels | {"seed": own, "value": value, "stderr": stderr, "seconds": seconds})


def cheapest_peer(equation, levels, stderr):
    peers = [Picard(equation, levels, inner) for inner in (1, 2, 3)]
    plans = [(peer, peer.counts_for(stderr, seed + 1000, pilot=200)) for peer in peers]
    return min(plans, key=lambda p: sum(n * p[0].legs(level) for level, n in enumerate(p[1])))


# %%
allen_cahn = examples.AllenCahn()
default_risk = examples.DefaultRisk()
races = {
    "Allen-Cahn": (allen_cahn, 4, equation_grids.allen_cahn(100, 0.3), [8e-4, 3e-4, 1e-4]),
    "Default risk": (
        default_risk,
        3,
        perturb(default_risk, 4, 40_000 * seeds, seed + 1000)[0],
        [8e-4, 3e-4, 1e-4, 5e-5],
    ),
}
for name, (equation, order, truth, targets) in races.items():
    record = partial(measure, study="race", equation=name, order=order, true_value=truth)
    for paths, repeats in [(300, 3 * seeds), (10_000, seeds)]:  # its time is mostly overhead
        record(partial(perturb, equation, order, paths), repeats, method="perturb", setting=paths)
    for target in targets:
        peer, counts = cheapest_peer(equation, order, target * truth)
        repeats = seeds if sum(counts) > 10_000 else 3 * seeds
        record(partial(peer.estimate, counts), repeats, method="Picard", setting=target)
    for dimension in dimensions:
        call = partial(perturb, replace(equation, dimension=dimension), order, 6000)
        measure(call, 1, study="dimension", equation=name, method="perturb", setting=dimension)
tidy.write(rows, result)
