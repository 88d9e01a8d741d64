"""Do the audit's limits hold on fresh tables, made at other bandwidths and sharing other seeds?

    python workflow/bootstrap.py run python tests/scripts/audit_sweep.py [tables of each design]

It needs results/paper, whose limits it tests. The real estimator makes each table anew with the
paper's paths, which takes a core a minute or more.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "workflow"))

from helpers.exhibits.calibration import (  # noqa: E402
    MISTAKES,
    Calibration,
    between,
    simulated_tables,
    table_statistics,
)
from helpers.simulate.likelihood import BATCHES, lead_of_by_parts  # noqa: E402
from helpers.simulate.shards import batch_rows  # noqa: E402

DATA = ROOT / "results/paper/data"
# The factor on the inferred bandwidths, which rows share a seed, and the estimators by order.
DESIGNS = [
    (0.5, "none", None),
    (2.0, "block", None),
    (1.0, "all", None),
    (0.5, "block", ["kernel", "kernel", "integration_by_parts", "integration_by_parts"]),
]


def fresh_table(blocks, design, seed):
    numba.set_num_threads(1)
    (factor, sharing, estimators), made, rows = design, [], []
    for block in blocks:
        tried = [block.model(n).bandwidths for n in block.orders]
        wanted = zip(block.bandwidths, tried, strict=True)
        bandwidths = [np.clip(factor * h, ladder[0], ladder[-1]) for h, ladder in wanted]
        if estimators and len(block.orders) == 4:
            block = replace(block, estimators=estimators)
        made.append(block)
        for case in block.cases:
            owner = {"none": case["case"], "block": block.numbers[0], "all": 0}[sharing]
            seeds = {batch: seed + 100 * owner + batch for batch in range(BATCHES)}
            rows += batch_rows(case, bandwidths, block.estimators, case["paths"], seeds)
    return simulated_tables(made, pd.DataFrame(rows), 1, np.random.default_rng(seed))


def judged(calibration, groups):
    for (model, order), group in groups.items():
        limits = calibration.limits[model, order]
        row = {"model": model, "order": order}
        row["z"] = np.mean([between(each.fit.z, limits.z) for each in group])
        row["rejected"] = float(table_statistics(group)[0] > limits.statistic)
        if order > 1:
            row["left out"] = np.mean([between(e.left_out_z, limits.left_out_z) for e in group])
            row["covered"] = np.mean([e.excess_of_truth <= calibration.excess for e in group])
            wrong = [table_statistics(group, factors)[0] for factors in MISTAKES[order].values()]
            row["wrong rejected"] = np.mean(np.array(wrong) > limits.statistic)
        if order > 2 and model == "black_scholes":
            leads = (lead_of_by_parts(each.block, order, each.terms())[0] for each in group)
            row["lead of by parts"] = sum(leads)
        yield row


def main(tables=4):
    files = DATA / "kernel_errors.csv", DATA / "calibration.csv"
    calibration = Calibration.read(ROOT / "workflow/cases/paper_tables.csv", *files)
    designs, rows = DESIGNS * tables, []
    seeds = [10**9 + 10**5 * n for n in range(len(designs))]
    with ProcessPoolExecutor() as pool:
        made = pool.map(fresh_table, [calibration.blocks] * len(designs), designs, seeds)
        for design, groups in zip(designs, made, strict=True):
            name = f"h × {design[0]}, shared by {design[1]}" + ", by parts" * bool(design[2])
            rows += [{"design": name, **row} for row in judged(calibration, groups)]
    found = pd.DataFrame(rows)
    for keys in (["design", "model", "order"], ["model", "order"]):
        print(found.groupby(keys).mean(numeric_only=True).round(2).to_string(), "\n")
    shares = found[["z", "left out", "covered", "wrong rejected"]].mean()
    print(shares.round(3).to_string())
    return bool((shares < 0.9).any())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
