# %% [markdown]
# # The bias of the Heston time step
#
# All our Heston methods share one step for the variance. Here `Conditioned`, which has the least
# noise to hide a bias, takes from one step a leg up to the paper's number. One case is the paper's;
# the other breaks the Feller condition.

# %%
import american_fbsde as af
from american_fbsde._runs import steps_in
from helpers.simulate import tidy

# %% tags=["parameters"]
result = "heston_steps.csv"
steps = [2, 8]
paths = 8192
seed = 0

# %%
put = af.Put(strike=100, maturity=0.5)
models = {
    "paper": af.Heston(100, 0.05, 0, v0=0.16, kappa=3, theta=0.04, eta=0.1, rho=-0.7),
    "feller_fails": af.Heston(100, 0.05, 0, v0=0.04, kappa=1, theta=0.04, eta=0.6, rho=-0.7),
}
rows = []
for name, model in models.items():
    default = steps_in(model, put.maturity)
    for count in sorted({*steps, default}):
        more = 16 if count <= 128 else 1  # short walks can afford more paths
        request = (put, model, 3, af.Conditioned(count), more * paths, seed + count)
        labels = {"name": name, **tidy.describe(put, model), "default_steps": default}
        rows += tidy.rows(*tidy.with_warnings(af.expand, *request), **labels)
tidy.write(rows, result)
