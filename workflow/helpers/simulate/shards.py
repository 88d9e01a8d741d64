"""The paper's simulations, as runs that can be split into shards."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from american_fbsde._runs import KernelRun, MixedRun, kernel_run
from american_fbsde.theory import trees

from ..jobs.settings import scaled_paths
from .cases import METHODS, option_and_model
from .likelihood import BATCHES
from .paper import EUROPEAN, HIGHEST_ORDER


def paper_run(case: Mapping[str, Any], method: str, path_scale: float, seed: int) -> KernelRun:
    """Return a case's run, with the paper's settings, chosen bandwidths and a seed of its own."""
    estimator = METHODS[method](intensity=case["intensity"], european=EUROPEAN[case["model"]])
    paths = scaled_paths(case["paths"], path_scale)
    order = HIGHEST_ORDER[case["model"]]
    return kernel_run(*option_and_model(case), order, estimator, paths, seed + case["case"])


def given_run(run: KernelRun, bandwidths: Sequence[float], estimators: Sequence[str]) -> MixedRun:
    """Return the same run, but with this bandwidth and this estimator for each term."""
    by_parts = tuple(n for n, name in enumerate(estimators, start=1) if name != "kernel")
    method = replace(run.method, bandwidth=bandwidths[1:])
    return MixedRun(run.problem, method, run.order, run.paths, run.seed, by_parts)


def batch_rows(
    case: Mapping[str, Any],
    bandwidths: Sequence[float],
    estimators: Sequence[str],
    most_paths: int,
    seeds: Mapping[int, int],
) -> Iterator[dict[str, Any]]:
    """Yield each tree's mean, for each batch and its seed. Ten batches have the paper's paths."""
    run = given_run(paper_run(case, "kernel", 1, 0), bandwidths, estimators)
    paths = min(run.paths, most_paths) // BATCHES
    labels = [(n, k) for n in range(1, run.order + 1) for k in range(len(trees(n)))]
    for batch, seed in seeds.items():
        means = replace(run, paths=paths, seed=seed).simulation.tree_means(run.bandwidths)
        for (order, tree), mean in zip(labels, means, strict=True):
            yield {
                "case": case["case"],
                "batch": batch,
                "order": order,
                "tree": tree,
                "mean": mean,
                "method": estimators[order - 1],
                "bandwidth": bandwidths[order - 1],
                "paths": paths,
                "seed": seed,
            }
