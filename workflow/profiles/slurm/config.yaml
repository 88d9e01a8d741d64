# snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 100
cores: 64 # the most that one job may ask for
latency-wait: 60
rerun-incomplete: true
slurm-status-command: squeue # sacct needs an accounting database
# default-resources: {slurm_account: your-account, slurm_partition: your-partition}

# The timing jobs need two threads and a node to themselves.
set-threads: {benchmark: 2, speed: 2}
set-resources:
  benchmark: {slurm_extra: "'--exclusive'"}
  speed: {slurm_extra: "'--exclusive'"}
