"""What a run prints at its end."""

import textwrap
from collections import Counter
from pathlib import Path

from cooplsvi.analysis.tables import read_omissions
from cooplsvi.analysis.verification import read_verdicts
from cooplsvi.report.wording import outcome


def print_verdicts(folder: Path) -> None:
    rows = read_verdicts(folder).values()
    width = max((len(row.check) for row in rows), default=0)
    print(f"\n{'check':{width}}  {'predicted':>9}  {'estimate':>9}  verdict")
    for row in rows:
        predicted, estimate = ("" if x is None else f"{x:.3g}" for x in (row.predicted, row.estimate))
        role = "" if row.role == "claim" else f" ({row.role})"
        print(f"{row.check:{width}}  {predicted:>9}  {estimate:>9}  {row.verdict}{role}")
    if omissions := read_omissions(folder):
        print("\nNot run or not judged:")
    for reason, subjects in omissions.items():
        print(f"  {reason}")
        print(
            textwrap.fill(
                ", ".join(subjects),
                110,
                initial_indent=" " * 6,
                subsequent_indent=" " * 6,
                break_on_hyphens=False,
            )
        )
    counts = Counter(outcome(row.role, row.verdict)[2:] for row in rows)
    print("\n" + ", ".join(f"{count} {name}" for name, count in counts.most_common()))
    print(f"Report: {(folder / 'report.html').resolve()}")
