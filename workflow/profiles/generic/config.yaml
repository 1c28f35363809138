# Any scheduler. Replace these three commands with your site's, such as qsub, qstat and qdel.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/slurm_logs &&
  sbatch --parsable --job-name={name} --output=.snakemake/slurm_logs/%x-%j.log
  --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
# Gets a job's id, and prints running, failed or success. Without it, a killed job is awaited for ever.
# A job that the scheduler has forgotten counts as a success, so that Snakemake judges it by its outputs.
# So the query must miss no job: it drops the user's filters, includes hidden partitions, and follows an id such
# as 7;north to its cluster.
# Snakemake tries the text as a path, so its first slash or its end must come within 255 characters. You may name
# a script in this folder instead, if the folder's path has no space.
cluster-generic-status-cmd: >-
  status() { unset $(env | grep -o '^SQUEUE_[A-Z0-9_]*');
  case $(squeue --all -h -t all -o %T -j $(echo "$1" | sed 's/;/ -M /') 2>&1 | grep -v '^CLUSTER:') in
  *COMPLETED|*"Invalid job"*|"") echo success;;
  *CANCELLED|*FAILED|*_FAIL|*TIMEOUT|*DEADLINE|*OUT_OF_MEMORY|*PREEMPTED) echo failed;;
  *) echo running;; esac; }; status
cluster-generic-cancel-cmd: cancel.sh # a program's name, or a script in this folder
jobs: 200
retries: 2
latency-wait: 60
keep-going: true
