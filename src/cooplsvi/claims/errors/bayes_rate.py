"""The rate Õ(√T) belongs to Theorem 4's cumulative regret, and does not carry over to Bayes regret."""

from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import exact_exponent
from cooplsvi.claims.errors.assumptions import definition_5
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.claims.errors.multiagent import normalised
from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.multiagent import MultiAgentMDP

AGENTS, LENGTHS, FRESH = 9, [2**6, 2**9, 2**12], 1000

CLAIM = error(
    415,
    "bayes-rate",
    "our reading",
    about=["remark-8"],
    where="The contributions (Section 1), and Remark 8 (Section 4.6)",
    title="Remark 8: the rate √T is that of cumulative regret, not of T times the Bayes regret",
    statement=(
        "The introduction promises a “cumulative Bayes regret” of Õ(√T), and Remark 8 derives a Bayes regret"
        " of Õ(√T) from Theorem 4 and Proposition 3. The authors most likely mean Theorem 4's cumulative"
        " regret R_C: it sums an expectation over random weights, and the introduction quotes exactly its"
        " bound. Read that way, the claim is Theorem 4. But a reader could also take it to say that the"
        " Bayes regret R_B of Section 4.3 falls like 1/√T, so that T·R_B is Õ(√T). That is false."
    ),
    method=(
        f"Take one state, H = 1 and M = {AGENTS} agents. The joint action chooses the agents' reward vector,"
        " which can be any non-negative vector of length 1. For weights υ the best action points along υ,"
        " so all weights need different actions. We draw T uniform weights, grant the learner the exactly"
        f" optimal action for each, and measure Bayes regret on {FRESH:,} fresh weights. It falls far more"
        " slowly than 1/√T, although the cumulative regret is zero."
    ),
    derivation=[
        "No algorithm can do better for many agents. The directions of uniform weights have a bounded"
        " density on a sphere of dimension M − 1. So T actions come within an angle ρ of at most a share"
        " C·T·ρ^(M − 1) of the weights, for a constant C. Choose ρ so that this share is ½. The other half"
        " of the weights each lose a constant times ρ², so R_B is at least a constant times T^(−2/(M − 1))."
        " From M = 6 on, that is more than Õ(1/√T). A fine enough finite set of actions does the same, and"
        " the paper's bounds do not depend on the number of actions."
    ],
    repair=(
        "Say “cumulative regret” in both places. For Bayes regret, Proposition 3's proof gives R_B ≤ R_C/T +"
        " Õ(T^(−1/M))."
    ),
    limits=(
        "No theorem is affected, and Bayes regret still tends to zero. We count this as a reading and not as"
        " an error, because the likeliest meaning is true."
    ),
)


def directions(weights: Floats) -> MultiAgentMDP:
    """One state and one step. Action a pays the unit vector that points along `weights[a]`."""
    rewards = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    scale = np.sqrt(0.5)
    common = np.full((1, len(weights), 1), scale)
    return MultiAgentMDP(scale * rewards[None, :, :, None], common, [[1 / scale]], [[[1 / scale]]], [1])


@CLAIM.evidence()
def optimal_policies_for_past_weights(study: Study) -> Iterator[Finding]:
    weights = study.rng().dirichlet(np.ones(AGENTS), max(LENGTHS) + FRESH)
    mdp = normalised(directions(weights))
    values = weights[-FRESH:] @ mdp.rewards[0, 0].T  # of each action, for each of the fresh weights
    totals = [t * np.mean(values.max(axis=1) - values[:, :t].max(axis=1)) for t in LENGTHS]

    tolerance = study.rules.tolerance
    names = printed("remark-8", "bayes_regret", "T times the Bayes regret grows like √T", "rate")
    yield meeting(definition_5(mdp), exact_exponent(LENGTHS, totals, "T", 0.5, tolerance, **names))
    names = corrected("remark-8", "bayes_regret", "it grows at most like T^(1 − 1/M)", "rate")
    yield exact_exponent(LENGTHS, totals, "T", 1 - 1 / AGENTS, tolerance, **names)
