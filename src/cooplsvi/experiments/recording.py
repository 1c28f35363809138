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


def play(learner: Runner, checkpoints: Sequence[int], observers: Sequence[Observer]) -> list[Columns]:
    """Each run's columns. There is an observer for each run, or none, and then nothing is recorded."""
    totals, observed = [], []
    for checkpoint in checkpoints:
        _advance(learner, checkpoint, observers)
        totals.append(learner.totals())
        observed.append([observer.results() for observer in observers])
    shared = stacked(totals)  # (checkpoints, runs)
    log_det = shared.pop("log_det")
    shared |= {"log_det_sum": log_det.sum(axis=-1), "log_det_max": log_det.max(axis=-1)}
    runs = [{name: values[:, run] for name, values in shared.items()} for run in range(log_det.shape[1])]
    for run, results in enumerate(zip(*observed, strict=True)):
        runs[run] |= stacked(results)
    return runs


def _advance(learner: Runner, episode: int, observers: Sequence[Observer]) -> None:
    if not observers:
        learner.advance(episode)
    while learner.episode < episode:
        last = min(episode, learner.episode + max(1, TRACE_ENTRIES // learner.trace_entries))
        for observer, trace in zip(observers, learner.record(last), strict=True):
            observer.follow(trace)


def stacked(rows: Sequence[Columns]) -> Columns:
    """From rows with the same names to an array for each name."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
