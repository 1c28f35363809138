"""Gathers the batches into one table per experiment, and reads those tables back."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from cooplsvi import atomic
from cooplsvi.errors import UserError, suggestion
from cooplsvi.experiments import provenance, storage
from cooplsvi.experiments.batches import run_id
from cooplsvi.experiments.config import Config, Experiment
from cooplsvi.experiments.settings import Run
from cooplsvi.formats import FORMAT_VERSION, require_known_format


def collect(config: Config, files: list[Path], folder: Path) -> None:
    footers = {path: storage.read_metadata(path) for path in files}
    home = {run: path for path, footer in footers.items() for run in footer["runs"]}
    collected: set[str] = set()
    for name, experiment in config.experiments.items():
        runs = _settings_table(experiment, config.seed)
        collected.update(runs["run"])
        tables = [storage.read_table(path).to_pandas() for path in sorted({home[run] for run in runs["run"]})]
        measured = pd.concat([table[table["run"].isin(runs["run"])] for table in tables])
        rows = runs.merge(measured.drop_duplicates(["run", "t"]).dropna(axis=1, how="all"), on="run")
        if rows["run"].nunique() != len(runs):
            raise UserError(
                f"runs of {name} are missing from {folder / 'batches'}. Delete it and run the grid again."
            )
        storage.write_table(runs_path(folder, name), pa.Table.from_pandas(rows, preserve_index=False))

    environments = {json.dumps(footer["environment"]): footer["environment"] for footer in footers.values()}
    record = {
        "format_version": FORMAT_VERSION,
        "name": config.name,
        "seed": config.seed,
        "date": datetime.now(UTC).date().isoformat(),
        "code": provenance.code(),
        "environment": provenance.environment(),
        "simulation_environments": list(environments.values()),
        "experiments": list(config.experiments),
        "runs": len(collected),
        "kernel_seconds": round(sum(footer["kernel_seconds"] for footer in footers.values()), 1),
        "simulation_cpu_seconds": round(sum(footer["cpu_seconds"] for footer in footers.values()), 1),
    }
    atomic.write_text(folder / "provenance.json", json.dumps(record, indent=2) + "\n")


def runs_path(folder: Path, experiment: str) -> Path:
    return folder / "runs" / f"{experiment}.parquet"


def read_provenance(folder: Path) -> dict[str, Any]:
    record = atomic.read_json(folder / "provenance.json")
    require_known_format(folder / "provenance.json", record["format_version"])
    return record


def load_runs(folder: str | Path, experiment: str) -> pd.DataFrame:
    """One experiment of `results/<name>`: a row per run and checkpoint, with settings and measurements."""
    known = read_provenance(Path(folder))["experiments"]
    if experiment not in known:
        raise UserError(f"{folder} has no experiment {experiment!r}.{suggestion(experiment, known)}")
    return storage.read_table(runs_path(Path(folder), experiment)).to_pandas()


def _settings_table(experiment: Experiment, master_seed: int) -> pd.DataFrame:
    rows = []
    for point in sorted(experiment.points, key=lambda point: point.key):
        values = point.model_dump() | {
            "weights": " ".join(map(str, point.weights)),
            "anytime": point.anytime,
            "joint": point.joint,
        }
        rows += [
            {"run": run_id(Run(point, n, master_seed)), "replicate": n, **values}
            for n in range(experiment.seeds)
        ]
    return (
        pd.DataFrame(rows)
        .fillna({"horizon": 0, "bonus_dimension": 0})
        .astype({"horizon": int, "bonus_dimension": int})
    )
