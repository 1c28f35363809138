"""Whether the derived files are whole, and match the present config and code.

A step that derives files leaves a stamp: its recipe, which is a digest of all that decides them, and a digest
of each. Snakemake's own records live outside the results and say nothing of a file's contents.
"""

import json
from contextlib import suppress
from pathlib import Path

from cooplsvi import atomic
from cooplsvi.analysis.tables import TABLES
from cooplsvi.config.loading import Config
from cooplsvi.errors import Damaged, notice
from cooplsvi.experiments import storage
from cooplsvi.experiments.stages import Stages
from cooplsvi.fingerprints import code_digest, digest, file_digest
from cooplsvi.paths import PACKAGE, package_digest, source_digest, stamp_path

_OUTPUTS = {
    "collect": ["runs/*", "scouts/*", "provenance.json"],
    "tabulate": ["config.yaml", *(f"{name}.csv" for name in TABLES)],
    "publish": ["report.html", "figures/*"],
}


def recipes(config: Config, stages: Stages) -> dict[str, str]:
    """By step, in the order of the workflow. Each includes those of the steps that it reads."""
    sweeps = {name: sweep.keys for name, sweep in config.grid.sweeps.items()}
    tasks = [stages.plan(stage).version for stage in ("scouts", "fixed")], stages.choices_file.name
    found = {"collect": digest([config.name, sweeps, tasks, code_digest("cooplsvi.experiments.results")])}
    judging = config.grid.seed, config.values["rules"], source_digest(map(str, _judging_code()))
    for source in config.sources:
        claims = [(claim.id, claim.section.partial) for claim in config.claims if claim.source == source]
        runs = [found["collect"], config.digest] if source == "runs" else []
        found[f"judge-{source}"] = digest([claims, judging, runs])
    found["tabulate"] = digest([found, config.digest])
    return found | {"publish": digest([found["tabulate"], package_digest()])}


def write(folder: Path, step: str, recipe: str) -> None:
    atomic.write_text(stamp_path(folder, step), json.dumps(_stamp(folder, step, recipe), indent=1))


def finished(folder: Path) -> bool:
    return all(stamp_path(folder, step).exists() for step in _OUTPUTS)


def discard_damaged(folder: Path) -> None:
    """Delete damaged batches and choices, so that the workflow computes them again."""
    readers = {"batches/*/*.parquet": storage.read_table, "choices/*.json": atomic.read_json}
    for pattern, read in readers.items():
        for file in folder.glob(pattern):
            try:
                read(file)
            except Damaged:
                file.unlink()
                notice(f"{file} was damaged or cut short, and is computed again")


def revoke_stale(folder: Path, recipes: dict[str, str]) -> None:
    """Delete the stamps that no longer tell the truth. A rule whose stamp is missing runs again."""
    for file in folder.glob("stamps/*.json"):
        with suppress(Damaged, KeyError):
            if atomic.read_json(file) == _stamp(folder, file.stem, recipes[file.stem]):
                continue
        file.unlink()


def remove_unstamped(folder: Path) -> None:
    """Leave no file in place that looks like a result of the present config, and is not."""
    steps = [*_OUTPUTS, *(f"judge-{file.stem}" for file in folder.glob("findings/*"))]
    for step in [step for step in steps if not stamp_path(folder, step).exists()]:
        for file in _outputs(folder, step):
            file.unlink()


def _judging_code() -> list[Path]:
    """Claims are discovered and may import anything below them, so only the report's code is left out."""
    files = (file.relative_to(PACKAGE) for file in PACKAGE.rglob("*.py"))
    return [file for file in files if file.parts[0] != "report"]


def _stamp(folder: Path, step: str, recipe: str) -> dict:
    files = {str(file.relative_to(folder)): file_digest(file) for file in _outputs(folder, step)}
    return {"recipe": recipe, "files": files}


def _outputs(folder: Path, step: str) -> list[Path]:
    patterns = _OUTPUTS.get(step) or [f"findings/{step.removeprefix('judge-')}.json"]
    found = (file for pattern in patterns for file in folder.glob(pattern))
    return sorted(file for file in found if file.is_file() and not file.name.startswith("."))
