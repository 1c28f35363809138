"""Picks the reader for a file."""

from pathlib import Path

from cooplsvi.errors import UserError
from cooplsvi.mdp.tables import Tables
from cooplsvi.readers import npz
from cooplsvi.readers.options import Reading

SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat", "")


def read_tables(path: Path, reading: Reading, vector: bool = False) -> Tables:
    """A file's first bytes tell its format, or else its suffix. SciPy and pandas load only if needed."""
    with path.open("rb") as file:
        head, suffix = file.read(6), path.suffix.lower()
    zipped = head.startswith(b"PK\3\4")
    if suffix in SPREADSHEETS:
        raise UserError("a workbook cannot be read; save its sheet of transitions as CSV")
    if head == b"MATLAB" or (suffix == ".mat" and not zipped):
        from cooplsvi.readers import matlab

        return matlab.read(path, reading, vector)
    if suffix in TEXT and not zipped:
        from cooplsvi.readers import csv_list

        if vector:
            raise UserError("a CSV list has one reward per move; vector rewards need an .npz or .mat file")
        return csv_list.read(path, reading)
    return npz.read(path, reading, vector)
