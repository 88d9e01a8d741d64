#!/usr/bin/env bash
# Time and peak memory at the paper's paths and ten times as many, and at 100 and 1,000 cases.
# Needs GNU time. The memory is that of the largest process, which is a notebook's kernel.
source "$(dirname "$0")/common.sh"
export XDG_CACHE_HOME=$WORK/cache

for paths in 1e4 1e7 1e8; do # the first run compiles
  /usr/bin/time -f "expand, $paths paths: %e s, %M kB" python -W ignore -c "
import american_fbsde as af
af.expand(af.Put(100, 3), af.BlackScholes(100, 0.08, 0.04, 0.2), 4, af.Kernel(intensity=2), $paths)
" 2>&1 | tr '\r' '\n' | grep -o 'expand,.*'
done

enter_copy project
measure() {
  /usr/bin/time -o time.txt -f "$1: %e s, %M kB" snakemake --cores all "${@:2}" >run.log 2>&1
  cat time.txt
}
measure "compiling" results/paper/timings/compile.csv
for scale in 1 10; do
  shards=$(seq -f "results/paper/shards/table3.kernel.%gof$scale.json" "$scale")
  measure "Table 3, path_scale=$scale" $shards --config path_scale=$scale
done

for count in 5 100 1000; do # the first run compiles
  { head -n 1 workflow/cases/example.csv
    for _ in $(seq $((count / 5))); do tail -n 5 workflow/cases/example.csv; done
  } >"cases$count.csv"
  measure "custom, $count cases" custom --config "cases=cases$count.csv"
done
