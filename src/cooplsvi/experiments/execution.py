"""Computes one batch and stores it."""

import importlib
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from cooplsvi.experiments import instances, provenance, storage
from cooplsvi.experiments.batches import Batch
from cooplsvi.experiments.recording import Columns
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.scouts import scout
from cooplsvi.experiments.work import Scouting, Work, engine


def compute(batch: Batch, path: Path) -> float:
    """Returns the seconds spent in the kernel."""
    tables, kernel_seconds = [], 0.0
    for task, columns, seconds in _results([member.task for member in batch.members]):
        rows = max(len(values) for values in columns.values() if np.ndim(values))
        arrays = {
            name: v if np.ndim(v) else np.full(rows, v) for name, v in {"run": task.id, **columns}.items()
        }
        tables.append(pa.table({name: list(v) if v.ndim > 1 else v for name, v in arrays.items()}))
        kernel_seconds += seconds
    storage.write_table(
        path,
        pa.concat_tables(tables, promote_options="permissive").combine_chunks(),
        tasks=[member.name for member in batch.members],
        environment=provenance.environment(),
        kernel_seconds=kernel_seconds,
        cpu_seconds=time.process_time(),
    )
    return kernel_seconds


def _results(tasks: list[Any]) -> Iterator[tuple[Work, Columns, float]]:
    return ((task, *scout(task, _play)) for task in tasks) if isinstance(tasks[0], Scouting) else _play(tasks)


def _play(runs: Sequence[Run]) -> Iterator[tuple[Run, Columns, float]]:
    """Every result passes through here, so nothing later sees the learner's units."""
    played = importlib.import_module(engine(runs[0].settings)).play(runs) if runs else ()
    for run, columns, seconds in played:
        yield run, instances.in_users_units(columns), seconds
