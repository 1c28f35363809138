from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.claims.bounds import on_every_run
from cooplsvi.claims.fitting import Axis, Fit, M, T, compare
from cooplsvi.claims.fitting.guards import burning_in
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import ANY, Study, worst_regret
from cooplsvi.mdp import contexts, families, planning

K = Axis("k", "d + k", ("d",), ("k",))
CHI = Axis("chi", "the features' rank, d + χ − 1", ("rank",), ("chi",))
ADDITIVE = {"contexts": "additive"}
REGRET = "worst-case group regret"

CLAIM = Claim(
    id="theorem-3",
    chapter="scaling",
    order=50,
    title="Theorem 3: agents with known contexts",
    formulas=[
        r"\mathfrak{R}(T) = \tilde{O}\left((d+k)H^2\left(M(d+\chi)\sqrt{S} + \sqrt{(d+\chi)MT}\right)\right)"
    ],
    statement=(
        "Each agent's MDP is shifted by a known context of k numbers. The data costs only the contexts' rank"
        " χ, and k enters through β alone."
    ),
    method=(
        "Algorithm 3 runs on bandits mixed with a context's own transitions and rewards. The contexts fill"
        " all k coordinates and have rank χ, which is checked on each instance. Exponents are fitted against"
        " d + k, and against the features' rank d + χ − 1: φ and κ share the constant direction. With β held"
        " fixed, k should cost nothing in regret, syncs or the log-determinant. The control claims the same"
        " of χ."
    ),
    limits=(
        "In Definition 2 a context adds the same amount to the value of every action, so all agents have the"
        " same optimal policies. A learner that ignores contexts is therefore not bound to fail, and is no"
        " control here. Uncertainty about a context also widens all actions' bonuses alike, so regret need"
        " not rise with χ."
    ),
)


@CLAIM.evidence
def in_episodes_and_agents(study: Study) -> Iterator[Finding]:
    fit = Fit("theorem-3", "contexts", "regret", T, 0.5, "Algorithm 3", where=ADDITIVE)
    blind = replace(fit.variant("ignoring contexts", "contexts-blind", blind=True), statement="definition-2")
    yield from compare(study, "theorem-3-T", "Regret against T, with additive contexts.", REGRET, fit, blind)
    yield from compare(study, "theorem-3-M", "Regret against M.", REGRET, replace(fit, axis=M, label=""))


@CLAIM.evidence
def in_length_and_rank(study: Study) -> Iterator[Finding]:
    fixed = Fit(
        "theorem-3",
        "contexts-k-fixed-bonus",
        "regret",
        K,
        0,
        "fixed β",
        where=ADDITIVE | {"bonus_dimension": ANY},
    )
    stated = Fit("theorem-3", "contexts-k", "regret", K, 1, "the theorem's β", where=ADDITIVE)
    in_chi = Fit("theorem-3", "contexts-chi", "regret", CHI, 0.5, where=ADDITIVE)
    yield from compare(study, "theorem-3-k", "Regret against d + k, at a fixed χ.", REGRET, stated, fixed)
    yield from compare(
        study, "theorem-3-chi", "Regret as χ grows, at a fixed k and so a fixed β.", REGRET, in_chi
    )
    for quantity, column, predicted in ("syncs", "syncs", 0.5), ("log_det", "log_det_max", 1):
        along_k = replace(
            fixed,
            quantity=quantity,
            column=column,
            label="fixed χ and β",
            axis=K._replace(label="d + k, or the rank d + χ − 1"),
        )
        along_chi = replace(in_chi, quantity=quantity, column=column, label="fixed k", predicted=predicted)
        name = "Syncs" if quantity == "syncs" else "The log-determinant"
        caption = f"{name} as k grows with χ fixed, and as χ grows with k fixed. β is constant on each curve."
        fits = along_k, along_chi, along_chi.overclaim(0)
        yield from compare(
            study, f"theorem-3-{quantity.replace('_', '-')}", caption, quantity.replace("_", " "), *fits
        )


@CLAIM.evidence
def log_determinant(study: Study) -> Sequence[Finding]:
    def printed(rows: pd.DataFrame) -> pd.Series:
        return rows["log_det_max"] / ((rows["d_plus_chi"] + 1) * np.log(rows["MT"]))

    def sharp(rows: pd.DataFrame) -> pd.Series:
        return rows["log_det_max"] / (rows["d_plus_chi"] * np.log1p(rows["MT"] / rows["d_plus_chi"]))

    names = {"statement": "lemma-14", "quantity": "log_det"}
    bounds = [
        (
            printed,
            names | {"check": "lemma-14-bound", "title": "ln det Λ ≤ (d + 1 + χ)·ln(MT), on every run"},
        ),
        (
            sharp,
            names | {"check": "lemma-14-sharper-bound", "title": "ln det Λ ≤ r·ln(1 + MT/r), with r = d + χ"},
        ),
    ]
    return on_every_run(study, "contexts == 'additive' and not blind and MT > 1", bounds)


@CLAIM.evidence
def overhead_for_identical_agents(study: Study) -> Iterator[Finding]:
    aware = study.finals("contexts-k", **ADDITIVE, chi=1, agents=max)
    blind = study.finals(
        "contexts-identical-blind", **ADDITIVE, chi=1, blind=True, agents=aware["agents"].max()
    )
    overhead = worst_regret(aware, "k") / worst_regret(blind)
    k, d = overhead.index.to_numpy(), blind["d"].max()
    ratios = (overhead / ((1 + k / d) * np.sqrt(1 + 1 / d))).rename(lambda length: f"k = {length}")
    if blind["t"].max() == aware["t"].max() and np.isfinite(ratios).all():
        title = "overhead for identical agents ≤ (1 + k/d)·√(1 + 1/d)"
        check = inequality(
            ratios, statement="remark-4", check="remark-4-overhead", quantity="regret", title=title
        )
        if burning_in(aware, ["k"]).any():
            check.verdict, check.reason = (
                "inconclusive",
                "Still in burn-in, where any two learners lose about the same.",
            )
        yield check
        factors = ", ".join(f"{factor:.2f} at k = {length}" for length, factor in overhead.items())
        yield f"For identical agents, Algorithm 3's worst-case regret is Algorithm 1's times {factors}."


@CLAIM.evidence
def contexts_cannot_change_the_best_action(study: Study) -> Iterator[Finding]:
    study.runs("contexts", **ADDITIVE)
    rng, spreads = study.rng(), {}
    for n in range(50):
        model = contexts.additive(
            rng, families.dense(rng, states=5, actions=4, dimension=4, horizon=5), k=3, chi=2
        )
        first, second = (
            planning.optimal_q(mdp.transitions, mdp.rewards) for mdp in map(model.in_context, range(2))
        )
        spreads[f"random instance {n}"] = np.ptp(first - second, axis=(1, 2)).max() / 1e-9
    title = "two agents' Q* differ by a constant at each step, to within 10⁻⁹"
    yield (
        check := inequality(
            spreads,
            statement="definition-2",
            check="definition-2-same-policies",
            quantity="q_spread",
            title=title,
        )
    )
    if check.verdict == "holds":
        yield (
            f"Confirmed on {len(spreads)} random instances: additive contexts leave every agent the same"
            " optimal policies."
        )
