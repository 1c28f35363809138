"""Compares two grids' verdicts."""

import csv
from pathlib import Path
from typing import Any, NamedTuple

from cooplsvi.errors import UserError

NUMBERS = ("predicted", "estimate", "ci_low", "ci_high")


class Row(NamedTuple):
    check: str
    statement: str
    role: str
    variable: str
    title: str
    headline: str
    verdict: str
    predicted: float | None
    estimate: float | None
    ci_low: float | None
    ci_high: float | None


def read_verdicts(folder: Path) -> dict[str, Row]:
    def parse(row: dict[str, str]) -> Row:
        cells: dict[str, Any] = {name: row[name] for name in Row._fields}
        if None in cells.values():
            raise ValueError(f"the row of {row['check']} is cut short")
        cells |= {name: float(row[name]) if row[name] else None for name in NUMBERS}
        return Row(**cells)

    path = folder if folder.is_file() else folder / "verdicts.csv"
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = {row.check: row for row in map(parse, csv.DictReader(file))}
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. Run the grid first.") from None
    except (KeyError, ValueError, csv.Error) as error:
        raise UserError(f"{path} is not a table of verdicts: {error}") from None
    return rows


def compare_verdicts(results: Path, reference: Path) -> tuple[int, list[str]]:
    """The number of reference checks, and a line for each one that the results do not reproduce."""
    found, expected, seen = read_verdicts(results), read_verdicts(reference), _verdicts_seen(reference)
    if not (found and expected):
        raise UserError(f"{reference if found else results} has no verdicts")
    differences = {
        name: _difference(found.get(name), row, seen.get(name, {row.verdict}))
        for name, row in expected.items()
    }
    return len(expected), [f"{name}: {difference}" for name, difference in differences.items() if difference]


def _verdicts_seen(reference: Path) -> dict[str, set[str]]:
    """The verdicts that the reference itself got on its master seeds, for the checks where they differ."""
    if not (path := reference / "unstable.csv").exists():
        return {}
    with path.open(encoding="utf-8", newline="") as file:
        return {check: set(verdicts) for check, *verdicts in csv.reader(file)}


def _difference(row: Row | None, expected: Row, verdicts: set[str]) -> str:
    if row is None:
        return "missing"
    if row.verdict not in verdicts:
        return f"{row.verdict}, but {expected.verdict} in the reference"
    if expected.role == "counterexample":
        return ""  # one computed curve has no confidence interval
    if expected.estimate is None or expected.ci_low is None or expected.ci_high is None:
        return ""  # the largest ratio of an inequality has no interval
    if row.estimate is None or row.ci_low is None or row.ci_high is None:
        return f"no estimate, but {expected.estimate:.3f} in the reference"
    allowed = (
        expected.ci_high - expected.ci_low + abs(row.ci_high - row.ci_low)
    ) / 2 + 1e-5  # the file's rounding
    if abs(row.estimate - expected.estimate) <= allowed:
        return ""
    return (
        f"{row.estimate:.3f}, but {expected.estimate:.3f} in the reference; the intervals allow a difference"
        f" of {allowed:.3f}"
    )
