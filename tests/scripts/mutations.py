"""Break a copy of the package in one way at a time, and see that the quick tier notices.

mutations.py [part of a name ...] runs some of them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[2]
# What is broken: the file, its right and wrong text, and the tests that must fail.
MUTATIONS = {
    "every term doubled": (
        "_series/request.py",
        "        terms[0] = problem",
        "        terms *= 2\n        terms[0] = problem",
        "series/test_edge_cases.py",
    ),
    "the kernel's sign": (
        "_series/estimator.py",
        "-z[p] * value",
        "z[p] * value",
        "series/test_kernel.py",
    ),
    "the compiled kernel's sign": (
        "_series/compiled.py",
        "= -z * s *",
        "= z * s *",
        "series/test_kernel.py",
    ),
    "no discount": ("_series/compiled.py", "exp(-r * length)", "1.0", "series/test_kernel.py"),
    "a product's coefficient": (
        "_series/estimator.py",
        "map(math.factorial, Counter(orders).values())",
        "[]",
        "series/test_kernel.py",
    ),
    "the taper's factor": (
        "_series/families.py",
        "in range(k):",
        "in range(1):",
        "series/test_kernel.py",
    ),
    "sharp leaves": (
        "_series/families.py",
        "taper else 4",
        "taper else 9",
        "series/test_kernel.py",
    ),
    "the edge's bend": (
        "_series/conditioned.py",
        "g2 - f[1]",
        "g2 + f[1]",
        "series/test_exact_terms.py",
    ),
    "the bound's income": (
        "_region/bounds.py",
        "income[2:] = dt *",
        "income[2:] = 0 *",
        "region/test_upper_bound.py",
    ),
    "no extrapolation": (
        "_regression/regress.py",
        "= share / (1",
        "= 0 / (1",
        "regression/test_regress.py",
    ),
    "a driver's tree weight": (
        "_drivers/sampler.py",
        "float(abs(coefficient(tree))) * values",
        "values",
        "drivers/test_perturb.py",
    ),
    "a child's slope": ("_drivers/sampler.py", "(2 * shifts)", "shifts", "drivers/test_perturb.py"),
    "a needless warning": ("_choice/expand.py", "= 0.01 ", "= 0.001 ", "series/test_edge_cases.py"),
    "Heston's correlation": (
        "_models/heston_steps.py",
        "= rho * gain",
        "= -rho * gain",
        "models/test_heston.py",
    ),
    "Heston's mean reversion": (
        "_models/heston_steps.py",
        "v + (law.theta - v) * growth",
        "v + (law.theta - v) * growth / 2",
        "models/test_heston.py",
    ),
    "the Fourier integral": (
        "_models/fourier.py",
        "weights[0] /= 2",
        "weights[0] /= 1",
        "models/test_heston.py",
    ),
    "the expansion in eta": (
        "_models/fourier.py",
        "(d2 - d1) / 4",
        "(d2 - d1) / 2",
        "models/test_heston.py",
    ),
    "the grid's mixed derivative": (
        "_reference/heston_grid.py",
        "= model.rho * model.eta",
        "= -model.rho * model.eta",
        "reference/test_american_prices.py",
    ),
    "a leg's weight": (
        "_region/premium.py",
        "+ 2 * (1 - shortest",
        "+ (1 - shortest",
        "region/test_solve.py",
    ),
    "a leg's discount": (
        "_region/premium.py",
        "weight * discount * C",
        "weight * C",
        "region/test_solve.py",
    ),
    "the Newton step": (
        "_region/fixed_point.py",
        "+= step.reshape",
        "+= 0.1 * step.reshape",
        "region/test_solve.py",
    ),
    "no correction at the entry": (
        "_region/fixed_point.py",
        "today.mean[0] + corrections.mean()",
        "today.mean[0]",
        "region/test_solve.py",
    ),
    "a duality gap that is never wide": (
        "_region/verification.py",
        "WIDE = 1e-3",
        "WIDE = 1.0",
        "region/test_poor_rules.py",
    ),
    "steps that are never cut": (
        "_problem/substeps.py",
        "longest=process.maturity / calls",
        "longest=process.maturity",
        "problem/test_substeps.py",
    ),
    "a bridge with the wrong variance": (
        "_numerics/bridge.py",
        "1 - 1 / remainder.count",
        "1 - 0 / remainder.count",
        "problem/test_substeps.py",
    ),
    "the walk's discount": (
        "_rules/walk.py",
        "discount.reshape(-1, n) * self.discount",
        "discount.reshape(-1, n)",
        "regression/test_regress.py",
    ),
    "the regression's discount": (
        "_regression/backward.py",
        "holding / now.discount - now.gain",
        "holding - now.gain",
        "regression/test_regress.py",
    ),
    "a path that stops twice": (
        "_rules/earnings.py",
        "held[version, path] = False",
        "pass",
        "regression/test_regress.py",
    ),
    "a mirror that does not reflect": (
        "_numerics/mirror.py",
        "else -numbers",
        "else numbers",
        "numerics/test_mirror.py",
    ),
    "a mirror with another law": (
        "_numerics/mirror.py",
        "1 - numbers if",
        "0.9 - numbers if",
        "numerics/test_mirror.py",
    ),
    "an implied volatility for the payoff": (
        "_reference/implied.py",
        "<= least + accuracy",
        "<= least - accuracy",
        "reference/test_implied.py",
    ),
    "a leaf that forgets the guess": (
        "_series/guess.py",
        "error = -self.premium(tau, states)",
        "error = 0 * self.premium(tau, states)",
        "series/test_guess.py",
    ),
    "a region that ignores the formula's error": (
        "_region/premium.py",
        "found.copies + errors / tau",
        "found.copies - errors / tau",
        "problem/test_approximate_formulas.py",
    ),
    "a gradient with no correction": (
        "_region/gradient.py",
        "[:, None] * signs /",
        "[:, None] * -signs /",
        "region/test_poor_rules.py",
    ),
    "no copies for a model that works in place": (
        "_problem/process.py",
        "if not self.built_in:",
        "if False:",
        "problem/test_model_contract.py",
    ),
    "the martingale's factor": (
        "_rules/earnings.py",
        "value[mirror]) / 2",
        "value[mirror])",
        "regression/test_regress.py",
    ),
    "the nested gap's sum": (
        "_regression/nested.py",
        "(expected < 0)",
        "(expected > 0)",
        "regression/test_regress.py",
    ),
    "the nested gap's discount": (
        "_regression/nested.py",
        "discount[candidate] * ",
        "",
        "regression/test_regress.py",
    ),
    "correlated coordinates": (
        "_regression/basis.py",
        "axes / np.sqrt(variances)",
        "axes",
        "regression/test_regress.py",
    ),
    "a European price for another payoff": (
        "_problem/problem.py",
        "self.has_formula and self.plain_payoff",
        "self.has_formula",
        "regression/test_regress.py",
    ),
    "a control's multiple": (
        "_numerics/controls.py",
        "-multiples.T",
        "multiples.T",
        "regression/test_regress.py",
    ),
    "a driver's discount": (
        "_drivers/sampler.py",
        "(weight * discount *",
        "(weight *",
        "drivers/test_perturb.py",
    ),
    "a driver's difference": (
        "_drivers/differences.py",
        "(step / 2 /",
        "(step /",
        "drivers/test_perturb.py",
    ),
    "no later terms in the error": (
        "_drivers/truncation.py",
        "= last * ratio",
        "= 0 * ratio",
        "drivers/test_perturb.py",
    ),
}


def caught(file, right, wrong, tests):
    with tempfile.TemporaryDirectory() as folder:
        source = shutil.copytree(ROOT / "src", Path(folder, "src"))
        path = source / "american_fbsde" / file
        assert path.read_text().count(right) == 1, f"{file} has changed"
        path.write_text(path.read_text().replace(right, wrong))
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-qx",
            "-m",
            "not slow",
            "-p",
            "no:cacheprovider",
            f"tests/{tests}",
        ]
        environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": folder}
        environment["NUMBA_NUM_THREADS"] = "1"
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True)
        return done.returncode == 1


names = [name for name in MUTATIONS if any(part in name for part in sys.argv[1:] or [""])]
missed = 0
with ThreadPoolExecutor(os.cpu_count()) as pool:
    for name, found in zip(
        names, pool.map(lambda name: caught(*MUTATIONS[name]), names), strict=True
    ):
        missed += not found
        print(f"{name}: {'caught' if found else 'MISSED'}", flush=True)
sys.exit(missed)
