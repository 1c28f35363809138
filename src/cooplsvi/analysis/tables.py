"""verdicts.csv, and points.csv with the points behind each fit."""

from pathlib import Path

import pandas as pd

from cooplsvi import atomic
from cooplsvi.analysis.findings import Check, Point, Section

COLUMNS = [name for name in Check.model_fields if name not in ("diagnostics", "points")]


def write_tables(sections: list[Section], folder: Path) -> None:
    checks = [check for section in sections for check in section.checks]
    verdicts = pd.DataFrame([check.model_dump() for check in checks], columns=COLUMNS)
    if repeated := sorted(verdicts["check"][verdicts["check"].duplicated()]):
        raise ValueError(f"check ids must be unique: {repeated}")
    points = [{"check": check.check, **point.model_dump()} for check in checks for point in check.points]
    write_csv(folder / "points.csv", pd.DataFrame(points, columns=["check", *Point.model_fields]))
    write_csv(folder / "verdicts.csv", verdicts)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    atomic.write_text(path, table.to_csv(index=False, float_format="%.6g"))
