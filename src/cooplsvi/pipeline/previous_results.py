"""Keeps the last good results while new ones are computed, and for good if another config made them."""

import shutil
import uuid
import warnings
from pathlib import Path

from cooplsvi import atomic
from cooplsvi.config.loading import load_config
from cooplsvi.errors import Notice, UserError, notice
from cooplsvi.experiments.experiment import Sweep
from cooplsvi.experiments.work import MDPSearch
from cooplsvi.fingerprints import file_digest
from cooplsvi.paths import submitted

_RESULTS = ("report.html", "verdicts.csv")  # runs alone, as between the rounds of `tune`, are unfinished
_WORK = shutil.ignore_patterns("batches", "logs", "stamps", "submitted", "earlier", "outdated", ".*")
_BANNER = (
    '<body><p style="padding: 1rem; border: 3px solid #b34700; background: #fde6d6">'
    "<strong>Outdated.</strong> A later run has not finished. This is the last complete report.</p>"
)


def set_aside(folder: Path) -> None:
    """Copy finished results to `outdated/`. If that exists, it already holds the last good ones."""
    outdated, copy = folder / "outdated", folder / ".outdated"
    if outdated.exists() or not any((folder / name).exists() for name in _RESULTS):
        return
    try:
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(folder, copy, ignore=_WORK)
        if (original := submitted(folder) / "config.yaml").exists():  # a user may have edited the other
            shutil.copy(original, copy)
        _edit_report(copy, "<body>", _BANNER)
        copy.rename(outdated)
    except OSError as error:
        raise UserError(f"cannot keep the last results in {outdated}: {error}") from None


def settle(folder: Path) -> None:
    """After a complete run: drop the old results if the new ones include them, and otherwise keep them."""
    if not (outdated := folder / "outdated").exists():
        return
    new, old = submitted(folder) / "config.yaml", outdated / "config.yaml"
    if old.exists() and new.exists() and _has_only_grown(new, old):
        shutil.rmtree(outdated)
        return
    _edit_report(outdated, _BANNER, "<body>")
    name = file_digest(old)[:8] if old.exists() else uuid.uuid4().hex[:8]
    (kept := folder / "earlier" / name).parent.mkdir(exist_ok=True)
    shutil.rmtree(kept, ignore_errors=True)  # the same config's, from an earlier time
    outdated.rename(kept)
    notice(f"{folder} held the results of another config, which are now in {kept}")


def _has_only_grown(new_file: Path, old_file: Path) -> bool:
    """Whether the new config has every run and claim of the old one, and judges them by the same rules."""
    if file_digest(new_file) == file_digest(old_file):
        return True
    try:
        with warnings.catch_warnings(action="ignore", category=Notice):
            new, old = load_config([new_file]), load_config([old_file])
    except UserError:  # such as an MDP file that is gone
        return False
    terms = [
        (c.grid.seed, c.values.get("tuning"), c.study.rules.model_dump(exclude={"doublings"}))
        for c in (new, old)
    ]
    whole = {claim.id for claim in new.claims if not claim.section.partial}
    parts = {(claim.id, claim.section.partial) for claim in new.claims}
    return (
        terms[0] == terms[1]
        and new.grid.budget.precision <= old.grid.budget.precision
        and all(claim.id in whole or (claim.id, claim.section.partial) in parts for claim in old.claims)
        and all(_goes_on(new.grid.searches.get(name), search) for name, search in old.grid.searches.items())
        and all(_includes(new.grid.sweeps.get(name), sweep) for name, sweep in old.grid.sweeps.items())
    )


def _goes_on(new: MDPSearch | None, old: MDPSearch) -> bool:
    return (
        new is not None and new.keys | {"trials": 0} == old.keys | {"trials": 0} and new.trials >= old.trials
    )


def _includes(new: Sweep | None, old: Sweep) -> bool:
    if new is None or new.seeds < old.seeds or new.most_seeds < old.most_seeds:
        return False
    if (new.search, new.predict) != (old.search, old.predict):
        return False
    return {point.key for point in old.points} <= {point.key for point in new.points}


def _edit_report(folder: Path, old: str, new: str) -> None:
    if (report := folder / "report.html").exists():
        atomic.write_text(report, report.read_text("utf-8", "replace").replace(old, new, 1))
