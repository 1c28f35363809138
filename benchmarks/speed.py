"""Prints the speed figures of docs/performance.md, each a ratio of two measurements from this run."""

import argparse
import shutil
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import sections
from versions import CURRENT, RELEASE, machine

QUICK, SLOW = ({section.__name__: section for section in group} for group in (sections.QUICK, sections.SLOW))


def interpreter(name: str) -> Path:
    """Absolute, because the peer runs in another folder, and unresolved, because a link selects its venv."""
    if not (found := shutil.which(name)):
        raise argparse.ArgumentTypeError(f"{name} is not an executable")
    return Path(found).absolute()


def chosen(parser: argparse.ArgumentParser, options: argparse.Namespace) -> dict[str, Any]:
    groups = {name: {name: section} for name, section in (QUICK | SLOW).items()} | {"quick": QUICK}
    found = {}
    for name in (options.sections or ["quick"]) + ["grid", "cores"] * options.grid:
        if name not in groups:
            parser.error(f"there is no section {name!r}; choose from {', '.join(groups)}")
        found |= groups[name]
    if options.update_docs and not found.keys() >= {*QUICK, "grid"}:
        parser.error("--update-docs replaces the whole table, so it needs the sections quick and grid")
    return found | ({"rlberry": partial(sections.rlberry, python=options.rlberry)} if options.rlberry else {})


def report(rows: list[Any], update_docs: bool) -> None:
    # A child's peak memory counts its parent's, so nothing large is imported until the end.
    from cooplsvi.report import manual

    def table(kind: type, *header: str) -> str:
        found = [dict(zip(header, row, strict=True)) for row in rows if isinstance(row, kind)]
        return manual.markdown(found) if found else ""

    speed = table(sections.Row, "Measure", "Target", f"Release {RELEASE}", "Now")
    rate = f"One core's matmul does {CURRENT.measure('matmul_rate') / 1e9:.0f}·10⁹ multiply-adds a second."
    blocks = {
        "speed": f"{speed}\n\n{machine()}. {rate}",
        "profiles": table(sections.Profile, "What", "Where its time goes"),
    }
    print(*blocks.values(), sep="\n\n")
    if update_docs:
        manual.refresh(blocks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        help=f"any of {', '.join(QUICK)}; `quick` for all of these, which is the default; `grid` for the"
        " default grid here and in the release, and the headline claims; `cores` for three more grids",
    )
    parser.add_argument("--grid", action="store_true", help="add the sections grid and cores")
    parser.add_argument(
        "--rlberry", metavar="PYTHON", type=interpreter, help="an interpreter that has rlberry installed"
    )
    parser.add_argument("--update-docs", action="store_true", help="write the table to docs/performance.md")
    options, rows = parser.parse_args(), []
    for name, section in chosen(parser, options).items():
        started = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            for row in section(Path(folder)):
                rows.append(row)
                print(*row, sep=" | ", file=sys.stderr)  # a later failure loses nothing
        print(f"({name} took {time.perf_counter() - started:.0f} s)", file=sys.stderr)
    report(rows, options.update_docs)


if __name__ == "__main__":
    main()
