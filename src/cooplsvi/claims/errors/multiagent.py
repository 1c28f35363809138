"""Statements about multi-agent MDPs: their regret, their optimal policies and their norms."""

from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding, Table
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import exact_exponent, inequality
from cooplsvi.claims.errors.assumptions import definition_5, joint_norms
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.claims.proofs.scalarisation import domination_ratio
from cooplsvi.learners.compiled.joint import JointLearner
from cooplsvi.learners.preferences import Dirichlet
from cooplsvi.learners.settings import JointRules, theorem_beta
from cooplsvi.mdp import families, pareto, planning
from cooplsvi.mdp.families.dense_joint import dense_joint
from cooplsvi.mdp.multiagent import MultiAgentMDP


def normalised(mdp: MultiAgentMDP) -> MultiAgentMDP:
    """The same MDP within Definition 5's printed norms: Φ is scaled down, and idle coordinates are added."""
    scale, *ratios = joint_norms(mdp).values()
    d1 = mdp.reward_dimension
    idle = [
        max(0, int(np.ceil(size * (scale * ratio) ** 2)) - size)
        for size, ratio in zip((d1, mdp.dimension - d1), ratios, strict=True)
    ]
    same = 0, 0
    return MultiAgentMDP(
        np.pad(mdp.features[..., :d1], [same, same, same, (0, idle[0])]) / scale,
        np.pad(mdp.features[:, :, 0, d1:], [same, same, (0, idle[1])]) / scale,
        np.pad(mdp.reward_weights[:, :d1], [same, (0, idle[0])]) * scale,
        np.pad(mdp.measures[:, d1:], [same, (0, idle[1]), same]) * scale,
        mdp.start,
    )


THEOREM_4 = error(
    5,
    "theorem-4",
    "false as printed",
    about=["theorem-4"],
    harm="needs repair",
    amendment="Count regret from the state where each episode really starts.",
    title="Theorem 4 counts regret at starts that are never visited",
    statement=(
        "The paper's cumulative regret takes, in every episode, the largest regret over all start states."
        " But the environment picks the start that actually occurs, and it may never pick some of them."
    ),
    method=(
        "Take two agents, H = 1 and two states, and always start in the first. The second state is never"
        " seen, so its best action stays a guess, and the regret there grows linearly in T."
    ),
    repair=(
        "Count regret at the start that is visited. Or keep the definition, and let the environment always"
        " pick the start with the largest regret."
    ),
    limits=(
        "The proof follows the visited path, so it fits either repair. Only the second repair also bounds"
        " Proposition 3's Bayes regret. We read the theorem for S ≥ 1."
    ),
    proviso="for regret from the states where the episodes really start",
    where="Theorem 4 (Section 4.6), with the definition of cumulative regret (Section 4.3)",
)


@THEOREM_4.evidence()
def fixed_start(study: Study) -> Iterator[Finding]:
    rewards = [[[[1, 1], [0, 0]]] * 2]
    mdp = normalised(MultiAgentMDP.from_tables(np.full((1, 2, 2, 2), 0.5), rewards, [1, 0]))
    lengths, beta = [2**12, 2**16, 2**20], theorem_beta(mdp.dimension, mdp.horizon, mdp.agents)

    def curve(column: str, worst_start: bool) -> list[float]:
        learner = JointLearner(
            mdp, study.grid.seed, JointRules(2, worst_start=worst_start), beta, Dirichlet()
        )
        regrets = []
        for length in lengths:
            learner.advance(length)
            regrets.append(learner.totals()[column].item())
        return regrets

    rule = "T", 0.5, study.rules.tolerance
    names = printed("theorem-4", "regret", "√T for any starts")
    yield meeting(definition_5(mdp), exact_exponent(lengths, curve("regret", False), *rule, **names))
    names = corrected("theorem-4", "regret", "at the visited start", "visited")
    yield exact_exponent(lengths, curve("visited_regret", False), *rule, **names)
    names = corrected("theorem-4", "regret", "the worst start is visited", "worst")
    yield exact_exponent(lengths, curve("regret", True), *rule, **names)


DEFINITION_4 = error(
    70,
    "definition-4",
    "our reading",
    about=["definition-4"],
    title="Definition 4's aside: a policy that is best for one agent can be dominated",
    statement=(
        "The definition says that policies are Pareto-optimal if they maximise “any agent's individual"
        " reward as well as the average reward”. If maximising one agent's reward is meant to be enough,"
        " that needs the optimum to be unique, which the paper assumes only later."
    ),
    method=(
        "Two actions pay the agents (1, 0) and (1, 1). Both are best for the first agent, but the second"
        " action dominates the first."
    ),
    repair="Break ties by the other agents' values, or keep all weights positive.",
    limits=(
        "No theorem is affected. Proposition 2 is not refuted, because the text before it takes the optimal"
        " policy to be unique."
    ),
)


