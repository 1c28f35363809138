"""What each rule of the workflow does: `python -m cooplsvi.pipeline.steps STEP FOLDER [ARGUMENT]`.

Steps import what they need themselves, because loading everything would cost each job seconds.
"""

from __future__ import annotations

import gc
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from cooplsvi import atomic
from cooplsvi.errors import Notice, UserError, exiting_on_user_error
from cooplsvi.paths import order_path, package_digest, submitted

if TYPE_CHECKING:
    from cooplsvi.config.loading import Config


def simulate(folder: Path, name: str) -> None:
    from cooplsvi.experiments import batch_files, execution

    batch = batch_files.read(order_path(folder, name))
    seconds = execution.compute(batch, folder / "batches" / f"{name}.parquet")
    print(f"{seconds:.1f} s in the kernel; the job's estimate was {batch.seconds:.1f} s")


def choose(config: Config) -> None:
    from cooplsvi.experiments.stages import Stages

    Stages(config.grid).choose()


def collect(config: Config, recipe: str = "") -> None:
    from cooplsvi.experiments import results
    from cooplsvi.experiments.stages import Stages

    results.collect(Stages(config.grid))
    _stamp(config, "collect", recipe)


def judge(config: Config, source: str, recipe: str = "") -> None:
    from cooplsvi.analysis.findings import write_findings

    sections = [claim.examine(config.study) for claim in config.claims if claim.source == source]
    write_findings(config.folder, source, sections)
    _stamp(config, f"judge-{source}", recipe)


def tabulate(config: Config, recipe: str = "") -> None:
    from cooplsvi.analysis.findings import read_findings
    from cooplsvi.analysis.tables import write_tables

    write_tables(read_findings(config.folder, config.sources), config.unchosen, config.folder)
    _stamp(config, "tabulate", recipe)


def publish(config: Config, workers: str, recipe: str = "") -> None:
    from cooplsvi.report.page import write_report

    write_report(config, int(workers))
    _stamp(config, "publish", recipe)


def _stamp(config: Config, step: str, recipe: str) -> None:
    from cooplsvi.pipeline import stamps

    stamps.write(config.folder, step, recipe)


def _submitted_config(folder: Path) -> Config:
    """A step that ran other code than its recipe names would leave a stamp that lies."""
    from cooplsvi.config.loading import load_config

    if atomic.read_json(submitted(folder) / "agenda.json")["code"] != package_digest():
        raise UserError("the code changed while the grid ran. Run it again.")
    return load_config([submitted(folder) / "config.yaml"])


def main(step: str, folder: str, *arguments: str) -> None:
    gc.set_threshold(100_000)  # imports create many objects and little garbage
    # The planner has shown the notices.
    with exiting_on_user_error(), warnings.catch_warnings(action="ignore", category=Notice):
        globals()[step](Path(folder) if step == "simulate" else _submitted_config(Path(folder)), *arguments)
    gc.freeze()  # and need no collecting on the way out


if __name__ == "__main__":
    main(*sys.argv[1:])
