"""Packs a grid's runs into jobs, and leaves out the runs that are already stored.

A batch's file is named after its runs, in a folder named after the code that computes them. Whether a file
exists is therefore all there is to know about it.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cooplsvi.errors import UserError
from cooplsvi.experiments.config import Config
from cooplsvi.experiments.costs import CostModel
from cooplsvi.experiments.settings import Run, Settings, digest
from cooplsvi.paths import source_digest

MAX_BATCH_RUNS = 5000

_SHARED = [
    "mdp/checks.py", "mdp/files.py", "mdp/planning.py", "mdp/linear.py",
    "learners/draws.py", "learners/settings.py", "learners/trace.py",
    *(f"learners/compiled/{name}.py" for name in ("arrays", "choices", "jit", "lanes", "ridge")),
    *(f"experiments/{name}.py" for name in ("instances", "recording", "settings")),
]  # fmt: skip
SOURCES = {
    "parallel": [
        *_SHARED,
        "**/parallel_*.py",
        "learners/compiled/parallel.py",
        "mdp/families.py",
        "mdp/contexts.py",
        "mdp/deviations.py",
    ],
    "joint": [
        *_SHARED,
        "**/joint_*.py",
        "learners/compiled/joint.py",
        "mdp/multiagent*.py",
        "learners/preferences.py",
    ],
    "audit": [f"audit/{name}.py" for name in ("auditor", "proof_steps", "replay", "subject")],
    "frontier": ["experiments/policy_set.py", "mdp/pareto.py"],
}


class PlannedRun(NamedTuple):
    run: Run
    seconds: float
    megabytes: float


@dataclass
class Batch:
    code: str
    members: list[PlannedRun] = field(default_factory=list)

    @property
    def runs(self) -> list[Run]:
        return [member.run for member in self.members]

    @property
    def name(self) -> str:
        return f"{self.code}/{digest(list(map(run_id, self.runs)))}"

    @property
    def seconds(self) -> float:
        return sum(member.seconds for member in self.members)

    @property
    def minutes_to_request(self) -> int:
        """Room for a slow node and for compiling the kernel."""
        return 5 + round(4 * self.seconds / 60)

    @property
    def megabytes(self) -> int:
        return round(max(member.megabytes for member in self.members))


class Plan(NamedTuple):
    pending: dict[str, Batch]
    files: list[Path]  # stored or pending, which together hold every run


def run_id(run: Run) -> str:
    return f"{run.settings.key}-{run.master_seed}-{run.replicate}"


def batch_path(folder: Path, name: str) -> Path:
    return folder / "batches" / f"{name}.parquet"


def code_version(s: Settings) -> str:
    return _code_version("joint" if s.joint else "parallel", *["audit"] * s.audit, *["frontier"] * s.frontier)


@cache
def _code_version(*parts: str) -> str:
    return "-".join([*parts, source_digest(pattern for part in parts for pattern in SOURCES[part])])


def plan(config: Config, folder: Path) -> Plan:
    """The same for every job that asks, whichever other jobs have finished in the meantime."""
    batches = {batch_path(folder, batch.name): batch for batch in pack(config)}
    files, stored = [], set()
    codes = {batch.code for batch in batches.values()}
    if (
        earlier := {path for code in codes for path in (folder / "batches" / code).glob("*.parquet")}
        - batches.keys()
    ):
        from cooplsvi.experiments.storage import read_metadata  # slow to import, and rarely needed

        wanted = {run_id(run) for batch in batches.values() for run in batch.runs}
        for path in earlier:
            if useful := wanted.intersection(read_metadata(path)["runs"]):
                files.append(path)
                stored |= useful

    pending = {}
    for path, batch in batches.items():
        rest = Batch(batch.code, [member for member in batch.members if run_id(member.run) not in stored])
        if path.exists():
            files.append(path)
        elif rest.members:
            pending[rest.name] = rest
    return Plan(pending, sorted([*files, *(batch_path(folder, name) for name in pending)]))


def pack(config: Config) -> list[Batch]:
    """Batches of about `job_seconds`, each for one version of the code."""
    by_code = defaultdict(list)
    for member in {run_id(member.run): member for member in _planned_runs(config)}.values():
        by_code[code_version(member.run.settings)].append(member)
    batches: list[Batch] = []
    for code, members in by_code.items():
        total = sum(member.seconds for member in members)
        size, filled = total / max(1, round(total / config.job_seconds)), float("inf")
        for member in members:
            if filled >= size or len(batches[-1].members) >= MAX_BATCH_RUNS:
                batches.append(Batch(code))
                filled = 0
            batches[-1].members.append(member)
            filled += member.seconds
    return batches


def _planned_runs(config: Config) -> Iterator[PlannedRun]:
    cost_of = CostModel()
    for name, (points, seeds) in config.experiments.items():
        # Neighbours that differ only in their gap can share the kernel's lanes.
        for point in sorted(points, key=lambda point: (point.digest("gap"), point.gap)):
            try:
                cost = cost_of(point)
            except UserError as error:
                raise UserError(f"experiments.{name}: {error}") from None
            yield from (PlannedRun(Run(point, replicate, config.seed), *cost) for replicate in range(seeds))
