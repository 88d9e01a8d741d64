#!/usr/bin/env bash
# The tests with each direct dependency at its lower bound: lower_bounds.sh [arguments for pytest]
source "$(dirname "$0")/common.sh"
enter_copy lowest
cp -r "$ROOT/tests" .
uv=${UV:-uv}
"$uv" venv --python 3.11
"$uv" pip install --resolution lowest-direct --editable ".[chapters,workflow]" --group dev
.venv/bin/snakemake --profile workflow/profiles/slurm --dry-run --quiet
.venv/bin/pytest -q "$@"
[ $# -gt 0 ] || .venv/bin/pytest -q --slow
