"""Finds the claims.

Any module below this package may create a `Claim` and attach evidence to it. A piece of evidence is a
function of the `Study` that yields checks, charts, tables and sentences. If it asks for an experiment that
the grid does not have, it ends there, and a claim without findings is left out of the report.
"""

import importlib
import itertools
import pkgutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from cooplsvi import claims
from cooplsvi.analysis.findings import Finding, Section
from cooplsvi.claims.study import Absent, Study

Evidence = Callable[[Study], Iterable[Finding]]


class Claim:
    """`source` is "runs" or the computation that enables it. The other arguments are a Section's texts."""

    def __init__(self, source: str = "runs", **texts: Any):
        self.source, self.section, self._evidence = source, Section(**texts), list[Evidence]()

    def evidence(self, function: Evidence) -> Evidence:
        self._evidence.append(function)
        return function

    def examine(self, study: Study) -> Section | None:
        found: list[list[Finding]] = [[] for _ in self._evidence]
        for function, findings in zip(self._evidence, found, strict=True):
            with suppress(Absent):
                for finding in function(study):
                    findings.append(finding)
        section = self.section.with_findings(list(itertools.chain(*found)))
        section.partial = not all(found)
        return section if any(found) else None


def discover() -> list[Claim]:
    modules = [
        importlib.import_module(found.name)
        for found in pkgutil.walk_packages(claims.__path__, f"{claims.__name__}.")
    ]
    return list(
        dict.fromkeys(
            value for module in modules for value in vars(module).values() if isinstance(value, Claim)
        )
    )


def examine(study: Study, source: str) -> list[Section]:
    from cooplsvi.claims.own_experiments import describe  # it builds on this module

    sections = [claim.examine(study) for claim in discover() if claim.source == source]
    if source == "runs":
        sections += [describe(name).examine(study) for name in study.unclaimed()]
    return [section for section in sections if section]
