# Slurm with accounting. Each rule sets its own memory and run time, and asks for more on a retry.
# Add your site's needs with --default-resources slurm_partition=NAME slurm_account=NAME.
executor: slurm
jobs: 200
retries: 2
latency-wait: 60 # seconds for a file to show up on a shared file system
keep-going: true
