# Any scheduler with a submit command. Replace these two commands with your site's, such as qsub and qdel.
executor: cluster-generic
cluster-generic-submit-cmd: sbatch --parsable --mem={resources.mem_mb} --time={resources.runtime} --output=/dev/null
cluster-generic-cancel-cmd: scancel
jobs: 200
retries: 2
latency-wait: 60
keep-going: true
