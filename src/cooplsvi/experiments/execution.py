"""Computes one batch and stores it."""

import importlib
import time
from pathlib import Path

import numpy as np
import pyarrow as pa

from cooplsvi.experiments import provenance, storage
from cooplsvi.experiments.batches import Batch, run_id


def compute(batch: Batch, path: Path) -> float:
    """Returns the seconds spent in the kernel."""
    engine = importlib.import_module(
        f"{__package__}.{'joint' if batch.runs[0].settings.joint else 'parallel'}_runs"
    )
    tables, kernel_seconds = [], 0.0
    for run, columns, seconds in engine.play(batch.runs):
        rows = len(columns["t"])
        arrays = {
            name: np.full(rows, v) if np.ndim(v) == 0 else v
            for name, v in {"run": run_id(run), **columns}.items()
        }
        tables.append(pa.table({name: list(v) if v.ndim > 1 else v for name, v in arrays.items()}))
        kernel_seconds += seconds
    storage.write_table(
        path,
        pa.concat_tables(tables, promote_options="permissive").combine_chunks(),
        runs=list(map(run_id, batch.runs)),
        environment=provenance.environment(),
        kernel_seconds=kernel_seconds,
        cpu_seconds=time.process_time(),
    )
    return kernel_seconds
