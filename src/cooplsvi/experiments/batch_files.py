"""A batch as a file, from which its job starts without the config, the claims or the plan."""

import json
from pathlib import Path

from cooplsvi import atomic
from cooplsvi.errors import UserError
from cooplsvi.experiments.batches import Batch, Member
from cooplsvi.experiments.costs import Cost
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.settings import Settings, point
from cooplsvi.experiments.work import Scouting, Work, versioned


def write(path: Path, batch: Batch) -> None:
    points = {found.key: found for member in batch.members for found in _points(member.task)}
    order = {
        "points": {key: found.model_dump(exclude_unset=True) for key, found in points.items()},
        "members": [
            [name, cost, isinstance(task, Scouting), [found.key for found in _points(task)], *task[1:]]
            for task, name, cost in batch.members
        ],
    }
    atomic.write_text(path, json.dumps(order))


def read(path: Path) -> Batch:
    order, batch = atomic.read_json(path), Batch()
    points = {key: point(values) for key, values in order["points"].items()}
    for name, cost, scouting, keys, *rest in order["members"]:
        task = Scouting([points[key] for key in keys], *rest) if scouting else Run(points[keys[0]], *rest)
        if versioned(task) != name:
            raise UserError(
                "the code or a file that the config names changed while the grid ran. Run it again."
            )
        batch.members.append(Member(task, name, Cost(*cost)))
    return batch


def _points(task: Work) -> list[Settings]:
    return task.points if isinstance(task, Scouting) else [task.settings]
