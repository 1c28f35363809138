"""Translates a config of release 0.1 on loading. Nothing else in the package knows about that release.

Its configs have no `claims`. They list every experiment, with its gaps, under a name that a claim knows.
Such an experiment is a *stand-in*: the claim uses it in place of its own.
"""

from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from cooplsvi.analysis.claim import Claim
from cooplsvi.analysis.findings import Omission
from cooplsvi.analysis.study import Filter
from cooplsvi.config.choice import Choice, discover
from cooplsvi.errors import listed, notice
from cooplsvi.experiments.experiment import Budget, Sweep, expand
from cooplsvi.experiments.results import settings_columns

NAMES = frozenset(
    """
    audit-contexts audit-deviations audit-joint audit-parallel bayes bonus-proof bonus-scale contexts
    contexts-blind contexts-chi contexts-identical-blind contexts-k contexts-k-fixed-bonus deviation-decay
    deviation-fixed deviation-size frontier interacting interacting-alone joint-dimension joint-horizon
    joint-no-bonus joint-printed-trigger joint-random-start joint-readings joint-regret joint-syncs
    joint-syncs-always joint-syncs-dimension joint-syncs-horizon joint-syncs-other-trigger joint-threshold
    regret-bandit regret-bits regret-dimension regret-horizon regret-never-sync regret-no-bonus
    regret-threshold remark-2 remark-9 schedules sharing slack syncs syncs-agents syncs-always
    syncs-dimension syncs-horizon
    """.split()  # noqa: SIM905
)
# What makes a run the kind that a claim is about. For the last three, only whether they are set matters.
_KIND = (
    *("joint", "bonus_scale", "bonus_form", "enlarged_bonus", "schedule", "threshold_rule", "contexts"),
    *("learner", "replan", "starts"),
    *("exchange", "blind", "printed_trigger", "printed_bonus", "start", "file", "bonus_dimension", "xi"),
)


def translate(
    chosen: Choice | None, given: Mapping[str, Mapping], claim_sweep: Callable[[str], Sweep], budget: Budget
) -> tuple[Choice, dict[str, Mapping], dict[str, Filter | None]]:
    """The claims, the config's experiments in full, and the usable rows of those that replace a claim's."""
    whole = {name: keys for name, keys in given.items() if keys.keys() & {"family", "predict"}}
    own = {name for name, keys in whole.items() if expand(keys, budget, f"experiments.{name}").own_study}
    needed = {e.name for claim in chosen.claims for e in claim.experiments} if chosen else set()
    experiments, stand_ins = dict(given), {}
    for name in sorted((NAMES & needed if chosen else NAMES) & given.keys() - own):
        keys, claimed = given[name], claim_sweep(name)
        if name in needed and name not in whole:  # changes the claim's; a list of gaps replaces its search
            search = {"search": "none"} if claimed.points[0].source.hardness in keys else {}
            experiments[name] = {**claimed.keys, **search, **keys}
        stand_ins[name] = _stand_in(name, expand(experiments[name], budget, f"experiments.{name}"), claimed)
    choice = chosen or _choose_by_experiments(given.keys() - own)
    return _disclosed(choice, stand_ins), experiments, stand_ins


def _disclosed(choice: Choice, stand_ins: Mapping[str, Filter | None]) -> Choice:
    """Say in a notice, and in each section that is affected, whose experiment a verdict rests on."""
    used, unfit = ([name for name, keep in stand_ins.items() if bool(keep) == fit] for fit in (True, False))
    if used:
        notice(
            f"verdicts on the paper will rest on your own {_experiments(used)}. Under a name from release"
            " 0.1, an experiment takes the place of the one that a claim brings. Rename it to run both."
        )
    if unfit:
        notice(
            f"some checks of the paper are left out because of your own {_experiments(unfit)}. Under a name"
            " from release 0.1, an experiment takes the place of the one that a claim brings, but these"
            " settings do not suit the claim. Rename it to run both."
        )

    def noted(claim: Claim) -> Claim:
        names = sorted({experiment.name for experiment in claim.experiments}.intersection(used))
        note = (
            f"These verdicts rest on your own {_experiments(names)}, in place of what this claim would run."
        )
        return claim.with_note(note) if names else claim

    return choice._replace(claims=list(map(noted, choice.claims)))


def _experiments(names: list[str]) -> str:
    return f"experiment{'s' * (len(names) > 1)} {listed(names)}"


def _choose_by_experiments(names: Collection[str]) -> Choice:
    """The claims whose experiments are listed. Of the others, the bounds that apply to any run."""

    def part(claim: Claim) -> Claim | None:
        if claim.source != "runs" or any(e.name in NAMES and e.name in names for e in claim.experiments):
            return claim
        return claim.only(lambda evidence: not evidence.experiments) if names else None

    reason = "The config has no `claims`, and none of this claim's experiments."
    choice = Choice.of({claim: part(claim) for claim in discover()}, reason)
    for name in sorted(set(names) - NAMES):
        for near in get_close_matches(name, NAMES.difference(names), n=1, cutoff=0.88):
            choice.unchosen.append(Omission(subject=name, reason=f"No claim uses it. Did you mean {near}?"))
    return choice


def _stand_in(name: str, given: Sweep, claimed: Sweep) -> Filter | None:
    """Picks the rows of a config's experiment that can stand in for the claim's, if there are any."""
    wanted = pd.DataFrame(map(settings_columns, claimed.points))
    free = claimed.swept + ["start"] * (name in ("joint-dimension", "joint-horizon"))

    def keep(rows: pd.DataFrame) -> pd.DataFrame:
        for key in [key for key in _KIND if key not in free]:
            kind: Any = bool if key in _KIND[-3:] else lambda value: value
            rows = rows[rows[key].map(kind) == kind(wanted[key][0])]
        rows = rows[(rows["audit"] >= wanted["audit"][0]) & (rows["frontier"] >= wanted["frontier"][0])]
        if name == "joint-horizon" and "H" in rows:  # `rivals` has no decision at its last step
            rows = rows.assign(
                H=rows["H"].mask(rows["family"] == "rivals", np.sqrt(rows.eval("H * (H - 1)")))
            )
        return rows

    return keep if len(keep(pd.DataFrame(map(settings_columns, given.points)))) else None
