from collections.abc import Iterator
from dataclasses import replace

from cooplsvi.analysis.findings import Chart, Finding, Series
from cooplsvi.claims.fitting import Axis, D, Fit, H, M, S, T, compare, guide, judge
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import Study, worst_regret

HEADLINE = "Regret √(MT)"
REGRET = "worst-case group regret"

CLAIM = Claim(
    id="theorem-1",
    chapter="scaling",
    order=10,
    title="Theorem 1: agents in copies of one MDP",
    formulas=[r"\mathfrak{R}(T) = \tilde{O}\left(dH^2\left(dM\sqrt{S} + \sqrt{dMT}\right)\right)"],
    statement=(
        "M agents that share data now and then lose about as much, in total, as one agent that plays all MT"
        " episodes."
    ),
    method=(
        "Algorithm 1 runs at the theorem's β on two hard families, over a fixed grid of gaps. Regret is"
        " exact. At each point we average over seeds, take the worst gap, and fit that envelope. The controls"
        " are agents that never sync and agents without a bonus."
    ),
    limits=(
        "A tight exponent means that this algorithm reaches the bound's rate on these families. It is no"
        " lower bound for other algorithms, and no proof for other MDPs. In S the bound is flat until M√S"
        " dominates, so one exponent summarises a bend."
    ),
)


@CLAIM.evidence
def in_episodes(study: Study) -> Iterator[Finding]:
    fit = Fit("theorem-1", "regret-bandit", "regret", T, 0.5, "bandit family", headline=HEADLINE)
    others = (
        fit.variant("bits family", "regret-bits"),
        fit.control("no bonus", "regret-no-bonus", bonus_scale=0),
    )
    yield from compare(study, "theorem-1-T", "Regret against T.", REGRET, fit, *others)


@CLAIM.evidence
def in_agents(study: Study) -> Iterator[Finding]:
    fit = Fit("theorem-1", "regret-bandit", "regret", M, 0.5, "bandit family", headline=HEADLINE)
    others = fit.variant("bits family", "regret-bits"), fit.control("never sync", "regret-never-sync")
    yield from compare(study, "theorem-1-M", "Regret against M.", REGRET, fit, *others)


def collapse(study: Study, family: str) -> Iterator[Finding]:
    """regret ∝ M^a·(MT)^b. The curves of all M collapse onto one if a = 0."""
    keys = ("agents", "episodes")
    fit = Fit(
        "theorem-1",
        f"regret-{family}",
        "regret",
        Axis("T", "", ("MT", "agents"), keys),
        0.5,
        f"joint fit, {family}",
    )
    yield (pooled := judge(study, fit))
    yield judge(
        study,
        replace(fit, axis=Axis("M", "", ("agents", "MT"), keys), predicted=0, label=f"at fixed MT, {family}"),
    )
    if pooled.points:
        worst = worst_regret(study.runs(fit.experiment), "agents", "MT")
        curves = [Series.of(f"M = {m}", worst[m].index, worst[m]) for m in worst.index.unique("agents")]
        yield Chart(
            id=f"theorem-1-collapse-{family}",
            caption=f"Regret against MT for each M on the {family} family, burn-in included.",
            x_label="agent-episodes MT",
            y_label=REGRET,
            series=[*curves, guide(pooled.points, 0.5)],
        )


CLAIM.evidence(lambda study: collapse(study, "bandit"))
CLAIM.evidence(lambda study: collapse(study, "bits"))


@CLAIM.evidence
def in_threshold_dimension_and_horizon(study: Study) -> Iterator[Finding]:
    for experiment, axis, predicted in (
        ("regret-threshold", S, 0.5),
        ("regret-dimension", D, 1.5),
        ("regret-horizon", H, 2),
    ):
        fit = Fit("theorem-1", experiment, "regret", axis, predicted)
        yield from compare(
            study, f"theorem-1-{axis.variable}", f"Regret against {axis.variable}.", REGRET, fit
        )
