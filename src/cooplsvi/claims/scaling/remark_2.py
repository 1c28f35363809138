from collections.abc import Iterator

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.claims.fitting import Fit, M, T, compare, judge
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import Study, by_run

CLAIM = Claim(
    id="remark-2",
    chapter="scaling",
    order=30,
    title="Remark 2: a bounded number of syncs is enough",
    formulas=[
        r"S = \dfrac{T\,\ln(MT)}{dM^2} \quad \Rightarrow \quad n = O(dHM^3)",
        r"\mathfrak{R}(T) = \tilde{O}\left(d^{3/2}H^2\sqrt{MT}\right)",
    ],
    statement=(
        "If S grows with T, the number of syncs stops growing and regret keeps its √T rate. Agents that never"
        " sync pay M√T."
    ),
    method=(
        "Each T is a run of its own, because S depends on it. Putting this S into Lemma 1 gives n ≤ 2dHM +"
        " 4H, which is checked on each run."
    ),
    limits="This S needs T in advance.",
)


@CLAIM.evidence
def bounded_syncs(study: Study) -> Iterator[Finding]:
    tuned = {"threshold_rule": "remark-2"}
    syncs = Fit("remark-2", "remark-2", "syncs", T, 0, "the remark's S", where=tuned)
    fixed = syncs.control("fixed S", "regret-bandit", threshold_rule="fixed")
    rows = study.runs("remark-2", **tuned)
    yield from compare(study, "remark-2-syncs", "Syncs against T.", "syncs", syncs, fixed)
    regret = Fit("remark-2", "remark-2", "regret", T, 0.5, where=tuned)
    yield from compare(
        study, "remark-2-regret", "Regret against T, with the remark's S.", "worst-case group regret", regret
    )
    ratios = by_run(rows, rows["syncs"] / (2 * rows["d"] * rows["H"] * rows["agents"] + 4 * rows["H"]))
    yield inequality(
        ratios, statement="remark-2", check="remark-2-bound", quantity="syncs", title="n ≤ 2dHM + 4H"
    )


@CLAIM.evidence
def isolated_agents(study: Study) -> Iterator[Finding]:
    yield judge(study, Fit("remark-2", "regret-never-sync", "regret", M, 1, "never sync"))
