"""Run under commit 8ab66b8, this wrote ``stored.pickle``. It is kept as the record of that file."""

import pickle

import numpy as np

import american_fbsde as af
from american_fbsde import examples, theory

put, model = af.Put(100, 2), af.BlackScholes(95, 0.08, 0.04, 0.2)
largest = examples.Maximum([100, 100], 0.05, 0.1, 0.2)
basket = examples.GeometricBasket([100, 95], [0.2, 0.3], 0.5, 0.08, 0.03)
approximate = examples.GeometricBasket([100, 95], [0.2, 0.3], 0.5, 0.08, 0.03)
approximate.sigma, approximate.dividend = 0.2, basket.dividend
solution = af.solve(put, model, 100_000)
results = {
    "series": af.expand(put, af.BlackScholes(100, 0.08, 0.04, 0.2)),
    "guess": af.expand(put, model, 2, paths=50_000, guess=solution.threshold),
    "own series": af.expand(put, basket, 2, af.Kernel(2), 20_000),
    "equation": af.perturb(examples.Credit(), 3, 20_000),
    "solution": solution,
    "own solution": af.solve(put, basket, 100_000),
    "corrected solution": af.solve(put, approximate, 200_000),
    "bermudan": af.regress(af.Call(100, 3), largest, 3, 10_000, features=np.square),
    "american": af.regress(put, basket, paths=2000),
}
rules = {name: result for name, result in results.items() if hasattr(result, "upper_bound")}
stored = {
    "results": results,
    "listed": list(af.__all__),
    "names": [getattr(af, name) for name in af.__all__],
    "theory": [getattr(theory, name) for name in theory.__all__],
    "methods": [af.Kernel(1, "late", taper=True), af.IntegrationByParts(1, 2), af.Conditioned(4)],
    "baskets": [(each, af.european(put, each)) for each in (basket, approximate)],
    "printed": {name: repr(result) for name, result in results.items()},
    "bounds": {name: result.upper_bound(100_000) for name, result in rules.items()},
}

if __name__ == "__main__":
    with open("stored.pickle", "wb") as file:
        pickle.dump(stored, file)
