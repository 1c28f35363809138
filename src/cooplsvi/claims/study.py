"""The claims' view of a grid's results."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cooplsvi.experiments.config import Config
from cooplsvi.experiments.results import load_runs
from cooplsvi.experiments.settings import Settings

# The algorithms as the theorems state them. A claim sees other runs only if it asks for them.
AS_STATED: dict[str, Any] = {
    "file": "",
    "bonus_scale": 1,
    "bonus_form": "theorem",
    "bonus_dimension": 0,
    "enlarged_bonus": False,
    "schedule": "trigger",
    "threshold_rule": "fixed",
    "xi": 0,
    "contexts": "none",
    "blind": False,
    "printed_trigger": False,
    "printed_bonus": False,
    "start": "worst",
    "joint": False,
}
ANY = object()


class Absent(Exception):
    """The grid has no runs for this evidence."""


class Study:
    def __init__(self, config: Config, folder: Path):
        self.config, self.folder, self._claimed = config, folder, set[str]()

    def runs(self, experiment: str, **where: Any) -> pd.DataFrame:
        """A row per run and checkpoint. A condition is a value, ANY, or a function such as `max`."""
        if experiment not in self.config.experiments:
            raise Absent
        rows = self.table(experiment)
        for key, wanted in sorted((AS_STATED | where).items(), key=lambda item: callable(item[1])):
            if wanted is not ANY and len(rows):
                rows = rows[rows[key] == (wanted(rows[key]) if callable(wanted) else wanted)]
        if rows.empty:
            raise Absent
        self._claimed.add(experiment)
        return rows

    def finals(self, experiment: str, **where: Any) -> pd.DataFrame:
        """A row per run, at the end of the longest runs."""
        return self.runs(experiment, **where, t=max)

    def table(self, experiment: str) -> pd.DataFrame:
        """All rows, with the derived columns that fits use."""
        rows = load_runs(self.folder, experiment)
        isolation = rows["agents"].where(np.isinf(rows["S"]) & ~rows["joint"], 1)  # M times fewer samples
        return rows.assign(
            experiment=experiment,
            resolution=rows["resolution"] * np.sqrt(isolation),
            MT=rows["agents"] * rows["t"],
            ln_S=np.log(rows["S"].clip(lower=1)),
            decisions=np.sqrt(rows["H"] * (rows["H"] - 1)),
            d_plus_chi=rows["d"] - rows["k"] + rows["chi"],
            syncs_per_doubling=rows.groupby("run")["syncs"].diff(),
        )

    def every_table(self) -> Iterator[pd.DataFrame]:
        """One at a time, so that a large grid needs little memory."""
        return map(self.table, self.config.experiments)

    def unclaimed(self) -> list[str]:
        """The experiments that no claim has used so far."""
        return [name for name in self.config.experiments if name not in self._claimed]

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.config.seed)


def varying_keys(rows: pd.DataFrame) -> list[str]:
    return [key for key in Settings.model_fields if rows[key].nunique() > 1]


def worst_regret(rows: pd.DataFrame, *by: str) -> Any:
    """The mean over seeds at the worst gap: one number, or one for each value of `by`."""
    means = rows.groupby([*by, "gap"])["regret"].mean()
    return means.groupby(list(by)).max() if by else means.max()


def by_run(rows: pd.DataFrame, ratios: pd.Series) -> pd.Series:
    """Each run's largest ratio, under a name by which the run can be found."""
    names = "run " + rows["run"] + " of " + rows["experiment"]
    return ratios.groupby(names).max(skipna=False)
