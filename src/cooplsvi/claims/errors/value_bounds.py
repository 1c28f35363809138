"""Bounds on value functions and their weights that fail on small MDPs."""

from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.claims.errors.assumptions import assumption_1
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.mdp import planning
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.families.dense import dense
from cooplsvi.mdp.groups import measured_deviation
from cooplsvi.mdp.linear import LinearMDP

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


def q_values(mdp: LinearMDP, policy: Ints) -> Floats:
    return planning.policy_q(mdp.transitions, mdp.rewards, policy)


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
