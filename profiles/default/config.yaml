# Snakemake reads this profile by itself.
scheduler: greedy # the default solver takes longer than it saves
rerun-incomplete: true
