"""MDP files: `.npz` archives of `transitions`, `rewards`, `start` and, optionally, `features`."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError

import numpy as np

from cooplsvi import atomic
from cooplsvi.errors import UserError, suggestion
from cooplsvi.mdp import checks
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP

REQUIRED = ("transitions", "rewards", "start")
_UNREADABLE = (ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error)


def load_mdp(path: str | Path, horizon: int | None = None) -> LinearMDP:
    """With `horizon`, the file may leave out the leading H axis of its transitions and rewards."""
    with _naming(path):
        arrays = _read(Path(path), optional=("features",))
        return LinearMDP.from_tables(**_with_steps(arrays, horizon, transitions=4, rewards=3))


def load_multiagent_mdp(path: str | Path, horizon: int | None = None) -> MultiAgentMDP:
    """The same format with vector rewards (H, X, A, M), one entry per agent or objective."""
    with _naming(path):
        arrays = _read(Path(path), optional=())
        return MultiAgentMDP.from_tables(**_with_steps(arrays, horizon, transitions=4, rewards=4))


def save_mdp(path: str | Path, mdp: LinearMDP | MultiAgentMDP) -> None:
    features = {"features": mdp.features} if isinstance(mdp, LinearMDP) else {}
    with atomic.writing(Path(path)) as file:
        tables = {"transitions": mdp.transitions, "rewards": mdp.rewards, "start": mdp.start, **features}
        np.savez_compressed(file, allow_pickle=False, **tables)


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    except OSError as error:
        raise UserError(f"{path}: {error.strerror or error}") from None


def _read(path: Path, optional: tuple[str, ...]) -> dict[str, np.ndarray]:
    try:
        archive = zipfile.ZipFile(path)
    except _UNREADABLE:
        raise UserError("not an .npz archive, or cut short; write one with numpy.savez") from None
    with archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        allowed = REQUIRED + optional
        for name in sorted(members.keys() - allowed):
            # A misspelt `features` would otherwise fall back to one-hot features unnoticed.
            if hint := suggestion(name, set(allowed) - members.keys()):
                raise UserError(f"unknown array {name!r}.{hint}")
        if missing := [name for name in REQUIRED if name not in members]:
            raise UserError(f"no array named {missing[0]!r}; the file holds {sorted(members)}")
        return {name: _array(archive, name, members[name]) for name in allowed if name in members}


def _array(archive: zipfile.ZipFile, name: str, member: zipfile.ZipInfo) -> np.ndarray:
    if member.file_size > 8 * checks.MAX_ENTRIES + 2**16:
        raise UserError(
            f"{name} takes {member.file_size:,} bytes; the limit is {checks.MAX_ENTRIES:,} entries"
        )
    try:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    except _UNREADABLE as error:
        cause = "it holds Python objects, which are never unpickled" if "pickle" in str(error) else error
        raise UserError(f"{name} cannot be read as an array of numbers: {cause}") from None


def _with_steps(arrays: dict[str, np.ndarray], horizon: int | None, **ranks: int) -> dict[str, np.ndarray]:
    """Repeat, for each step, the tables that have no H axis."""
    if horizon is not None and horizon < 1:
        raise UserError(f"the horizon is {horizon}; it must be at least 1")
    for name, rank in ranks.items():
        table = arrays[name]
        if table.ndim == rank - 1:
            if horizon is None:
                raise UserError(f"{name} has shape {table.shape}, with no H axis; give a horizon")
            checks.require_size(name, horizon, *table.shape)
            arrays[name] = np.broadcast_to(table, (horizon, *table.shape))
        elif table.ndim == rank and horizon not in (None, len(table)):
            raise UserError(f"{name} has {len(table)} steps, but the horizon is {horizon}")
    return arrays
