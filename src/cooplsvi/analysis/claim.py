"""What a claim is.

A claim is one module under `claims/`, which creates a `Claim` with the texts of its section in the report.
It then declares the `Experiment`s that it needs, and attaches its evidence in the report's order:

- `compare` takes predicted exponents and their controls, and gives a check for each and a chart;
- `evidence` decorates a function of the `Study` that yields checks, charts, tables and sentences.

An experiment runs if a chosen claim's evidence names it. Evidence that cannot be judged raises `NotJudged`,
and is listed with that reason. Text that depends on a result is yielded, never written into the `Claim`.
"""

import copy
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from cooplsvi.analysis.comparison import compare
from cooplsvi.analysis.findings import Finding, Omission, Section
from cooplsvi.analysis.prediction import Fit
from cooplsvi.analysis.study import NotJudged, Study
from cooplsvi.experiments.experiment import Experiment

Findings = Callable[[Study], Iterable[Finding]]


class Evidence(NamedTuple):
    name: str
    findings: Findings
    experiments: tuple[Experiment, ...]
    headline: bool = False


class Claim:
    """`source` is "runs", or names the job for evidence that needs none. The rest are a Section's texts."""

    def __init__(self, source: str = "runs", **texts: Any):
        self.source, self.section, self._evidence = source, Section(**texts), list[Evidence]()

    @property
    def id(self) -> str:
        return self.section.id

    @property
    def experiments(self) -> list[Experiment]:
        return [experiment for evidence in self._evidence for experiment in evidence.experiments]

    def compare(self, chart_id: str, caption: str, y_label: str, *fits: Fit) -> None:
        def findings(study: Study) -> Iterable[Finding]:
            return compare(study, chart_id, caption, y_label, *fits)

        experiments = tuple(fit.experiment for fit in fits)
        self._evidence.append(Evidence(chart_id, findings, experiments, any(fit.headline for fit in fits)))

    def evidence(self, *experiments: Experiment, name: str = "") -> Callable[[Findings], Findings]:
        def attach(function: Findings) -> Findings:
            subject = f"{self.id}: {name or function.__name__.replace('_', ' ')}"
            self._evidence.append(Evidence(subject, function, experiments))
            return function

        return attach

    def only(self, wanted: Callable[[Evidence], bool]) -> "Claim | None":
        """The same claim with part of its evidence, if any is left."""
        part = copy.copy(self)
        part._evidence = list(filter(wanted, self._evidence))
        part.section = self.section.model_copy(update={"partial": part._evidence != self._evidence})
        return part if part._evidence else None

    def with_note(self, note: str) -> "Claim":
        """The same claim, with this sentence before its findings."""
        noted = copy.copy(self)
        noted._evidence = [Evidence(self.id, lambda _: [note], ()), *self._evidence]
        return noted

    def examine(self, study: Study) -> Section:
        found: list[Finding] = []
        for name, findings, experiments, _ in self._evidence:
            try:
                for finding in findings(study.restricted_to(experiments)):
                    found.append(finding)
            except NotJudged as reason:
                found.append(Omission(subject=name, reason=str(reason)))
        return self.section.with_findings(found)
