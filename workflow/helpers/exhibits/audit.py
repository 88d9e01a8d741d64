"""What can explain the difference between each printed cell and the exact partial sum."""

from typing import Any

import numpy as np
import pandas as pd

from .comparison import block_names, exact_terms, printed

ROUNDING = 0.0005  # the paper prints three decimals
SIGMAS = 3
# In the order in which they are tried; each allows what those before it do.
VERDICTS = {
    "rounding": "Rounding",
    "european": "The approximate European price",
    "noise": "Noise, even of the widest kernel",
    "bias": "The kernel's bias",
    "narrow": "The noise of a narrow kernel",
    "unexplained": "Unexplained",
}
CONTROLS = {
    "The benchmark in every cell": lambda paper, terms: paper.printed_benchmark,
    "Each cell's last term with its sign reversed": lambda paper, terms: (
        paper.partial_sum - 2 * terms
    ),
    "Each cell's last term doubled": lambda paper, terms: paper.partial_sum + terms,
}


def audit(cases: str, exact_csv: str, kernel_errors_csv: str, control: str = "") -> pd.DataFrame:
    """A ``control`` puts wrong values in place of the printed ones."""
    exact, kernels = exact_terms(exact_csv), pd.read_csv(kernel_errors_csv)
    cells = []
    for case, paper in printed(cases).groupby("case"):
        ours = exact[exact.case == case]
        if control:
            wrong = CONTROLS[control](paper, ours.term.to_numpy()[: len(paper)])
            paper = paper.assign(partial_sum=paper.partial_sum.where(paper.order == 0, wrong))
        errors = kernels[kernels.case == case].pivot(index="order", columns="bandwidth")
        cells += [_cell(order, paper, ours, errors) for order in range(1, len(paper))]
    return block_names(cases).merge(pd.DataFrame(cells))


def _cell(
    n: int, paper: pd.DataFrame, exact: pd.DataFrame, kernels: pd.DataFrame
) -> dict[str, Any]:
    def by_order(column: str) -> np.ndarray:
        """Orders 1 to n down, bandwidths across from the narrowest."""
        return kernels[column].to_numpy()[:n]

    terms, ours = exact.term.to_numpy(), exact.iloc[n]
    difference = paper.partial_sum.iloc[n] - ours.partial_sum
    slack = ROUNDING + SIGMAS * ours.partial_sum_stderr

    # An error e in the European price shifts every sum by e. It also moves the edge, which changes
    # the premium as V⁽¹⁾ does in the second term: by about e times the ratio of those terms.
    shift = through_edge = 0.0
    if ours.model == "heston":
        shift = paper.partial_sum.iloc[0] - terms[0]
        through_edge = ROUNDING + abs(shift * terms[2] / terms[1])

    # Each order may have had its own bandwidth. Order 1 has none, so no bias.
    bias = by_order("expected_term") - terms[1 : n + 1, None]
    bias[0] = 0.0
    low, high = bias.min(axis=1).sum(), bias.max(axis=1).sum()
    noise, bias_stderr = by_order("noise")[-1], by_order("expected_sum_stderr")[-1] * (n > 1)
    # For a cell to be the noise of a narrow kernel, its last term must have that kernel's bias.
    earlier = bias[:-1].min(axis=1).sum(), bias[:-1].max(axis=1).sum()
    left = difference - shift
    beyond = np.abs(left - bias[-1] - np.clip(left - bias[-1], *earlier))

    wide = slack + through_edge
    explained = {
        "rounding": abs(difference) <= slack,
        "european": abs(left) <= wide,
        "noise": abs(left) <= wide + SIGMAS * noise[-1],
        "bias": abs(left - np.clip(left, low, high))
        <= wide + SIGMAS * np.hypot(noise[-1], bias_stderr[-1]),
        "narrow": (beyond <= wide + SIGMAS * np.hypot(noise, bias_stderr)).any(),
        "unexplained": True,
    }
    return {
        "table": paper.table.iloc[0],
        "case": ours.case,
        "order": n,
        "printed": paper.partial_sum.iloc[n],
        "exact": ours.partial_sum,
        "exact_stderr": ours.partial_sum_stderr,
        "difference": difference,
        "european_shift": shift,
        "european_through_edge": through_edge,
        "bias_low": low,
        "bias_high": high,
        "noise_widest": noise[-1],
        "noise_narrowest": noise[0],
        "verdict": next(verdict for verdict in VERDICTS if explained[verdict]),
    }
