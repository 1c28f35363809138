from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Chart, Finding, Series
from cooplsvi.claims.fitting import Axis, Fit, T, compare
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import ANY, Study

XI = Axis("xi", "deviation ξ", ("xi",), ("xi",))
BONUSES = {"enlarged β": True, "plain β": False}
REGRET = "worst-case group regret"

CLAIM = Claim(
    id="theorem-2",
    chapter="scaling",
    order=40,
    title="Theorem 2: agents whose MDPs differ a little",
    formulas=[
        r"\mathfrak{R}(T) = \tilde{O}\left(dH^2\left(dM\sqrt{S} + \sqrt{dMT}\right)\left(1 +"
        r" 2\xi\sqrt{dMT}\right)\right)"
    ],
    statement=(
        "If the agents' transitions and rewards differ by at most ξ, pooling their data costs an extra ξMT."
        " With ξ ∝ T^−a, regret grows at most like T to the power max(½, 1 − a)."
    ),
    method=(
        "A share ξ of each agent's bandit is private and favours an action of its own, so agents disagree"
        " about the best action once ξ is large beside the gap. The measured deviation equals ξ on every"
        " instance. Each agent's regret is exact in its own MDP. The theorem's β adds ξ√(dMT); the plain β"
        " runs for comparison. The control keeps ξ fixed and is judged against √T."
    ),
    limits=(
        "The bound is sublinear only if ξ shrinks as T grows. For a given set of agents ξ is fixed. If it"
        " changes some agent's best action, sharing can then lose to learning alone in the end."
    ),
)


@CLAIM.evidence
def shrinking_deviation(study: Study) -> Iterator[Finding]:
    decays = np.unique(study.runs("deviation-decay", xi=max, enlarged_bonus=ANY)["xi_decay"])
    for name, enlarged in BONUSES.items():
        where = {"xi": max, "enlarged_bonus": enlarged}
        fits = [
            Fit(
                "theorem-2",
                "deviation-decay",
                "regret",
                T,
                max(0.5, 1 - a),
                f"a = {a:g}, {name}",
                where=where | {"xi_decay": a},
            )
            for a in decays
        ]
        fixed = Fit("theorem-2", "deviation-fixed", "regret", T, 0.5, f"fixed ξ, {name}", "control", where)
        caption = f"Regret against T when ξ ∝ T^−a, with the {name}."
        yield from compare(study, f"theorem-2-T-{name.split()[0]}", caption, REGRET, *fits, fixed)


@CLAIM.evidence
def size_of_deviation(study: Study) -> Iterator[Finding]:
    fits = [
        Fit(
            "theorem-2",
            "deviation-size",
            "regret",
            XI,
            1,
            name,
            where={"xi": ANY, "enlarged_bonus": enlarged},
        )
        for name, enlarged in BONUSES.items()
    ]
    yield from compare(study, "theorem-2-xi", "Regret against ξ at a fixed T.", REGRET, *fits)


@CLAIM.evidence
def sharing_against_isolation(study: Study) -> Iterator[Finding]:
    where = {"xi": ANY, "agents": max, "episodes": max, "gap": max}
    shared, alone = (study.runs("sharing", **where, threshold=s) for s in (min, np.inf))
    ratios = (
        shared.groupby(["xi", "MT"])["regret"].mean() / alone.groupby(["xi", "MT"])["regret"].mean()
    ).unstack()
    ratios = ratios.iloc[:, -8:].replace(np.inf, np.nan).dropna()
    if ratios.empty or np.isinf(shared["S"].min()):
        return
    yield Chart(
        id="theorem-2-sharing",
        kind="heatmap",
        caption=(
            f"Regret with sharing over regret alone, at gap {shared['gap'].max():g} and M ="
            f" {shared['agents'].max()}. Sharing wins below 1."
        ),
        x_label="agent-episodes MT",
        y_label="deviation ξ",
        series=[Series.of(f"{xi:g}", row.index, row) for xi, row in ratios.iterrows()],
    )
    final = ratios.iloc[:, -1]
    wins, losses = (
        ", ".join(f"{xi:g}" for xi in part.index) or "none of those tried"
        for part in (final[final < 1], final[final >= 1])
    )
    yield (
        f"At MT = {ratios.columns[-1]:,}, sharing has the lower mean regret for ξ = {wins}, and learning"
        f" alone for ξ = {losses}."
    )
