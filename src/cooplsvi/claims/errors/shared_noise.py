"""Lemma 19's proof treats M copies of one noise as if they were independent."""

from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import exact_exponent, probable_inequality
from cooplsvi.audit.auditor import ALPHA
from cooplsvi.claims.errors.assumptions import appendix_definition_5
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.claims.proofs.auxiliary_lemmas import self_normalised_bound
from cooplsvi.learners.settings import beta_at, theorem_beta
from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.families.fork_joint import fork_joint
from cooplsvi.mdp.multiagent import MultiAgentMDP

GROUPS, EPISODES, TRIALS = [16, 128, 1024], 10**5, 1000

CLAIM = error(
    220,
    "lemma-19",
    "gap in a proof",
    about=["lemma-19"],
    harm="needs repair",
    amendment="Multiply β and the bound by √M.",
    title="Lemma 19: under the appendix's ‖Φ‖ ≤ √M, the noise grows like √M",
    statement=(
        "The lemma bounds the noise in Algorithm 2's regression, and has M only in a logarithm. Its proof"
        " calls the vector of the M agents' noises H-sub-Gaussian, as if its entries were independent. But"
        " all M entries come from one next state, so the right constant is H√M."
    ),
    method=(
        "A team tosses a fair coin between a paying state and an empty one, with H = 2 and a sync in every"
        f" episode. For {TRIALS:,} draws of {EPISODES:,} episodes we compute Algorithm 2's own value"
        " function and the noise. The level that 5% of the draws exceed grows like √M. The example has the"
        " ‖Φ‖ ≤ √M that the proof uses. It does not have Definition 5's ‖Φ‖ ≤ 1, under which the proof has"
        " the same gap but we know no counterexample."
    ),
    repair="Multiply the lemma's bound by √M.",
    limits=(
        "Theorem 4 then needs a factor √M in β, and so in its bound. Under the appendix's norms the factor"
        " is real: see the erratum on Theorem 4's missing M. The proof of Lemma 20 itself ends on a factor M"
        " that its statement drops."
    ),
    proviso="with a further factor √M in β and in the bound",
)


def gram(mdp: MultiAgentMDP, visits: Floats) -> Floats:
    """Λ (..., d, d) from visits (..., X), for one action and agents with the same features."""
    column = mdp.features[:, 0, 0]
    return np.eye(mdp.dimension) + mdp.agents * np.einsum("...x,xi,xj->...ij", visits, column, column)


def last_values(mdp: MultiAgentMDP, visits: Floats, beta: float) -> Floats:
    """Algorithm 2's V (..., X) at the last step."""
    column = mdp.features[:, 0, 0]
    covariances = mdp.agents * column @ np.linalg.inv(gram(mdp, visits)) @ column.T
    fitted = np.einsum("...xy,...y->...x", covariances, visits * mdp.rewards[-1, :, 0, 0])
    return np.clip(fitted + beta * np.sqrt(np.einsum("...xx->...x", covariances)), 0, 1)


def noise(mdp: MultiAgentMDP, moves: Floats, values: Floats) -> Floats:
    """‖S‖ in Λ⁻¹ at the first step, from the counts of its moves (..., X, X) and the next values (..., X)."""
    surprises = moves - moves.sum(axis=-1, keepdims=True) * mdp.transitions[0, :, 0]
    sums = mdp.agents * np.einsum("...xy,...y,xi->...i", surprises, values, mdp.features[:, 0, 0])
    return np.sqrt(np.einsum("...i,...ij,...j->...", sums, np.linalg.inv(gram(mdp, moves.sum(-1))), sums))


def noise_bound(d: int, horizon: int, agents: int, episodes: int) -> float:
    """Lemma 19 with C = 1 and C_β = 1."""
    return d * horizon * np.sqrt(2 * np.log(3 * d * agents * episodes * horizon / ALPHA))


@CLAIM.evidence()
def one_coin_for_all(study: Study) -> Iterator[Finding]:
    rng, ratios = study.rng(), []
    moves = rng.multinomial(EPISODES, np.full(4, 0.25), TRIALS).reshape(-1, 2, 2).astype(float)
    for agents in GROUPS:
        mdp = fork_joint(rng, agents, horizon=2)
        beta = beta_at(theorem_beta(mdp.dimension, 2, agents, form="proof"), EPISODES + 1)
        norms = noise(mdp, moves, last_values(mdp, moves.sum(axis=1), beta))
        ratios.append(np.quantile(norms, 1 - ALPHA) / noise_bound(mdp.dimension, 2, agents, EPISODES))
    assumptions = appendix_definition_5(mdp)
    names = printed("lemma-19", "noise", "noise/bound stays bounded in M, for ‖Φ‖ ≤ √M")
    yield meeting(assumptions, exact_exponent(GROUPS, ratios, "M", 0, study.rules.tolerance, **names))

    # The repaired step itself: values in [0, 1] make the vector (√M/2)-sub-Gaussian, and Lemma 29 applies.
    log_dets = np.linalg.slogdet(gram(mdp, moves.sum(axis=-1)))[1]
    shares = norms / np.sqrt(self_normalised_bound(np.sqrt(mdp.agents) / 2, log_dets))
    names = corrected("lemma-19", "noise", f"Lemma 29 with a factor √M, at M = {mdp.agents:,}")
    yield probable_inequality({f"draw {n}": share for n, share in enumerate(shares)}, ALPHA, **names)
