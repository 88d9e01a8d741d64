"""A user's program, as written against commit 293c803. Do not bring it up to date.

Run under that commit, it wrote ``stored.pickle``.
"""

import pickle

import numpy as np

import american_fbsde as af
from american_fbsde import examples
from hard_models import Curves

put, model = af.Put(100, 2), af.BlackScholes(95, 0.08, 0.04, 0.2)
heston = af.Heston(100, 0.05, 0, 0.04, 3, 0.04, 0.3, -0.7)
curves = Curves(95, [0.7], [0.08, 0.03], [0, 0.01], [0.2, 0.3])  # its state carries the time
methods = [af.Conditioned(), af.Quadrature(), af.Kernel(2, taper=True), af.IntegrationByParts(2)]
equations = [examples.Credit(), examples.TwoRates([100], {100: 1}, 0.5, 0.04, 0.06)]
solution = af.solve(put, curves, 100_000)
stored = {
    "inputs": [put, af.Call(90, 1), model, heston, *methods, equations[0]],
    "names": [getattr(af, name) for name in af.__all__],
    "listed": list(af.__all__),
    "equations": equations,
    "series": [af.perturb(equation, 2, 20_000) for equation in equations],
    "regressions": [af.regress(put, model, 6, 20_000), af.regress(put, curves, paths=4000)],
    "solution": solution,
    "read": [solution.price, solution.stderr, *solution.lower_bound(10), *solution.gradient],
    "exercise": solution.exercise(1, np.c_[np.log(np.arange(40, 100)), np.ones(60)]),
    "bound": solution.upper_bound(400_000),
}
stored["printed"] = [repr(r) for r in [*stored["series"], *stored["regressions"], solution]]

if __name__ == "__main__":
    with open("stored.pickle", "wb") as file:
        pickle.dump(stored, file)
