"""Run under commit 8ef65d5, this wrote ``stored.pickle``. Do not bring it up to date."""

import pickle

import american_fbsde as af
from american_fbsde import examples

put, model = af.Put(100, 3), af.BlackScholes(100, 0.08, 0.04, 0.2)
methods = [af.Conditioned(), af.Quadrature(), af.Kernel(2, taper=True), af.IntegrationByParts(2)]
results = [af.expand(put, model, 2, method, 20_000) for method in methods]
solutions = [
    af.solve(put, model, 100_000),
    af.solve(af.Call(100, 3), examples.Maximum([100] * 3, 0.05, 0.1, 0.2), 100_000),
]
read = [(s.price, s.stderr, *s.lower_bound(10), *s.gradient) for s in solutions]

with open("stored.pickle", "wb") as file:
    pickle.dump(
        {"methods": methods, "results": results, "solutions": solutions, "read": read}, file
    )
