"""resum and expand are right, or warn truly: warning_sweep.py [resum] [Heston] [seed]."""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parents[2] / folder) for folder in ("tests", "workflow")]

import american_fbsde as af  # noqa: E402
import known  # noqa: E402


def main(resum=2000, heston=300, seed=0):
    cases = known.extreme_cases(resum, seed)
    warned = sum(known.assert_resum_right_or_truly_warned(*case) for case in cases)
    print(f"resum: {resum} cases, {warned} warned, none wrong with no warning", flush=True)
    warned = 0
    for case in known.wild_heston_cases(heston, seed):
        truth = known.with_warnings(af.reference_price, *case)[0]
        warned += known.assert_right_or_truly_warned(*case, truth)
    print(f"Heston: {heston} cases, {warned} warned outside the edge, none wrong with no warning")


main(*map(int, sys.argv[1:]))
