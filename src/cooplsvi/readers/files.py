"""Picks the reader for a file."""

from pathlib import Path

from cooplsvi.errors import UserError
from cooplsvi.mdp.tables import Tables
from cooplsvi.readers import npz
from cooplsvi.readers.options import Reading

_AS_ARRAYS = "load it, and save its transitions and rewards with numpy.savez"
_AS_LIST = "list its moves in a CSV file with the columns state, action, next_state, probability and reward"
# What is not read, known by its suffix: what it is, and the way forward.
OTHER_FORMATS = {
    ".xlsx .xlsm .xls .ods .numbers": ("a workbook", "save its sheet of transitions as CSV"),
    ".mdp .pomdp": ("a model in Cassandra's format", _AS_LIST),
    ".tra .prism .nm .pm .drn .jani": ("a model for PRISM or Storm", _AS_LIST),
    ".json .yaml .yml .xml .parquet .rds .rdata": ("a file of this type", _AS_LIST),
    ".npy": ("a single array", _AS_ARRAYS),
    ".pkl .pickle .pt .h5 .hdf5": ("a file of this type", _AS_ARRAYS),
    ".gz .bz2 .xz": ("a compressed file", "unpack it first"),
}


def read_tables(path: Path, reading: Reading, vector: bool = False) -> Tables:
    """A file's first bytes tell its format, or else its suffix. SciPy and pandas load only if needed."""
    with path.open("rb") as file:
        head, suffix = file.read(6), path.suffix.lower()
    zipped = head.startswith(b"PK\3\4")
    for suffixes, (kind, advice) in OTHER_FORMATS.items():
        ours = (zipped and kind != "a workbook") or head == b"MATLAB"  # save_mdp takes any suffix
        if suffix in suffixes.split() and not ours:
            raise UserError(f"{kind} cannot be read; {advice}")
    if head == b"MATLAB" or (suffix == ".mat" and not zipped):
        from cooplsvi.readers import matlab

        return matlab.read(path, reading, vector)
    if zipped or suffix == ".npz":
        return npz.read(path, reading, vector)
    if vector:
        raise UserError("a CSV list has one reward per move; vector rewards need an .npz or .mat file")
    from cooplsvi.readers import csv_list

    return csv_list.read(path, reading)
