"""A user's program, as written against commit 7e565c2. Do not bring it up to date.

Run under that commit, it wrote ``stored.pickle``.
"""

import pickle
import warnings

import numpy as np
from american_fbsde._edge_rules import edge_rule, node_times, reading
from american_fbsde._edge_series import Market, edge_series
from american_fbsde._pde_chain import kernel_terms
from american_fbsde._trees import coefficient, trees

import american_fbsde as af
from basket import example


class Mine(af.Model):
    """Its attributes have names that the package might want for itself."""

    rate, dividend, rates, discount = 0.08, 0.04, "mine", 0.5

    def initial_state(self):
        return np.array([100.0])

    def advance(self, states, dt, rng):
        shock = 0.2 * np.sqrt(dt) * rng.standard_normal(len(dt))
        return states * np.exp(0.02 * dt + shock)[:, None]

    def underlying(self, states):
        return states[:, 0]

    def european(self, option, tau, states):
        return af.BlackScholes(100, 0.08, 0.04, 0.2).european(option, tau, np.log(states))


put, call = af.Put(strike=100, maturity=3), af.Call(100, 0.5)
model = af.BlackScholes(spot=100, rate=0.08, dividend=0.04, sigma=0.2)
heston = af.Heston(100, 0.03, 0.07, v0=0.04, kappa=3, theta=0.04, eta=0.3, rho=-0.7)
kernel = af.Kernel(bandwidth=2, intensity=2, steps=None, european="exact")
methods = [af.Conditioned(), af.Quadrature(), kernel, af.IntegrationByParts(2), af.Kernel(2, 1, 50)]
with warnings.catch_warnings():
    warnings.simplefilter("ignore", af.AccuracyWarning)
    results = [af.expand(put, model, order=4, method=m, paths=20_000, seed=1) for m in methods]
    results.append(af.expand(call, heston, 3, af.Conditioned(steps=4), 4096))
    results.append(af.expand(call, heston, 2, af.Kernel(1, european="expansion"), 20_000))
    results += [af.expand(put, own, 2, kernel, 20_000) for own in (Mine(), example(3))]
edge = edge_series(Market(0.08, 0.0, 0.2, 3.0), node_times(32), edge_rule(32, 32), 4)
numbers = [
    [af.european(call, heston), af.resum(put, model), af.reference_price(put, model)],
    [float(coefficient(tree)) for tree in trees(4)],
    kernel_terms(put, model, [2], np.array([100.0]), fineness=1),
    edge @ reading(32, np.array([0.5])),
]
stored = {
    "inputs": [put, call, model, heston, *methods],
    "names": [af.Model, af.AccuracyWarning, af.european, af.expand, af.reference_price, af.resum],
    "basket": example(3),
    "warning": af.AccuracyWarning("text"),
    "results": results,
    "numbers": numbers,
}

if __name__ == "__main__":
    with open("stored.pickle", "wb") as file:
        pickle.dump(stored, file)
