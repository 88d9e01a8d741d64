"""One of the paper's simulations, split into shards whose sums are exact integers.

Blocks of paths are dealt out to the shards in turn and keep their own random streams, so the
merged result is that of ``af.expand``, to the last bit, for any number of shards.
"""

import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

import american_fbsde as af
from american_fbsde._blocks import Tally
from american_fbsde._checks import warn
from american_fbsde._doubts import doubt
from american_fbsde._expand import assemble
from american_fbsde._kernel import KernelRun, estimate_from

from .cases import HIGHEST_ORDER, METHODS, option_and_model
from .settings import scaled_paths


def paper_run(case: Mapping[str, Any], method: str, path_scale: float, seed: int) -> KernelRun:
    """The paper's settings for a case. Each case has its own seed."""
    european = "expansion" if case["model"] == "heston" else "exact"
    estimator = METHODS[method](intensity=case["intensity"], european=european)
    option, model = option_and_model(case)
    paths = scaled_paths(case["paths"], path_scale)
    order = HIGHEST_ORDER[case["model"]]
    return KernelRun(estimator, option, model, order, paths, seed + case["case"])


def simulate(run: KernelRun, shard: int, shards: int) -> dict[str, Any]:
    """A shard's share of the work, in a form that JSON can hold."""
    tally = run.tally(np.array([run.bandwidths]), shard, shards)
    sums = tally.sums.tolist()
    return {"bandwidths": run.bandwidths.tolist(), "paths": tally.paths, "sums": sums}


def merge(run: KernelRun, parts: Sequence[Mapping[str, Any]]) -> af.Expansion:
    """The result, with the warnings that ``af.expand`` would issue."""
    tallies = (Tally(part["paths"], np.array(part["sums"], dtype=object)) for part in parts)
    tally, bandwidths = reduce(operator.add, tallies), parts[0]["bandwidths"]
    if tally.paths != run.paths or any(part["bandwidths"] != bandwidths for part in parts):
        raise ValueError("these shards are not one whole run; delete the folder of shards")
    run.warn_of_heavy_tails()
    estimate = estimate_from(tally, np.array(bandwidths))
    result = assemble(run.option, run.model, run.method, run.order, run.seed, estimate)
    if reason := doubt(run.option, run.model, result):
        warn(reason)
    return result
