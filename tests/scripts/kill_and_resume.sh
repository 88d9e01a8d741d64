#!/usr/bin/env bash
# Kill the quick workflow again and again, resume it as the manual says, and compare the results.
source "$(dirname "$0")/common.sh"
run_baseline

enter_copy "killed run"
finished() { grep -c '^Finished jobid' run.log || true; }
for seconds in 2 9 40 13 17 11 23 19 29 14 21 16; do
  # Jobs start process groups of their own, so find them by a variable that only they inherit.
  KILL_TEST=$WORK snakemake --cores 2 --rerun-incomplete --config profile=quick >>run.log 2>&1 &
  sleep "$seconds"
  python - "$WORK" <<'PYTHON'
import contextlib, sys, psutil
for _ in range(2):
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get("KILL_TEST") == sys.argv[1]:
                process.kill()
PYTHON
  wait $! 2>/dev/null || true
  snakemake --unlock --config profile=quick >/dev/null 2>&1
  echo "killed after $seconds s; $(finished) jobs finished so far"
done
snakemake --cores 2 --rerun-incomplete --config profile=quick >>run.log 2>&1
same_as_baseline "After the kills"

jobs=$(grep -m1 '^total' run.log | awk '{print $2}')
echo "$(finished) jobs finished in all, of $jobs in the workflow"
test "$(finished)" -le "$jobs"  # no finished job was run again

enter_copy one-core
snakemake --cores 1 --config profile=quick >run.log 2>&1
same_as_baseline "On one core"
