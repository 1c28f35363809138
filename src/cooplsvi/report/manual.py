"""Rewrites the generated blocks of the README and docs: `python -m cooplsvi.report.manual FOLDER`."""

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cooplsvi import atomic
from cooplsvi.analysis.findings import read_findings
from cooplsvi.analysis.verification import Row
from cooplsvi.experiments.config import load_config
from cooplsvi.paths import ROOT
from cooplsvi.report import wording

BLOCK = re.compile(r"(<!-- generated: (\S+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def refresh(blocks: Mapping[str, str]) -> None:
    def fill(match: re.Match) -> str:
        return f"{match[1]}{blocks[match[2]]}\n{match[4]}" if match[2] in blocks else match[0]

    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        atomic.write_text(page, BLOCK.sub(fill, page.read_text(encoding="utf-8")))


def section_blocks(folder: Path) -> dict[str, str]:
    """Each section's first table, under the section's id, and the errors."""
    sections = read_findings(folder, load_config([folder / "config.yaml"]).sources)
    blocks = {section.id: markdown(section.tables[0].rows) for section in sections if section.tables}
    if errors := [
        {"Statement": s.title, "Kind": s.fault, "Example and repair": s.method, "Effect": s.limits}
        for s in sections
        if s.fault
    ]:
        blocks["errors"] = markdown(errors)
    return blocks


def headline_table(rows: Sequence[Row]) -> str:
    return markdown(
        [
            {
                "Prediction": "" if n else f"{headline}, {wording.statement_name(claim.statement)}",
                "Exponent of": claim.title,
                "Predicted": wording.exponent(claim.predicted),
                "Measured [95%]": wording.measured(claim),
                "Verdict": claim.verdict,
            }
            for headline, claims in wording.headlines(rows).items()
            for n, (claim, _) in enumerate(claims)
        ]
    )


def markdown(rows: Sequence[Mapping[str, Any]]) -> str:
    lines = [
        list(rows[0]),
        ["---"] * len(rows[0]),
        *([v if v == "" else wording.cell(v) for v in row.values()] for row in rows),
    ]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    refresh(section_blocks(Path(sys.argv[1])))