@DEFINITION_4.evidence()
def tie_for_one_agent(study: Study) -> Iterator[Finding]:
    mdp = normalised(MultiAgentMDP.from_tables(np.ones((1, 1, 2, 1)), [[[[1, 0], [1, 1]]]], [1]))
    values = mdp.value_vectors(pareto.all_policies(mdp))
    best = {"the policy is best for agent 1": np.isclose(values[0, 0, 0], values[:, 0, 0].max())}
    names = printed("definition-4", "value", "every policy that is best for one agent is undominated")
    check = inequality({"rewards (1, 0)": domination_ratio(values[0], values)}, **names)
    yield meeting(definition_5(mdp) | best, check)
    ratios = {
        f"υ₂ = {second:g}": domination_ratio(
            mdp.value_vectors(mdp.optimal_policy([1 - second, second])), values
        )
        for second in (1e-6, 0.5, 1 - 1e-6)
    }
    yield inequality(ratios, **corrected("proposition-2", "value", "for positive weights, despite the tie"))


PROPOSITION_1 = error(
    320,
    "proposition-1",
    "slip of notation",
    about=["proposition-1"],
    title="Proposition 1 has the wrong step's V",
    statement=(
        "The Bellman equation for Q* at step h is printed with V* of the same step h on its right side."
    ),
    method="At the last step Q* is the reward alone, but the printed right side adds a value to it.",
    repair="Write V* of step h + 1.",
    limits="No theorem is affected, because Lemma 25 uses step h + 1.",
)


@PROPOSITION_1.evidence()
def wrong_step(study: Study) -> Iterator[Finding]:
    mdp, weights = normalised(dense_joint(study.rng(), 2, 2, 1, 4, horizon=2)), np.array([0.5, 0.5])
    rewards, values = mdp.scalarised(weights), np.zeros((mdp.horizon + 1, mdp.states))
    for h in range(mdp.horizon):  # With one action, V* is a sum along the paths.
        reached = np.eye(mdp.states)
        for later in range(h, mdp.horizon):
            values[h] += reached @ rewards[later, :, 0]
            reached = reached @ mdp.transitions[later, :, 0]

    def mismatch(shift: int) -> dict[str, float]:
        ratios = [
            (rewards[h] + planning.expected(mdp.transitions[h], values[h + shift]))[:, 0] / values[h]
            for h in range(mdp.horizon)
        ]
        return {f"step {h}": max(ratio.max(), 1 / ratio.min()) for h, ratio in enumerate(ratios, start=1)}

    check = inequality(mismatch(0), **printed("proposition-1", "value", "both sides agree, with step h"))
    yield meeting(definition_5(mdp), check)
    yield inequality(mismatch(1), **corrected("proposition-1", "value", "both sides agree, with step h + 1"))


DEFINITION_5 = error(
    410,
    "definition-5",
    "our reading",
    about=["definition-5"],
    title="Definition 5: ‖Φ‖ ≤ 1 forces d₂ ≥ M, so we take the appendix's norms",
    statement=(
        "The feature matrix Φ has one column for each agent, with d₁ reward features and d₂ transition"
        " features. The definition asks for ‖Φ‖ ≤ 1, ‖θ‖ ≤ √d₁ and ‖μ(S)‖ ≤ √d₂. The appendix instead works"
        " with ‖Φ‖ ≤ √M, and with √d for both other limits."
    ),
    method=(
        "All M columns of Φ hold the same transition features, and probabilities sum to 1, so ‖Φ‖ ≥ √(M/d₂)."
        " The printed limit therefore rules out any MDP with more agents than features. Our families follow"
        " the appendix: each column has norm at most 1. The table shows where they exceed the printed"
        " limits."
    ),
    repair=(
        "Ask for ‖Φ‖ ≤ √M. Or keep the printed limits, which any such MDP meets after scaling Φ down and"
        " adding unused coordinates, at a larger d."
    ),
    limits=(
        "The choice matters for Theorem 4. Under the printed limits, its d hides a factor of up to M. Under"
        " the appendix's, its regret grows like √M at a fixed d, which the printed bound does not show."
    ),
)


@DEFINITION_5.evidence()
def shipped_families(study: Study) -> Iterator[Finding]:
    joint = {name: family for name, family in families.shipped().items() if family.joint}
    mdps = {
        name: family.build(
            study.rng(),
            agents=3,
            horizon=2,
            **dict.fromkeys({"states", "actions"} & family.parameters.keys(), 2),
        )
        for name, family in joint.items()
        if "file" not in family.parameters
    }
    rows = [
        {
            "Family": name,
            **joint_norms(mdp),
            "d": mdp.dimension,
            "d within the limits": normalised(mdp).dimension,
        }
        for name, mdp in mdps.items()
    ]
    yield Table(
        caption=(
            "Each norm divided by its printed limit, for three agents and H = 2. An entry above 1 exceeds"
            " the limit."
        ),
        rows=rows,
    )
    ratios = {name: joint_norms(mdp)["‖Φ‖ ≤ 1"] / np.sqrt(mdp.agents) for name, mdp in mdps.items()}
    yield inequality(ratios, **corrected("definition-5", "feature_norm", "‖Φ‖ ≤ √M on the shipped families"))
    ratios = {name: max(joint_norms(normalised(mdp)).values()) for name, mdp in mdps.items()}
    yield inequality(ratios, **corrected("definition-5", "feature_norm", "the printed norms", "padded"))
