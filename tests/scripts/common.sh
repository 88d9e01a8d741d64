# Shared by the scripts here. Run them from an activated environment.
set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
WORK=$(mktemp -d)
echo "Working in $WORK"

# Copy the project to $WORK/$1, and go there.
enter_copy() {
  mkdir "$WORK/$1"
  cp -r "$ROOT"/{src,workflow,book,profiles,Snakefile,uv.lock,pyproject.toml,README.md,LICENSE} "$WORK/$1"
  cd "$WORK/$1"
}

# The quick profile on two cores, undisturbed. Set BASELINE to a results/quick folder to skip it.
run_baseline() {
  [ -n "${BASELINE:-}" ] && return
  enter_copy baseline
  snakemake --cores 2 --config profile=quick >run.log 2>&1
  BASELINE=$PWD/results/quick
}

same_as_baseline() {
  diff -r "$BASELINE/data" results/quick/data
  test -s results/quick/book/index.html
  echo "$1: $(ls results/quick/data | wc -l) result files are the same, byte for byte"
}
