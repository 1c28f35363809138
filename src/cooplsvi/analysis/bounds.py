"""Checks an explicit bound on every run of the grid that it applies to."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from cooplsvi.analysis.findings import Check
from cooplsvi.analysis.study import NotJudged, Study, by_run, evaluated
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.errors import listed

Column = Callable[[pd.DataFrame], pd.Series]


def on_every_run(study: Study, applies: str, bounds: Sequence[tuple[Column, dict[str, Any]]]) -> list[Check]:
    """`applies` is a pandas query. Each bound is its left/right ratio, with the names of its check."""
    ratios: list[list[pd.Series]] = [[] for _ in bounds]
    users: list[str] = []  # the experiments that no claim asked for
    for table in study.every_table():
        if len(rows := table[evaluated(table, applies)]):
            users += {rows["experiment"].iloc[0]} - study.claimed.keys()
            for found, (ratio, _) in zip(ratios, bounds, strict=True):
                found.append(by_run(rows, ratio(rows)))
    if not ratios[0]:
        raise NotJudged("The grid has no run that this bound applies to.")
    checks = [inequality(pd.concat(found), **names) for found, (_, names) in zip(ratios, bounds, strict=True)]
    for check in checks if users else ():
        check.reason += f" The runs include those of your own {listed(users)}."
    return checks
