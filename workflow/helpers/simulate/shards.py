"""The paper's simulations, as runs that can be split into shards."""

from collections.abc import Mapping
from typing import Any

from american_fbsde._runs import KernelRun, kernel_run

from ..jobs.settings import scaled_paths
from .cases import METHODS, option_and_model
from .paper import HIGHEST_ORDER


def paper_run(case: Mapping[str, Any], method: str, path_scale: float, seed: int) -> KernelRun:
    """The paper's settings for a case. Each case has its own seed."""
    european = "first_order" if case["model"] == "heston" else "exact"
    estimator = METHODS[method](intensity=case["intensity"], european=european)
    paths, order = scaled_paths(case["paths"], path_scale), HIGHEST_ORDER[case["model"]]
    return kernel_run(*option_and_model(case), order, estimator, paths, seed + case["case"])
