"""Reproduce the book, or run the tests, with nothing installed but Python.

    python workflow/bootstrap.py reproduce [arguments for snakemake]
    python workflow/bootstrap.py test [arguments for pytest]
    python workflow/bootstrap.py run COMMAND ...

It installs uv in .uv unless uv is on the path, and the locked packages in .venv.
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = {
    "reproduce": ["snakemake", "--rerun-incomplete", "--cores", "all"],
    "test": ["pytest"],
    "run": [],
}


def find_uv() -> str:
    scripts = ROOT / ".uv" / "bin"
    found = shutil.which("uv") or shutil.which("uv", path=str(scripts))
    if found:
        return found
    venv.create(ROOT / ".uv", with_pip=True)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "uv"]
    subprocess.run([str(scripts / "python"), *install], check=True)
    return str(scripts / "uv")


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        sys.exit(__doc__)
    if os.name == "nt":
        sys.exit("The workflow needs Linux or macOS. On Windows, run it under WSL.")
    uv = find_uv()
    os.chdir(ROOT)
    # Frozen: use the lock as it is, even where a mirror of the package index is configured.
    os.execv(uv, [uv, "run", "--frozen", "--", *COMMANDS[sys.argv[1]], *sys.argv[2:]])


if __name__ == "__main__":
    main()
