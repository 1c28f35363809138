"""Rewrites the generated blocks of the README and docs: `python -m cooplsvi.report.manual [FOLDER]`."""

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cooplsvi import atomic
from cooplsvi.analysis.findings import read_findings
from cooplsvi.analysis.tables import read_answers
from cooplsvi.config.choice import discover
from cooplsvi.config.loading import load_config
from cooplsvi.experiments.settings import LEARNER_KEYS
from cooplsvi.mdp import families
from cooplsvi.paths import ROOT
from cooplsvi.report import wording
from cooplsvi.report.statement_status import StatementStatus

BLOCK = re.compile(r"(<!-- generated: (\S+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def refresh(blocks: Mapping[str, str]) -> None:
    def fill(match: re.Match) -> str:
        return f"{match[1]}{blocks[match[2]]}\n{match[4]}" if match[2] in blocks else match[0]

    for page in [ROOT / "README.md", ROOT / "config/README.md", *(ROOT / "docs").glob("*.md")]:
        atomic.write_text(page, BLOCK.sub(fill, page.read_text(encoding="utf-8")))


def section_blocks(folder: Path) -> dict[str, str]:
    """Each section's first table, under the section's id, and the errors."""
    sections = read_findings(folder, load_config([folder / "config.yaml"]).sources)
    blocks = {section.id: markdown(section.tables[0].rows) for section in sections if section.tables}
    if errors := [
        {"Statement": s.title, "Kind": s.fault, "Smallest repair": s.erratum.repair, "Effect": s.limits}
        for s in wording.errors_found(sections)
        if s.erratum
    ]:
        blocks["errors"] = markdown(errors)
    return blocks


def code_blocks() -> dict[str, str]:
    """What follows from the source alone."""
    family_rows = [
        {
            "`family`": f"`{family.name}`",
            "Algorithm": "2" if family.joint else "1 or 3",
            "Its keys, with defaults": ", ".join(
                f"`{name}`" + (f" {parameter.default:g}" if type(parameter.default) in (int, float) else "")
                for name, parameter in family.parameters.items()
                if name not in LEARNER_KEYS
            ),
            "Hardness": f"`{family.hardness}`" if family.hardness else "",
            "Structure": (family.build.__doc__ or "").partition("\n")[0],
        }
        for family in families.shipped().values()
    ]
    chapters: dict[str, list[str]] = {}
    for claim in discover():
        chapters.setdefault(claim.section.chapter, []).append(f"`{claim.id}`")
    claim_rows = [{"Chapter": f"`{name}`", "Claims": ", ".join(ids)} for name, ids in chapters.items()]
    return {"families": markdown(family_rows), "claims": markdown(claim_rows)}


def answers_table(folder: Path) -> str:
    return markdown(
        [
            {
                "Result": "" if n else wording.statement_name(statement),
                "Exponent of": answer.variable,
                "Printed": wording.fraction(answer.printed),
                "True": wording.truth(answer),
                "Measured [95%]": wording.measured(answer),
            }
            for statement, answers in wording.by_statement(read_answers(folder)).items()
            for n, answer in enumerate(answers)
        ]
    )


def headline_table(folder: Path) -> str:
    """A row for each main result."""
    statuses, rows = StatementStatus(read_findings(folder, load_config([folder / "config.yaml"]).sources)), []
    for statement, answers in wording.by_statement(read_answers(folder)).items():
        same = [f"{a.variable}: {wording.truth(a)}" for a in answers if a.true == a.printed]
        other = [
            f"{a.variable}: {wording.truth(a)}, not {wording.fraction(a.printed)}"
            for a in answers
            if a.true != a.printed
        ]
        truth = statuses.truth(statement)
        rows.append(
            {
                "Result": wording.statement_name(statement),
                "True as printed?": f"{truth.word} {truth.detail}",
                "Printed exponents that are reached": "; ".join(same),
                "Those that differ": "; ".join(other),
            }
        )
    return markdown(rows)


def markdown(rows: Sequence[Mapping[str, Any]]) -> str:
    lines = [
        list(rows[0]),
        ["---"] * len(rows[0]),
        *([v if v == "" else wording.cell(v) for v in row.values()] for row in rows),
    ]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    refresh(code_blocks() | (section_blocks(Path(sys.argv[1])) if sys.argv[1:] else {}))
