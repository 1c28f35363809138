"""Fingerprints for the steps after the simulations, whose outputs have fixed names such as `report.html`.

Such a step also writes a stamp. The stamp's name is the step's fingerprint, and it holds a digest of each
output, which shows whether they are intact.
"""

import json
from contextlib import suppress
from pathlib import Path

from cooplsvi import atomic
from cooplsvi.analysis.tables import TABLES
from cooplsvi.config.loading import Config
from cooplsvi.errors import Damaged
from cooplsvi.experiments.stages import Stages
from cooplsvi.fingerprints import code_digest, current_name, digest, file_digest
from cooplsvi.paths import PACKAGE, package_digest

_OUTPUTS = {
    "collect": ["runs/*", "scouts/*", "searches/**/*", "provenance.json"],
    "tabulate": ["config.yaml", *(f"{name}.csv" for name in TABLES)],
    "publish": ["report.html", "figures/**/*"],
}


def current_stamps(config: Config, stages: Stages) -> dict[str, Path]:
    """By step. A step's fingerprint includes those of the steps whose outputs it reads."""
    code, sweeps = code_digest(analysis_files()), {name: s.keys for name, s in config.grid.sweeps.items()}
    work = [stages.plan(stage).fingerprint for stage in ("scouts", "fixed")], stages.choices_fingerprint
    found = {"collect": digest([code, config.name, sweeps, work])}
    for source in config.sources:
        claims = [(claim.id, claim.section.partial) for claim in config.claims if claim.source == source]
        runs = [found["collect"], config.digest] if source == "runs" else []
        found[f"judge-{source}"] = digest([code, claims, config.grid.seed, config.values["rules"], runs])
    found["tabulate"] = digest([found, config.digest])
    found["publish"] = digest([found["tabulate"], package_digest()])
    folder = config.folder / "stamps"
    return {step: current_name(folder / step / f"{name}.json", _is_intact) for step, name in found.items()}


def analysis_files() -> set[Path]:
    """A step loads every claim, and a claim may import anything, so only the report's code is left out."""
    return set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("report/*.py"))


def write(stamp: Path) -> None:
    atomic.write_text(stamp, json.dumps(_contents(stamp), indent=1))


def remove_stale(folder: Path, current: dict[str, Path]) -> None:
    """Leave no file in place that looks like a result of the present config and code, and is not."""
    for stamp in set(folder.glob("stamps/**/*.json")) - set(current.values()):
        stamp.unlink()
    for step in [*_OUTPUTS, *(f"judge-{file.stem}" for file in folder.glob("findings/*"))]:
        if step not in current or not current[step].exists():
            for file in _outputs(folder, step):
                file.unlink()


def _is_intact(stamp: Path) -> bool:
    if stamp.parent.name == "publish" and (stamp.parents[2] / "outdated").exists():
        return False  # a run was killed before it had put the previous results away
    with suppress(Damaged):
        return atomic.read_json(stamp) == _contents(stamp)
    return False


def _contents(stamp: Path) -> dict[str, str]:
    folder = stamp.parents[2]
    return {str(file.relative_to(folder)): file_digest(file) for file in _outputs(folder, stamp.parent.name)}


def _outputs(folder: Path, step: str) -> list[Path]:
    patterns = _OUTPUTS.get(step) or [f"findings/{step.removeprefix('judge-')}.json"]
    found = (file for pattern in patterns for file in folder.glob(pattern))
    return sorted(file for file in found if file.is_file() and not file.name.startswith("."))
