"""Theorems 1 to 3 forget that agents play their first episode without each other's data."""

from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import exact_exponent
from cooplsvi.claims.errors.assumptions import assumption_1, definition_1, definition_2, halves
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.claims.errors.potentials import AMENDMENT
from cooplsvi.learners.compiled.parallel import ParallelLearner
from cooplsvi.learners.settings import theorem_beta
from cooplsvi.mdp import contexts
from cooplsvi.mdp.linear import LinearMDP

GROUPS = [2**10, 2**14]  # large and far apart, so that the guesses' luck hardly moves a slope

CLAIM = error(
    30,
    "first-episode",
    "false as printed",
    about=["theorem-1", "theorem-2", "theorem-3"],
    harm="needs repair",
    amendment=AMENDMENT,
    title="Theorems 1 to 3 leave out the first episode, which matters only for S < 1",
    statement=(
        "The regret bounds are stated for every M, T and S. For one episode and the threshold S = 1/M, they"
        " promise a group regret of Õ(√M)."
    ),
    method=(
        "Take one state, H = 1 and two actions, of which one pays 1. No agent has any data in its first"
        " episode, so each must guess, and the group loses about M/2. A fixed rule for breaking ties does"
        " not help: it loses M, either on this MDP or with the two actions swapped."
    ),
    repair="Replace √S by 1 + √S, as in the repair of Lemma 9.",
    limits=(
        "This is a corner case. Nothing changes for S ≥ 1 or for T ≥ dM, so a reader who takes Õ to mean"
        " large T at a fixed M loses nothing. Remark 2's rate needs T ≥ dM too."
    ),
    proviso="for S ≥ 1",
)


def regret_bound(d: int, rank: int, horizon: int, agents: int, episodes: int, root: float) -> float:
    """Theorem 3's, with `root` for √S. With rank = d it is Theorem 1's, and Theorem 2's at ξ = 0."""
    return d * horizon**2 * (agents * rank * root + np.sqrt(rank * agents * episodes))


@CLAIM.evidence()
def everyone_guesses(study: Study) -> Iterator[Finding]:
    plain = LinearMDP.from_tables(np.ones((1, 1, 2, 1)), [[[1, 0]]], [1])
    model = contexts.additive(study.rng(), plain, k=1, chi=1)
    for theorem, mdp, assumptions in (
        ("theorem-1", plain, definition_1(plain)),
        ("theorem-2", plain, assumption_1([plain, plain], 0)),
        ("theorem-3", model.in_context(0), definition_2(*halves(model))),
    ):
        d, as_printed, repaired = mdp.dimension, [], []
        for agents in GROUPS:
            learner = ParallelLearner(
                [[mdp] * agents], [study.grid.seed], 1 / agents, theorem_beta(d, 1, agents)
            )
            learner.advance(1)
            regret = learner.totals()["regret"].item()
            as_printed.append(regret / regret_bound(d, d, 1, agents, 1, agents**-0.5))
            repaired.append(regret / regret_bound(d, d, 1, agents, 1, 1 + agents**-0.5))
        names = printed(theorem, "regret", "regret/bound stays bounded in M", "first-episode")
        yield meeting(assumptions, exact_exponent(GROUPS, as_printed, "M", 0, study.rules.tolerance, **names))
        names = corrected(theorem, "regret", "with 1 + √S", "first-episode")
        yield exact_exponent(GROUPS, repaired, "M", 0, study.rules.tolerance, **names)
