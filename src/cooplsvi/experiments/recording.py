"""Steps a learner through its checkpoints, and hands its traces to whatever is watching."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from cooplsvi.learners.runner import Runner
from cooplsvi.learners.trace import Trace

TRACE_ENTRIES = 2**17  # per array, small enough to stay in cache

Columns = dict[str, Any]  # each a single value, or one per checkpoint


class Observer(Protocol):
    """Sees one run's episodes in order, and gives extra columns at each checkpoint."""

    def follow(self, trace: Trace) -> None: ...

    def results(self) -> dict[str, Any]: ...


def advance(learner: Runner, episode: int, observers: Sequence[Observer]) -> None:
    """Without observers nothing is recorded."""
    if not observers:
        learner.advance(episode)
    chunk = max(1, TRACE_ENTRIES // learner.trace_entries)
    while learner.episode < episode:
        for observer, trace in zip(
            observers, learner.record(min(episode, learner.episode + chunk)), strict=True
        ):
            observer.follow(trace)


def snapshot(learner: Runner, observers: Sequence[Observer]) -> list[Columns]:
    """Each run's values now."""
    totals = learner.totals()
    log_det = totals.pop("log_det")
    totals |= {"log_det_sum": log_det.sum(axis=1), "log_det_max": log_det.max(axis=1)}
    extras = [observer.results() for observer in observers] or [{}] * len(log_det)
    return [
        {name: values[run] for name, values in totals.items()} | extra for run, extra in enumerate(extras)
    ]


def by_run(snapshots: Sequence[list[Columns]]) -> list[Columns]:
    """From each checkpoint's values to each run's columns."""
    return [
        {name: np.array([row[name] for row in rows]) for name in rows[0]}
        for rows in zip(*snapshots, strict=True)
    ]
