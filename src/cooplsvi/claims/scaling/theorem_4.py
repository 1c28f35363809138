from collections.abc import Iterator
from dataclasses import replace

from cooplsvi.analysis.findings import Finding, Table
from cooplsvi.claims.fitting import D, Fit, H, S, T, compare, judge
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import ANY, Study

DECISIONS = H._replace(label="√(H(H − 1))", columns=("decisions",))
JOINT = {"joint": True}
REGRET = "worst-case cumulative regret"

CLAIM = Claim(
    id="theorem-4",
    chapter="scaling",
    order=70,
    title="Theorem 4: agents that act together",
    formulas=[r"\mathfrak{R}_C(T) = \tilde{O}\left(d^{3/2}H^2\sqrt{ST}\right)"],
    statement=(
        "Agents with conflicting rewards weigh them at random in each episode. Their regret under those"
        " weights grows like √T, and syncing less often costs at most √S."
    ),
    method=(
        "Algorithm 2 runs on a hard family of rivals with uniform weights. Regret is the paper's maximum over"
        " start states, and the verdicts use the rule that the environment picks that worst start. A second"
        " fit draws starts at random and counts regret at the visited one. The controls are no bonus for T,"
        " the printed trigger for S, and the claim of no growth for d and H."
    ),
    limits=(
        "With a fixed start the paper's regret can be linear. Two features of the"
        " family inflate slopes at small sizes. The last step has no decision, so H(H − 1) stands for H², and"
        " we fit against its root. With few actions, regret grows faster than √A, so the fit in d needs many,"
        " and uses one agent to afford them."
    ),
)


@CLAIM.evidence
def in_episodes(study: Study) -> Iterator[Finding]:
    fit = Fit("theorem-4", "joint-regret", "regret", T, 0.5, "worst start", where=JOINT)
    visited = replace(
        fit.variant("random start", "joint-random-start", start="random"), quantity="visited_regret"
    )
    control = fit.control("no bonus", "joint-no-bonus", bonus_scale=0)
    yield from compare(study, "theorem-4-T", "Regret against T.", REGRET, fit, visited, control)


@CLAIM.evidence
def in_threshold(study: Study) -> Iterator[Finding]:
    fit = Fit("theorem-4", "joint-threshold", "regret", S, 0.5, where=JOINT)
    control = fit.control("printed trigger", "joint-printed-trigger", printed_trigger=True)
    yield from compare(study, "theorem-4-S", "Regret against S.", REGRET, fit, control)


@CLAIM.evidence
def in_dimension(study: Study) -> Iterator[Finding]:
    fit = Fit("theorem-4", "joint-dimension", "regret", D, 1.5, where=JOINT)
    yield from compare(study, "theorem-4-d", "Regret against d.", REGRET, fit, fit.overclaim(0))


@CLAIM.evidence
def in_horizon(study: Study) -> Iterator[Finding]:
    fit = Fit("theorem-4", "joint-horizon", "regret", DECISIONS, 2, where=JOINT)
    yield from compare(study, "theorem-4-H", "Regret against the horizon.", REGRET, fit, fit.overclaim(0))
    if (plain := judge(study, replace(fit, axis=H)).estimate) is not None:
        yield f"Against H itself the slope is {plain:.2f}, which includes the offset of the last step."


@CLAIM.evidence
def printed_readings(study: Study) -> Iterator[Finding]:
    runs = study.finals("joint-readings", **JOINT, audit=True, printed_trigger=ANY, printed_bonus=ANY)
    rows = [
        {
            "Trigger": "printed: log-ratio > S" if trigger else "ratio ≥ S",
            "Bonus": "printed: no root" if bonus else "with its root",
            "Syncs": group["syncs"].mean(),
            "Regret": group["regret"].mean(),
            "Episodes without optimism": f"{(group['pessimistic_episodes'] / group['t']).mean():.1%}",
            "Runs outside the confidence event": f"{(group['confidence'] > 1).sum()} of {len(group)}",
        }
        for (trigger, bonus), group in runs.groupby(["printed_trigger", "printed_bonus"])
    ]
    yield Table(
        caption=f"Where the pseudocode and the proof disagree: means at T = {runs['t'].max():,}.", rows=rows
    )
