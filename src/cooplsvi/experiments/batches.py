"""Packs tasks into jobs, and leaves out the tasks that are already stored.

A batch's file is named after its tasks and the code that computes them. Whether a file exists is therefore
all there is to know about it.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from cooplsvi.experiments import storage
from cooplsvi.experiments.costs import Cost
from cooplsvi.experiments.pilots import expected_seconds
from cooplsvi.experiments.work import Work, engine, versioned
from cooplsvi.fingerprints import digest

MAX_TASKS = 5000
SNAKEMAKE_MB = 350  # for the two Snakemake processes that a Slurm job holds beside its step


class Member(NamedTuple):
    task: Work
    name: str  # versioned
    cost: Cost


@dataclass
class Batch:
    members: list[Member] = field(default_factory=list)

    @property
    def name(self) -> str:
        return digest([member.name for member in self.members])

    @property
    def engine(self) -> str:
        return engine(self.members[0].task.settings)

    @property
    def seconds(self) -> float:
        return sum(expected_seconds(member.task, member.cost) for member in self.members)

    @property
    def minutes_to_request(self) -> int:
        """Room for a slow node, for a long search and for compiling the kernel."""
        return 5 + round(6 * self.seconds / 60)

    @property
    def megabytes(self) -> int:
        return SNAKEMAKE_MB + round(max(member.cost.megabytes for member in self.members))


class BatchPlan(NamedTuple):
    pending: dict[Path, Batch]
    homes: dict[str, Path]  # the file that holds each task, or will, by the task's id
    version: str  # of all the tasks and their code, however they are packed

    @property
    def files(self) -> list[Path]:
        return sorted(set(self.homes.values()))


def plan(tasks: Iterable[tuple[Work, Cost]], job_seconds: float, folder: Path) -> BatchPlan:
    """The same for every job that asks, whichever other jobs have finished in the meantime."""
    members = {task.id: Member(task, versioned(task), cost) for task, cost in tasks}
    packed = {folder / f"{batch.name}.parquet": batch for batch in pack(members.values(), job_seconds)}
    earlier = sorted(set(folder.glob("*.parquet")) - packed.keys())
    stored = {name: path for path in earlier for name in storage.read_metadata(path)["tasks"]}

    pending, homes = {}, dict[str, Path]()
    for path, batch in packed.items():
        if not path.exists():
            homes |= {
                member.task.id: stored[member.name] for member in batch.members if member.name in stored
            }
            batch = Batch([member for member in batch.members if member.name not in stored])
            if batch.members:
                pending[path := folder / f"{batch.name}.parquet"] = batch
        homes |= {member.task.id: path for member in batch.members}
    return BatchPlan(pending, homes, digest(sorted(member.name for member in members.values())))


def pack(members: Iterable[Member], job_seconds: float) -> list[Batch]:
    """Batches of about `job_seconds`, each for one kernel."""
    by_engine = defaultdict(list)
    for member in members:
        by_engine[engine(member.task.settings)].append(member)
    batches: list[Batch] = []
    for group in by_engine.values():
        total = sum(member.cost.seconds for member in group)
        size, filled = total / max(1, round(total / job_seconds)), float("inf")
        for member in group:
            if filled >= size or len(batches[-1].members) >= MAX_TASKS:
                batches.append(Batch())
                filled = 0
            batches[-1].members.append(member)
            filled += member.cost.seconds
    return batches
