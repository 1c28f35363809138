"""Mends Snakemake's Slurm plugin where no setting does.

Version 2.8 waits for ever on a job that is `CANCELLED by 1000` or `PREEMPTED`, on one that `squeue` has
forgotten, and on an `sacct` that never answers. It also ignores its own `slurm-no-account`.
"""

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
    plugin: Any = sys.modules.get("snakemake_executor_plugin_slurm")  # Snakemake has loaded it, if installed
    if not hasattr(plugin, "query_job_status"):
        return
    guess_account = plugin.Executor.get_account_arg

    def account(executor: Any, job: Any) -> Iterator[str]:
        unwanted = executor.workflow.executor_settings.no_account and not job.resources.get("slurm_account")
        return iter([""]) if unwanted else guess_account(executor, job)

    plugin.Executor.get_account_arg, plugin.query_job_status = account, job_states


async def job_states(command: str, logger: Any) -> tuple[dict[str, str] | None, float | None]:
    """Each job's state and the query's seconds, or None twice if Slurm does not answer."""
    from snakemake_executor_plugin_slurm import job_status_query as queries

    states, seconds = await queries.query_job_status(command, logger)
    by_squeue, run = command.startswith("squeue"), command.split()[-1]
    if states is None:
        return (None, None) if by_squeue else await job_states(queries.query_job_status_squeue(run), logger)
    plain = {job: state.partition(" ")[0].replace("PREEMPTED", "CANCELLED") for job, state in states.items()}
    return _Queue(plain) if by_squeue else plain, seconds
