"""The agenda as the process that schedules the jobs sees it, and what that process does around them."""

import json
import os
import shutil
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cooplsvi import atomic
from cooplsvi.analysis.tables import TABLES
from cooplsvi.config.loading import load_config
from cooplsvi.errors import UserError, notice
from cooplsvi.experiments import batch_files
from cooplsvi.experiments.experiment import Grid
from cooplsvi.experiments.results import runs_path, scouts_path
from cooplsvi.experiments.stages import Stages
from cooplsvi.paths import order_path, package_digest, submitted
from cooplsvi.pipeline import previous_results, slurm, stamps
from cooplsvi.pipeline.workflow_spec import Agenda, Request
from cooplsvi.report.terminal import print_forecast, print_verdicts

ANALYSIS_MB = 900
MB_PER_RUN = 0.02  # its rows in a table, and the copies that the analysis makes


class Planner(Agenda):
    def __init__(self, workflow: Any):
        self.workflow, self.ordered, self.begun = workflow, set[str](), False
        self.config = config = load_config(workflow.config_settings.configfiles, _overrides(workflow))
        self.stages, folder = Stages(config.grid), config.folder
        repair = folder.exists() and not workflow.output_settings.dryrun
        super().__init__(
            folder=str(folder),
            choices=str(self.stages.choices_file),
            experiments=[str(runs_path(folder, name)) for name in config.grid.sweeps]
            + [str(scouts_path(folder, name)) for name in self.stages.searched],
            sources=config.sources,
            tables=list(TABLES),
            recipes=self._review() if repair else self._recipes(),
            analysis_megabytes=_analysis_megabytes(config.grid),
            code=package_digest(),
        )
        with redirect_stdout(sys.stderr):  # standard output may be a graph, as with --dag
            print_forecast(self.stages)
        early = (item for stage in ("scouts", "fixed") for item in self.stages.plan(stage).pending.items())
        self.compilers = set({batch.engine: path for path, batch in reversed(list(early))}.values())
        slurm.mend_plugin()

    def _recipes(self) -> dict[str, str]:
        return stamps.recipes(self.config, self.stages)

    def _review(self) -> dict[str, str]:
        """Mark what cannot be trusted as missing, so that Snakemake builds it again. Returns the recipes."""
        lock = atomic.lock(folder := self.config.folder)
        if stamps.finished(folder):
            previous_results.settle(folder)  # a kill may have come just before the last run did this
        stamps.discard_damaged(folder)
        stamps.revoke_stale(folder, recipes := self._recipes())
        os.close(lock)
        return recipes

    def unstored(self) -> str:
        return self.stages.unstored()

    def batches(self, stage: str) -> list[Path]:
        return self.stages.plan(stage).files

    def worst_cases(self, checkpoint: Any) -> list[Path]:
        self._require_hooks()
        if not self.stages.searched:
            return []
        checkpoint.get()  # until the choices are made, Snakemake stops here and asks again later
        if self.begun:
            self._order("worst")
        return [self.stages.choices_file, *self.batches("worst")]

    def _require_hooks(self) -> None:
        """Snakemake knows this option only once it has read the Snakefile and builds the graph."""
        if getattr(self.workflow.execution_settings, "no_hooks", False):
            raise UserError("--no-hooks would skip the step that hands the jobs their config; leave it out.")

    def request(self, batch: str) -> Request:
        """One batch of each kernel goes first, so that they compile side by side and no job waits for that.

        Scouts are next, and the fixed runs then fill the cores while the last of them finish.
        """
        if not (found := self.stages.pending(batch)):
            return Request()
        priority = 3 if self.stages.path(batch) in self.compilers else 2 if batch.startswith("scouts") else 1
        return Request(found.megabytes, found.minutes_to_request, priority)

    def drawing_threads(self) -> int:
        return 2 if self.workflow.local_exec else super().drawing_threads()

    def begin(self) -> None:
        """Make way for the jobs, and store all that they read."""
        atomic.lock(folder := self.config.folder)
        atomic.remove_leftovers(folder)
        previous_results.set_aside(folder)
        stamps.remove_unstamped(folder)
        shutil.rmtree(submitted(folder) / "batches", ignore_errors=True)
        for place in folder, submitted(folder):
            atomic.write_text(place / "config.yaml", self.config.as_yaml())
        for stage in "scouts", "fixed", *["worst"] * self.stages.choices_file.exists():
            self._order(stage)
        atomic.write_text(agenda := submitted(folder) / "agenda.json", json.dumps(asdict(self), indent=1))
        # Snakemake passes these two on to each cluster job.
        self.workflow.config_settings.configfiles = [agenda.absolute()]
        self.workflow.config_settings.config_args = []
        self.begun = True

    def _order(self, stage: str) -> None:
        if stage not in self.ordered:
            self.ordered.add(stage)
            for batch in self.stages.plan(stage).pending.values():
                batch_files.write(order_path(self.config.folder, f"{stage}/{batch.name}"), batch)

    def announce(self) -> None:
        if stamps.finished(self.config.folder):  # not after --until
            print_verdicts(self.config.folder)
            previous_results.settle(self.config.folder)

    def announce_failure(self) -> None:
        if (outdated := self.config.folder / "outdated").exists():
            notice(f"the run failed. The last good results are outdated, and are in {outdated}")


def _analysis_megabytes(grid: Grid) -> int:
    """Experiments are read one at a time, so the largest decides."""
    runs = (len(s.points) * s.most_seeds for s in grid.sweeps.values())
    return ANALYSIS_MB + round(MB_PER_RUN * max(runs, default=0))


def _overrides(workflow: Any) -> dict[str, Any]:
    """Those of --config, with the name as it was typed: Snakemake reads 2024.10 as a number."""
    values = dict(workflow.config_settings.config)
    typed = dict(entry.split("=", 1) for entry in workflow.config_settings.config_args or ())
    return values | ({"name": typed["name"]} if isinstance(values.get("name"), int | float) else {})
