"""Theorem 3 and Lemma 17: an additive fit carries other agents' bonuses into an action, with a minus sign."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cooplsvi.analysis.findings import Chart, Finding, Series, Table
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import exact_exponent, inequality
from cooplsvi.claims.errors.assumptions import definition_2, halves
from cooplsvi.claims.errors.contexts import AMENDMENT, REPAIR, plan
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.learners.runner import make_runner
from cooplsvi.learners.settings import BonusForm, beta_at, theorem_beta
from cooplsvi.learners.sync_rules import PAPERS
from cooplsvi.mdp import contexts
from cooplsvi.mdp.linear import LinearMDP

AGENTS, HORIZON, GAP = 3, 2, 0.25
CHOICE, GOOD = 3, 1  # the state with a decision, and its better action
STARTS = (0, 0, 1), (0, 1, 2), (CHOICE, 1, 2)  # of each agent, in the three phases
LENGTHS = [2**16, 2**17, 2**18]

CLAIM = error(
    0,
    "theorem-3",
    "false as printed",
    about=["theorem-3", "lemma-17"],
    harm="unproved",
    amendment=AMENDMENT,
    scope="with linear regret, if the starts change over time",
    title="Theorem 3 and Lemma 17: three agents lose optimism, and regret is linear",
    formulas=[r"Q - Q^{*} \approx \left(\sqrt{2} - 2\right)\beta/\sqrt{n} \quad \mathrm{for}\ T \gg n"],
    statement=(
        "Lemma 17 says that Algorithm 3's Q is at least Q*, and Theorem 3 bounds its regret by Õ(√T), for"
        " starts that the environment picks as it likes."
    ),
    method=(
        "Three agents with one-hot contexts share one MDP, with H = 2. States a, b and c have one-hot"
        " features and never change, and c pays ¼ at the first step. In a fourth state, one action has a's"
        " features and the other has c's. The agents start in (a, a, b) for n = β² episodes, with the last"
        " episode's β, and then in (a, b, c). From episode T/2 on, agent 1 starts in the fourth state."
    ),
    derivation=[
        "Agent 1 has never tried c, so an additive fit takes (1, c) = (1, a) − (2, a) + (2, b) − (3, b) +"
        " (3, c). Each target holds the next step's bonus. That is β/√n in the two pairs with a minus sign,"
        " and next to nothing in the others. The estimate is thus 2β/√n too low, while variances add, so"
        " its own bonus is only √2·β/√n. At n = β² the shortfall exceeds the gap of ¼.",
        "Agent 1 therefore never takes c, nothing corrects the estimate, and regret is T/8. A larger"
        " constant in β only raises n, which stays logarithmic in T. No target reaches its cap in the"
        " second half, so the same happens with clipping and without.",
    ],
    repair=REPAIR,
    limits=(
        "The starts are fixed in advance, but they change over time, which the paper allows. With independent"
        " random starts we know no linear regret, and the fits of Theorem 3 use those. The bonus is the norm"
        " in Λ⁻¹, as in the proofs."
    ),
)


def shared_mdp() -> LinearMDP:
    features = np.eye(3)[[[0, 0], [1, 1], [2, 2], [0, 2]]]
    return LinearMDP(features, [np.eye(3, 4)] * HORIZON, np.outer([1, 0], [0, 0, GAP]), np.eye(4)[CHOICE])


def additive() -> contexts.ContextualMDP:
    """φ has three quarters of the squared norm, and an idle coordinate that keeps ‖μ(S)‖ within √d."""
    mdp, (a, b) = shared_mdp(), np.sqrt([0.75, 0.25])
    kappa, same, idle = b * np.eye(AGENTS), (0, 0), (0, 1 + AGENTS)
    features = np.pad(a * mdp.features, [same, same, (0, 1)])
    measures, weights = np.pad(mdp.measures, [same, idle, same]), np.pad(mdp.reward_weights, [same, idle])
    return contexts.ContextualMDP(features, kappa, measures / a, weights / a, mdp.start)


class Outcome(NamedTuple):
    """Agent 1's plan for the better action in the last episode, and the group's regret."""

    first_phase: int
    estimate: float
    bonus: float
    largest_target: float
    regret: float

    @property
    def shortfall(self) -> float:
        """Above 1 exactly if Q < Q*."""
        return (GAP - self.estimate) / self.bonus


def play(model: contexts.MDPsByContext, episodes: int, seed: int, form: BonusForm = "theorem") -> Outcome:
    beta = theorem_beta(model.dimension, HORIZON, AGENTS, form=form)
    n = int(np.ceil(beta_at(beta, episodes) ** 2))
    starts = dict(zip((1, n + 1, episodes // 2 + 1), STARTS, strict=True))
    learner = make_runner([model.lifted(AGENTS)], [seed], 1, beta, PAPERS, starts=starts)
    learner.advance(episodes - 1)
    (trace,) = learner.record(episodes)
    q, bonus = trace.q[0, 0], beta_at(beta, episodes) * trace.widths[0, 0, 0, CHOICE, GOOD]
    targets = q[1].reshape(AGENTS, -1, 2)[range(AGENTS), STARTS[:2]]
    return Outcome(n, q[0, CHOICE, GOOD] - bonus, bonus, targets.max(), learner.totals()["regret"].item())


def always_syncing(episodes: int, own: int | None) -> float:
    """The regret at S = 0. The kernel has no repaired targets, so the run is kept as visits to a, b and c."""
    model = additive()
    beta = theorem_beta(model.dimension, HORIZON, AGENTS)
    base, context = halves(model)
    base, n = base._replace(features=base.features[:6:2]), np.ceil(beta_at(beta, episodes) ** 2)
    visits, regret = n * np.eye(3)[list(STARTS[0])] + (episodes // 2 - n) * np.eye(3), 0.0
    for t in range(episodes // 2 + 1, episodes + 1):
        found = plan(base, context, visits, beta_at(beta, t), cap=1, own=own)
        worse, _, better = (found.estimate + found.bonus)[0]
        visits += np.eye(3)[[2 * int(better > worse), 1, 2]]
        regret += GAP * (better <= worse)
    return regret


def closed_form(n: int, episodes: int) -> float:
    """The shortfall, when the three frequent pairs have about T samples each."""
    share = n / episodes
    return float((2 - 3 * np.sqrt(share)) / np.sqrt(2 + 3 * share))


@CLAIM.evidence()
def three_phases(study: Study) -> Iterator[Finding]:
    model, seed, length = additive(), study.grid.seed, LENGTHS[-1]
    runs = [play(model, episodes, seed) for episodes in LENGTHS]
    larger = play(model, length, seed, "proof")
    product = play(contexts.interacting([shared_mdp()] * AGENTS, k=AGENTS), length, seed)
    assumptions = definition_2(*halves(model)) | {
        "no target reaches its cap": max(run.largest_target for run in [*runs, larger]) < 1
    }
    regrets = [run.regret for run in runs]
    names = printed("theorem-3", "regret", "√T for any starts, in real runs")
    yield meeting(assumptions, exact_exponent(LENGTHS, regrets, "T", 0.5, study.rules.tolerance, **names))
    names |= {"check": "theorem-3-regret-in-T-any-starts", "role": "claim", "printed": 0.5}
    names |= {"title": "regret in T, any starts, the trivial bound", "settles": "T, any starts"}
    yield meeting(assumptions, exact_exponent(LENGTHS, regrets, "T", 1, study.rules.tolerance, **names))
    names = corrected("theorem-3", "regret", "regret ≤ √(MT) in the same run with φ ⊗ κ")
    yield inequality(
        {f"a regret of {product.regret:,.0f}": product.regret / np.sqrt(AGENTS * length)}, **names
    )

    regret = always_syncing(LENGTHS[0], own=0)
    names = corrected("theorem-3", "regret", "regret ≤ √(MT) with the agent's own V, at S = 0", "own")
    yield inequality({f"a regret of {regret:,.0f}": regret / np.sqrt(AGENTS * LENGTHS[0])}, **names)

    case = f"the lemma's β, where the closed form gives {closed_form(larger.first_phase, length):.3g}"
    names = printed("lemma-17", "optimism", "Q* − estimate ≤ bonus, in a real run")
    yield meeting(assumptions, inequality({case: larger.shortfall}, **names))

    cases = {"(φ, κ), the theorem's β": runs[-1], "(φ, κ), the proofs' β": larger, "φ ⊗ κ": product}
    rows: list[dict[str, str | float]] = [
        {
            "Run": case,
            "n": run.first_phase,
            "Estimate": run.estimate,
            "Bonus": run.bonus,
            "Regret": run.regret,
        }
        for case, run in cases.items()
    ]
    yield Table(
        caption=f"Agent 1's better action, where Q* = {GAP:g}, at T = {length:,} and S = 1.", rows=rows
    )
    yield Chart(
        id="error-theorem-3",
        caption="Regret of real runs of Algorithm 3 on the three agents' example.",
        x_label="episodes T",
        y_label="group regret",
        series=[
            Series.of("measured", LENGTHS, regrets),
            Series.of(
                "slope 0.5", LENGTHS, regrets[0] * np.sqrt(np.divide(LENGTHS, LENGTHS[0])), style="guide"
            ),
        ],
    )
