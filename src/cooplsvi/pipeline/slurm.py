"""Mends Snakemake's Slurm plugin where no setting does.

Version 2.8 waits for ever on a job that is `CANCELLED by 1000` or `PREEMPTED`, on one that `squeue` has
forgotten, and on an `sacct` that never answers. It also ignores its own `slurm-no-account`, and its
`squeue` misses jobs in a hidden partition, on another cluster, or outside a filter that the user exports.
"""

import os
import sys
from collections.abc import Iterator
from typing import Any


class _Queue(dict[str, str]):
    """A job that `squeue` no longer lists has ended. If it is UNKNOWN, Snakemake judges it by its outputs."""

    def __contains__(self, job: Any) -> bool:
        array = job.partition("_")[0] + "_"  # its waiting tasks share one line
        return super().__contains__(job) or not any(listed.startswith(array) for listed in self)

    def __missing__(self, job: str) -> str:
        return "UNKNOWN"


def mend_plugin() -> None:
    # Variables such as SQUEUE_PARTITION and SCANCEL_PARTITION would hide jobs from these commands.
    for name in [name for name in os.environ if name.startswith(("SQUEUE_", "SCANCEL_"))]:
        del os.environ[name]
    plugin: Any = sys.modules.get("snakemake_executor_plugin_slurm")  # Snakemake has loaded it, if installed
    if not hasattr(plugin, "query_job_status"):
        return
    guess_account = plugin.Executor.get_account_arg
    # `--clusters` fails on a Slurm without accounting, so it is added only once a job has named a cluster.
    everywhere = bool(os.environ.get("SBATCH_CLUSTERS"))

    def account(executor: Any, job: Any) -> Iterator[str]:
        """The plugin calls this for each job that it submits."""
        nonlocal everywhere
        everywhere |= any(job.resources.get(key) for key in ("cluster", "clusters", "slurm_cluster"))
        unwanted = executor.workflow.executor_settings.no_account and not job.resources.get("slurm_account")
        return iter([""]) if unwanted else guess_account(executor, job)

    plugin.Executor.get_account_arg = account
    plugin.query_job_status = lambda command, logger: job_states(command, logger, everywhere)


async def job_states(
    command: str, logger: Any, everywhere: bool
) -> tuple[dict[str, str] | None, float | None]:
    """Each job's state and the query's seconds, or None twice if Slurm does not answer."""
    from snakemake_executor_plugin_slurm import job_status_query as queries

    by_squeue, run = command.startswith("squeue"), command.split()[-1]
    if by_squeue:
        command += " --all --clusters=all" if everywhere else " --all"
    states, seconds = await queries.query_job_status(command, logger)
    if states is None and by_squeue:
        return None, None
    if states is None:
        return await job_states(queries.query_job_status_squeue(run), logger, everywhere)
    plain = {job: state.partition(" ")[0].replace("PREEMPTED", "CANCELLED") for job, state in states.items()}
    return _Queue(plain) if by_squeue else plain, seconds
