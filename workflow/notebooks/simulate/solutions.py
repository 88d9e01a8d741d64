# %% [markdown]
# # Five prices for each example
#
# The series through order 3, `solve`, its bounds from below and from above, and a value that owes
# nothing to any of them: a grid where one exists, and otherwise `regress`.
#
# `solve` has already measured the upper bound, except under Heston, where a grid is its check.

# %%
import american_fbsde as af
from american_fbsde._runs import regress_from, terms_only
from american_fbsde.examples import GeometricBasket
from helpers.jobs.split import share_of
from helpers.simulate import tidy
from helpers.simulate.showcase import CASES, JUMPS

# %% tags=["parameters"]
result = "solutions.csv"
paths = 50_000
series_paths = 50_000
bound_paths = 0  # for the upper bound under Heston; 0 means four times paths
regression_dates = None  # as regress chooses
rule_dates = 200
part = 1  # the workflow splits the examples among several jobs
parts = 1
seed = 0

# %%
rows = []
bound_paths = max(bound_paths or 4 * paths, 100_000)
for name, (option, model) in share_of(list((CASES | JUMPS).items()), part, parts):
    count = None if isinstance(model, af.Heston) else series_paths
    series, doubt = tidy.with_warnings(terms_only, option, model, 3, None, count, seed)
    solution, warning = tidy.for_study(af.solve, option, model, paths, seed, exact=True)
    bound = solution.lower_bound(rule_dates)
    if solution.duality_gap is None:
        upper = *solution.upper_bound(bound_paths), bound_paths
    else:
        upper = solution.price + solution.duality_gap, solution.duality_gap_stderr, None
    found = [
        ("european", af.european(option, model), 0.0, None, None, ""),
        ("series", series.price, series.stderr, series.paths, None, doubt),
        ("solve", solution.price, solution.stderr, paths, None, warning),
        ("lower_bound", *bound, max(paths // 40, 1000), rule_dates, ""),
        ("upper_bound", *upper, None, ""),
    ]
    if isinstance(model, af.Heston | GeometricBasket):
        small = model if isinstance(model, af.Heston) else model.reduction()
        found.append(("grid", af.reference_price(option, small), 0.0, None, None, ""))
    else:
        peer = regress_from(option, model, regression_dates, max(paths // 100, 1000), seed)
        found.append(("regression", peer.price, peer.stderr, peer.paths, regression_dates, ""))
    labels = {"case": name, "option": repr(option), "inside": series.inside, "seed": seed}
    columns = ["method", "price", "stderr", "paths", "dates", "warning"]
    rows += [labels | dict(zip(columns, values, strict=True)) for values in found]
tidy.write(rows, result)
