"""The two kinds of work that a job does: runs, and the scouting of a column of points."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cooplsvi.experiments.instances import checkpoints
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.settings import Settings
from cooplsvi.fingerprints import code_digest, digest, imported_files

SCOUTING_RUNS = 14  # about how many runs of the longest point a column takes


class Scouting(NamedTuple):
    """The search at points that differ only in T, so that the longest one's runs serve the others."""

    points: list[Settings]  # longest first
    quantity: str
    master_seed: int

    @property
    def settings(self) -> Settings:
        return self.points[0]

    @property
    def id(self) -> str:
        return f"{digest([point.key for point in self.points])}-{self.master_seed}-{self.quantity}"


Work = Run | Scouting


def columns(points: Iterable[Settings]) -> list[list[Settings]]:
    """Group each point with the longer one that it is a checkpoint of."""
    found: dict[str, list[Settings]] = {}
    for point in sorted(points, key=lambda point: (-point.episodes, point.key)):
        column = found.get(name := point.digest("episodes"))
        if point.anytime and column and point.episodes in checkpoints(column[0].episodes):
            column.append(point)
        else:
            found[point.key if column else name] = [point]
    return list(found.values())


def engine(s: Settings) -> str:
    """The module that plays runs with these settings."""
    return f"{__package__}.{'joint' if s.joint else 'parallel'}_runs"


def fingerprint(task: Work) -> str:
    """The task's id, with a digest of all the code that decides its result."""
    s = task.settings
    code = _code_digest(engine(s), s.source.build.__module__, bool(s.own_code))
    return f"{task.id}@{digest([code, s.own_code]) if s.own_code else code}"


def simulation_files(engine: str, family: str, own_code: bool) -> set[Path]:
    """What a job imports, and the two modules that it loads by name. A user's code may call the whole API."""
    return imported_files(f"{__package__}.execution", engine, family, *["cooplsvi"] * own_code)


@cache
def _code_digest(engine: str, family: str, own_code: bool) -> str:
    return code_digest(simulation_files(engine, family, own_code))
