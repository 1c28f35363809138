"""NumPy's .npz archives. Nothing is ever unpickled."""

import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError

import numpy as np

from cooplsvi.errors import UserError
from cooplsvi.mdp import checks
from cooplsvi.mdp.tables import Tables
from cooplsvi.readers import named_arrays
from cooplsvi.readers.arrays import PYTHON
from cooplsvi.readers.options import Reading

_UNREADABLE = (ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error)


def read(path: Path, reading: Reading, vector: bool) -> Tables:
    try:
        archive = zipfile.ZipFile(path)
    except _UNREADABLE:
        raise UserError(
            "not an .npz archive, or cut short; write one with numpy.savez, or give a .mat or .csv file"
        ) from None
    with archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if {"format", "shape", "data"} <= members.keys() and "transitions" not in members:
            raise UserError(
                "this is one sparse matrix, with no rewards; save both with scipy.io.savemat, or pass them to"
                " LinearMDP.from_tables"
            )
        _require_whole_directory(archive)
        return named_arrays.read(
            members, lambda name: _array(archive, name, members[name]), reading, vector, PYTHON
        )


def _require_whole_directory(archive: zipfile.ZipFile) -> None:
    """Damage to the list of members could hide `start`, and the file would read without it."""
    for member in archive.infolist():
        try:
            archive.open(member).close()
        except _UNREADABLE as error:
            raise UserError(f"the archive is damaged: {error}") from None
        if b"PK\1\2" in member.comment + member.extra:
            raise UserError("the archive's list of arrays is damaged")


def _array(archive: zipfile.ZipFile, name: str, member: zipfile.ZipInfo) -> np.ndarray:
    if member.file_size > 8 * checks.MAX_ENTRIES + 2**16:
        raise UserError(
            f"{name} takes {member.file_size:,} bytes; the limit is {checks.MAX_ENTRIES:,} entries"
        )
    try:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    except _UNREADABLE as error:
        objects = "it holds Python objects, which are never unpickled; sparse matrices fit in a .mat file"
        cause = objects if "pickle" in str(error) else error
        raise UserError(f"{name} cannot be read as an array of numbers: {cause}") from None
