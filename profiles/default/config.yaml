# Snakemake reads this profile by itself.
scheduler: greedy # the default solver takes longer than it saves
rerun-incomplete: true
rerun-triggers: [mtime] # outputs are named after their code and settings, so no other trigger is needed
nolock: true # the workflow locks its own results folder, in a way that a kill cannot leave stale
