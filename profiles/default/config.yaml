# Snakemake reads this whenever it runs here. The command line overrides it.

# The default scheduler runs an Intel program, which a Mac with Apple silicon may be unable to start.
scheduler: greedy

# Snakemake's own limit is 100/1s. It looks at every waiting job again once a timespan for each job
# that has finished, which at one second soon keeps a fifth of a core busy.
max-jobs-per-timespan: 400/4s
