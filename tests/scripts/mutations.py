"""Break a copy of the package in one way at a time, and see that the quick tier notices."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
# What is broken: the file, its right and wrong text, and the tests that must fail.
MUTATIONS = {
    "every term doubled": (
        "_series/expand.py",
        "        terms[0], exercisable =",
        "        terms *= 2\n        terms[0], exercisable =",
        "test_hard_inputs.py",
    ),
    "the kernel's sign": (
        "_numerics/special.py",
        "-gap[p] * inv",
        "gap[p] * inv",
        "test_kernel.py",
    ),
    "no discount": (
        "_models/black_scholes.py",
        "exp(-contract.rate * dt[p]) * ",
        "",
        "test_kernel.py",
    ),
    "a tree's coefficient": (
        "_series/kernel.py",
        "float(coefficient(tree))",
        "float(np.sign(coefficient(tree)))",
        "test_kernel.py",
    ),
    "the taper's factor": ("_series/smoothing.py", "taper**children", "taper", "test_kernel.py"),
    "sharp leaves": ("_series/particles.py", "taper else 4", "taper else 9", "test_kernel.py"),
    "the edge's bend": ("_series/conditioned.py", "g2 - f[1]", "g2 + f[1]", "test_exact_terms.py"),
    "the bound's income": (
        "_stopping/bounds.py",
        "income[2:] = dt *",
        "income[2:] = 0 *",
        "test_upper_bound.py",
    ),
    "no extrapolation": ("_stopping/regress.py", "= share / (1", "= 0 / (1", "test_regress.py"),
    "a driver's tree weight": (
        "_drivers/sampler.py",
        "float(abs(coefficient(tree))) * values",
        "values",
        "test_perturb.py",
    ),
    "a child's slope": ("_drivers/sampler.py", "(2 * shifts)", "shifts", "test_perturb.py"),
    "a needless warning": ("_series/expand.py", "= 0.01 ", "= 0.001 ", "test_hard_inputs.py"),
}


def caught(file, right, wrong, tests):
    with tempfile.TemporaryDirectory() as folder:
        source = shutil.copytree(ROOT / "src", Path(folder, "src"))
        path = source / "american_fbsde" / file
        assert path.read_text().count(right) == 1, f"{file} has changed"
        path.write_text(path.read_text().replace(right, wrong))
        command = [sys.executable, "-m", "pytest", "-qx", f"tests/package/{tests}"]
        environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": folder}
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True)
        return done.returncode == 1


missed = 0
for name, mutation in MUTATIONS.items():
    missed += not (found := caught(*mutation))
    print(f"{name}: {'caught' if found else 'MISSED'}", flush=True)
sys.exit(missed)
