# Snakemake reads this profile by itself, and before any config.
__use_yte__: true
__definitions__:
  - from cooplsvi.pipeline.launch import check_command_line
  - check_command_line()
scheduler: greedy # the default solver takes longer than it saves
rerun-incomplete: true
nolock: true # the workflow locks its own results folder, in a way that a kill cannot leave stale
