"""Bounds on value functions and their weights that fail on small MDPs."""

from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.claims.errors.assumptions import assumption_1, definition_1, definition_5
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.mdp import planning
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.families.dense import dense
from cooplsvi.mdp.families.dense_joint import dense_joint
from cooplsvi.mdp.groups import measured_deviation
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP

LEMMA_10 = error(
    50,
    "lemma-10",
    "false as printed",
    about=["lemma-10"],
    title="Lemma 10: a deviation ξ costs H²ξ, not 2Hξ",
    formulas=[r"|Q^\pi_{m,h} - Q^\pi_{m',h}| \leq \xi\,j(j+1)/2, \quad j = H - h + 1"],
    statement=(
        "If two agents' MDPs differ by at most ξ, the lemma says that their values of one policy differ by"
        " at most 2Hξ."
    ),
    method=(
        "A deviation at one step can change all later rewards, and every step can deviate. One agent earns 1"
        " at every step. The other does too, but at each of the H = 10 steps it falls, with probability ξ ="
        " 0.01, into a state that never pays again."
    ),
    repair="Replace 2Hξ by ξH(H + 1)/2.",
    limits="No theorem is affected. No proof cites this lemma, and Lemma 12 uses Assumption 1 directly.",
)


def next_values(mdp: LinearMDP | MultiAgentMDP, rewards: Floats, policy: Ints) -> Floats:
    """V^π of the following step, (H, X)."""
    return np.pad(planning.policy_values(mdp.transitions, rewards, policy)[1:], [(0, 1), (0, 0)])


def q_values(mdp: LinearMDP, policy: Ints) -> Floats:
    following = next_values(mdp, mdp.rewards, policy)
    return mdp.rewards + np.einsum("hxay,hy->hxa", mdp.transitions, following)


def deviation_ratio(pair: list[LinearMDP], policy: Ints) -> float:
    left = np.arange(pair[0].horizon, 0, -1)
    gaps = np.abs(q_values(pair[0], policy) - q_values(pair[1], policy)).max(axis=(1, 2))
    return float((gaps / (max(measured_deviation(pair)) * left * (left + 1) / 2)).max())


@LEMMA_10.evidence()
def leaking_agent(study: Study) -> Iterator[Finding]:
    horizon, xi, rng = 10, 0.01, study.rng()
    pair = [
        LinearMDP.from_tables([[[[1 - leak, leak]], [[0.0, 1.0]]]] * horizon, [[[1], [0]]] * horizon, [1, 0])
        for leak in (0, xi)
    ]
    policy = np.zeros((horizon, 2), dtype=int)
    gap = np.abs(q_values(pair[0], policy) - q_values(pair[1], policy)).max()
    check = inequality(
        {f"a gap of {gap:.3f}": gap / (2 * horizon * xi)}, **printed("lemma-10", "value_gap", "2Hξ")
    )
    either = {"it fails too if total variation is the full L1 distance": gap > 2 * horizon * 2 * xi}
    yield meeting(assumption_1(pair, xi) | either, check)

    ratios = {"the same example": deviation_ratio(pair, policy)}
    for n in range(100):
        first, other = (dense(rng, states=3, actions=2, dimension=3, horizon=horizon) for _ in range(2))
        mixed = LinearMDP(
            first.features, (1 - xi) * first.measures + xi * other.measures, first.reward_weights, first.start
        )
        ratios[f"random pair {n}"] = deviation_ratio([first, mixed], rng.integers(2, size=(horizon, 3)))
    yield inequality(ratios, **corrected("lemma-10", "value_gap", "ξ·j(j + 1)/2"))


WEIGHTS = error(
    45,
    "signed-measures",
    "false as printed",
    about=["lemma-2", "lemma-24", "lemma-25"],
    harm="needs repair",
    amendment="Assume that the measures μ have total variation at most √d.",
    title="Lemmas 2, 24 and 25 fail for signed measures",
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
        " the third weight is 300."
    ),
    repair=(
        "Bound the measures' total variation by √d, which may be what the paper's ‖μ(S)‖ was meant to say."
    ),
    limits=(
        "We know no example that breaks a theorem in this way. But the theorems' proofs need the same"
        " condition, which non-negative measures always meet. The paper takes Definition 1 and Lemma 24 from"
        " Jin et al. (2020)."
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
