"""Definition 1 bounds only the totals of its signed measures, which is too weak."""

from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import exact_exponent, inequality
from cooplsvi.claims.errors.assumptions import assumption_1, definition_1, definition_5
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.claims.errors.value_bounds import next_values
from cooplsvi.learners.compiled.parallel import ParallelLearner
from cooplsvi.learners.settings import theorem_beta
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.families.dense import dense
from cooplsvi.mdp.families.dense_joint import dense_joint
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP

AGENTS, EPISODES = 2, [2**16, 2**20]

WEIGHTS = error(
    45,
    "signed-measures",
    "false as printed",
    about=["lemma-2", "lemma-24", "lemma-25", "theorem-1", "theorem-2"],
    harm="needs repair",
    amendment="Assume that the measures μ have total variation at most √d.",
    proviso="for transition measures of total variation at most √d",
    title="Lemmas 2, 24 and 25, and with them Theorems 1 and 2, fail for signed measures",
    formulas=[
        r"\Vert\,|\mu_h|(\mathcal{S})\,\Vert \leq \sqrt{d} \quad \Rightarrow \quad \Vert w^\pi_h \Vert \leq"
        r" 2H\sqrt{d}"
    ],
    statement=(
        "In a linear MDP, each policy's Q is the features times a weight vector w. The lemmas bound ‖w‖ by"
        " 2H√d. About the signed measures μ that give the transitions, they assume only that their totals"
        " over all states are small."
    ),
    method=(
        "A measure's positive and negative parts can cancel in its total. Take H = 2, two states x = 0 and"
        " 1, the features (0.6x, 0.75, ±10⁻³), and a third measure of (−500, 500). The totals are small, but"
        " the third weight is 300. A second example breaks the theorems. Two features differ by 2δ in one"
        " coordinate, whose measure is ±1/(2δ). The first always loses, and is the only choice in three"
        " episodes of four. The second always wins, and competes with an action that wins half the time. The"
        " regression needs about 1/δ² samples to tell the two features apart. Until then it values the"
        " winning action at ¼, and the agents avoid it. So with δ = 1/T, two agents lose about T/4."
    ),
    repair=(
        "Bound the measures' total variation by √d, which may be what the paper's ‖μ(S)‖ was meant to say."
    ),
    limits=(
        "The authors would probably say that they meant total variation, and then no result is affected."
        " Non-negative measures always meet that condition. Each fixed MDP is learned in the end, but the"
        " theorems claim one bound for all MDPs. The paper takes Definition 1 and Lemma 24 from Jin et al."
        " (2020)."
    ),
)


def weight_ratio(mdp: LinearMDP | MultiAgentMDP, rewards: Floats, policy: Ints) -> float:
    """‖θ + μV^π‖ over 2H√d."""
    weights = mdp.reward_weights + np.einsum("hdx,hx->hd", mdp.measures, next_values(mdp, rewards, policy))
    return float(np.linalg.norm(weights, axis=1).max() / (2 * mdp.horizon * np.sqrt(mdp.dimension)))


@WEIGHTS.evidence()
def cancelling_measures(study: Study) -> Iterator[Finding]:
    features = np.array([[[0.6 * x, 0.75, sign * 1e-3] for sign in (1, -1)] for x in (0, 1)])
    measures = np.array([[[0, 0], [2 / 3, 2 / 3], [-500, 500]]] * 2)
    single = LinearMDP(features, measures, [[1, 0, 0]] * 2, [1, 0])
    joint = MultiAgentMDP(features[:, :, None, :1], features[..., 1:], [[1]] * 2, measures[:, 1:], [1, 0])
    unique = {"the weights are unique": np.linalg.matrix_rank(features.reshape(-1, 3)) == 3}
    rng, policy = study.rng(), np.zeros((2, 2), dtype=int)
    for name in "lemma-2", "lemma-24", "lemma-25":
        mdp = single if name == "lemma-24" else joint
        assumptions = (definition_1(single) if mdp is single else definition_5(joint)) | unique
        ratio = weight_ratio(mdp, single.rewards, policy)
        yield meeting(
            assumptions, inequality({"the example": ratio}, **printed(name, "weights", "for signed measures"))
        )
        ratios = {}
        for n in range(100):
            valid = (
                dense(rng, 4, 4, 4, horizon=5) if mdp is single else dense_joint(rng, 2, 2, 2, 4, horizon=5)
            )
            rewards = (
                valid.rewards if isinstance(valid, LinearMDP) else valid.scalarised(rng.dirichlet([1, 1]))
            )
            ratios[f"random instance {n}"] = weight_ratio(valid, rewards, rng.integers(4, size=(5, 4)))
        yield inequality(ratios, **corrected(name, "weights", "for bounded total variation"))


def two_starts(features: Floats, ends: Floats) -> LinearMDP:
    """The states are the common start, the rare start, a win and a loss. `ends` is μ on the last two."""
    loses, wins, coin, pays = features
    table = np.array([[loses, loses], [wins, coin], [pays, pays], [coin, coin]])
    return LinearMDP(table, [np.pad(ends, [(0, 0), (2, 0)])] * 2, [0 * pays, pays], [0.75, 0.25, 0, 0])


def look_alikes(delta: float) -> LinearMDP:
    features = np.array([[0.99, 0, 0, -delta], [0.99, 0, 0, delta], [0, 1, 0, 0], [0, 0, 1, 0]])
    return two_starts(features, np.array([[0.5 / 0.99] * 2, [0.5, 0.5], [1, 0], [0.5 / delta, -0.5 / delta]]))


def told_apart() -> LinearMDP:
    """The same transitions and rewards, with one-hot features and so with non-negative measures."""
    return two_starts(np.eye(4), np.array([[0, 1], [1, 0], [0.5, 0.5], [1, 0]]))


def regret(mdp: LinearMDP, episodes: int, seed: int) -> float:
    learner = ParallelLearner([[mdp] * AGENTS], [seed], 1, theorem_beta(mdp.dimension, mdp.horizon, AGENTS))
    learner.advance(episodes)
    return learner.totals()["regret"].item()


@WEIGHTS.evidence()
def features_that_look_alike(study: Study) -> Iterator[Finding]:
    seed, tolerance = study.grid.seed, study.rules.tolerance
    hard = [look_alikes(1 / episodes) for episodes in EPISODES]
    signed = [regret(mdp, episodes, seed) for mdp, episodes in zip(hard, EPISODES, strict=True)]
    plain = [regret(told_apart(), episodes, seed) for episodes in EPISODES]
    for theorem, assumptions in (
        ("theorem-1", definition_1(hard[-1])),
        ("theorem-2", definition_1(hard[-1]) | assumption_1([hard[-1]] * AGENTS, 0)),
    ):
        names = printed(theorem, "regret", "regret in T, for signed measures", "signed-measures")
        yield meeting(assumptions, exact_exponent(EPISODES, signed, "T", 0.5, tolerance, **names))
        names = corrected(theorem, "regret", "the same MDP with one-hot features", "signed-measures")
        yield exact_exponent(EPISODES, plain, "T", 0.5, tolerance, **names)
    yield (
        f"At T = {EPISODES[-1]:,}, regret is {signed[-1]:,.0f} with the signed measures, and"
        f" {plain[-1]:,.0f} with one-hot features."
    )
