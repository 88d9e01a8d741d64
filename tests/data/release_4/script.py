"""A user's program, as written against commit e6bf772. Do not bring it up to date.

Run under that commit, it wrote ``stored.pickle``.
"""

import pickle

import numpy as np

import american_fbsde as af
from american_fbsde import examples

put, model = af.Put(100, 2), af.BlackScholes(95, 0.08, 0.04, 0.2)
largest = examples.Maximum([100, 100], 0.05, 0.1, 0.2)
STATES = np.log(np.arange(70, 100))[:, None]
results = {
    "bermudan": af.regress(put, model, [0, 0.5, 1], 20_000),
    "american": af.regress(put, model, paths=4000),
    "features": af.regress(af.Call(100, 3), largest, 3, 10_000, features=np.square),
    "solution": af.solve(put, model, 100_000),
}
stored = {
    "results": results,
    "names": [getattr(af, name) for name in af.__all__],
    "listed": list(af.__all__),
    "methods": [af.Kernel(1, 2, european="expansion"), af.IntegrationByParts(taper=True)],
    "printed": {name: repr(result) for name, result in results.items()},
    "gradients": {name: (r.gradient, r.gradient_stderr) for name, r in results.items()},
    "bounds": {name: result.upper_bound(100_000) for name, result in results.items()},
    "exercise": {name: r.exercise(1, STATES) for name, r in results.items() if name != "features"},
}

if __name__ == "__main__":
    with open("stored.pickle", "wb") as file:
        pickle.dump(stored, file)
