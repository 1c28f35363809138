"""The verdicts, printed at the end of a run."""

import csv
from collections import Counter
from pathlib import Path

from cooplsvi.report.wording import outcome


def print_verdicts(folder: Path) -> None:
    with (folder / "verdicts.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    width = max((len(row["check"]) for row in rows), default=0)
    print(f"\n{'check':{width}}  {'predicted':>9}  {'estimate':>9}  verdict")
    for row in rows:
        predicted, estimate = (
            f"{float(row[name]):.3g}" if row[name] else "" for name in ("predicted", "estimate")
        )
        role = "" if row["role"] == "claim" else f" ({row['role']})"
        print(f"{row['check']:{width}}  {predicted:>9}  {estimate:>9}  {row['verdict']}{role}")
    counts = Counter(outcome(row["role"], row["verdict"])[2:] for row in rows)
    print("\n" + ", ".join(f"{count} {name}" for name, count in counts.most_common()))
    print(f"Report: {(folder / 'report.html').resolve()}")
