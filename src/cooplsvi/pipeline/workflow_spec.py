"""What the workflow's rules need to know.

A cluster job reads the Snakefile again, up to twice. It is told its target and given its resources, so this
is all that it loads: no config, no claim and no numerical library. `planner.py` has the other half.
"""

import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from cooplsvi.paths import stamp_path


class Request(NamedTuple):
    megabytes: int = 0
    minutes: int = 0
    priority: int = 0


@dataclass
class Agenda:
    folder: str
    choices: str  # the file
    experiments: list[str]  # the files of their runs and scouts
    sources: list[str]
    tables: list[str]
    recipes: dict[str, str]
    analysis_megabytes: int
    code: str  # a digest of the package

    def command(self, step: str) -> str:
        return shlex.join([sys.executable, "-m", "cooplsvi.pipeline.steps", step, self.folder])

    def stamp(self, step: str) -> Path:
        return stamp_path(Path(self.folder), step)

    def unstored(self) -> str:
        """A pattern for the batches that a job may compute."""
        return ".+"

    def batches(self, stage: str) -> list[Path]:
        """A job waits for its inputs before it reads the Snakefile, so it lists none."""
        return []

    def worst_cases(self, checkpoint: Any) -> list[Path]:
        return []

    def request(self, batch: str) -> Request:
        return Request()

    def drawing_threads(self) -> int:
        """One on a cluster, where a node may have no more."""
        return 1
