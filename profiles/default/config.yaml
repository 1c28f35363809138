# Snakemake reads this profile by itself.
scheduler: greedy # the default solver takes longer than it saves
rerun-incomplete: true
nolock: true # the workflow locks its own results folder, in a way that a kill cannot leave stale
