"""All that we use of Snakemake beyond its documented interfaces.

`pyproject.toml` caps Snakemake's version, and `tests/test_snakemake_internals.py` fails if these change.
"""

from pathlib import Path
from typing import Any

from cooplsvi.errors import UserError


class Snakemake:
    """Wraps the `workflow` object of a Snakefile."""

    def __init__(self, workflow: Any):
        self._workflow, self._settings = workflow, workflow.config_settings
        self.is_scheduler: bool = workflow.is_main_process  # and not one of its cluster jobs
        # Snakemake's merged `config` would not tell a file's name, a repeated key or an error's line.
        self.config_files: list[Path] = list(self._settings.configfiles)

    @property
    def overrides(self) -> dict[str, Any]:
        """Those of --config, with the name as it was typed: Snakemake reads 2024.10 as a number."""
        values = dict(self._settings.config)
        typed = dict(entry.split("=", 1) for entry in self._settings.config_args or ())
        return values | ({"name": typed["name"]} if isinstance(values.get("name"), int | float) else {})

    def is_local(self) -> bool:
        """Whether jobs run on this machine. Snakemake knows that only once it has read the Snakefile."""
        return self._workflow.local_exec

    def cores(self) -> int:
        """About how many jobs run at once. On a cluster that is not known beforehand."""
        return self._workflow.cores if self.is_local() else 1

    def require_hooks(self) -> None:
        """Snakemake knows this option only once it has read the Snakefile and builds the graph."""
        if getattr(self._workflow.execution_settings, "no_hooks", False):
            raise UserError("--no-hooks would skip the step that hands the jobs their config; leave it out.")

    def hand_to_cluster_jobs(self, config_file: Path) -> None:
        """Otherwise each job would open the user's config, which may be edited while the job waits."""
        self._settings.configfiles, self._settings.config_args = [config_file.absolute()], []


def finds_profile(name: str) -> bool:
    from snakemake.cli import get_profile_dir

    return bool(get_profile_dir(name))
