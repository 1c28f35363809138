"""Algorithm 2's regret grows like √M under the appendix's norms, because of Lemma 19's shared noise."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cooplsvi.analysis.comparison import guide
from cooplsvi.analysis.findings import Chart, Finding, Series
from cooplsvi.analysis.prediction import proved_if
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import exact_exponent, inequality
from cooplsvi.claims.errors.assumptions import appendix_definition_5
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.learners.compiled.joint import JointLearner
from cooplsvi.learners.preferences import PointMass
from cooplsvi.learners.settings import JointRules, beta_at, theorem_beta
from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.families.echo import echo
from cooplsvi.mdp.multiagent import MultiAgentMDP

GROUPS, EPISODES, DRAWS = [16, 64, 256, 1024], 2**20, 8000
GAPS = 2 ** -np.arange(0, 12.5, 0.5)
SHORT, RUNS, STANDARD_ERRORS = 2**13, 100, 4  # of the comparison with whole runs

CLAIM = error(
    405,
    "theorem-4-agents",
    "our reading",
    about=["theorem-4"],
    title="Theorem 4's missing M: under the appendix's norms, regret grows like √M",
    statement=(
        "The theorem's bound has no factor of M. Definition 5 limits the norm of the whole feature matrix Φ"
        " to 1, but the appendix allows √M, which is norm 1 for each agent's column. Under the appendix's"
        " limit, Algorithm 2's regret grows at least like √M at a fixed d."
    ),
    method=(
        "Take the echo family with d = 4 and H = 2, and put all the weight on the first agent. A rare state,"
        " met in one step of 2M, gives every agent a worthless token. The regression counts each visit M"
        " times, although all agents see the same next state. So about T/M noisy visits weigh as much as T"
        " samples, and the token's estimated worth is off by about √(M/T). In another state the first agent"
        " can take Δ in cash, or a ticket that pays plus or minus half a token. The three choices have the"
        " same bonus, so for Δ near √(M/T) it often chooses wrongly, and loses about TΔ = √(MT)."
    ),
    derivation=[
        "**How it is computed.** In this MDP the actions change neither the moves nor the regression's sums."
        " With a sync after every episode, the learner's plan therefore depends only on how often each move"
        " has occurred. We draw those counts at random episodes up to T, solve Algorithm 2's regression at"
        " the theorem's β, and average the plans' exact regret. We report the worst Δ at each M, and check"
        " the method against whole runs of the learner."
    ],
    repair=("Multiply β and the bound by √M, as in the repair of Lemma 19."),
    limits=(
        "This does not refute the theorem as printed. The limit ‖Φ‖ ≤ 1 forces d ≥ M, and the printed"
        " d^(3/2) then covers a factor √M. Without the √M in β we know no upper bound in M, so other MDPs"
        " may be worse than this one."
    ),
)


class Regressions:
    """Algorithm 2's regressions on an echo MDP, after each of several histories. Any gap has the same ones.

    A history is the counts (X, X) of the first step's moves.
    """

    def __init__(self, mdp: MultiAgentMDP, moves: Floats):
        self.moves, self.columns = moves, mdp.features[:, 0]
        self.visits = [moves.sum(axis=2), moves.sum(axis=1)]
        grams = self.columns.mT @ self.columns
        self.inverses = [
            np.linalg.inv(np.eye(mdp.dimension) + np.tensordot(n, grams, 1)) for n in self.visits
        ]
        # ΦᵀΛ⁻¹Φ has the same non-zero eigenvalues as the smaller RΛ⁻¹Rᵀ, where Φᵀ = QR.
        roots = np.linalg.qr(self.columns).R
        widths = np.sqrt(np.linalg.eigvalsh(roots @ self.inverses[1][:, None] @ roots.mT)[..., -1])
        beta = beta_at(theorem_beta(mdp.dimension, 2, mdp.agents), moves.sum(axis=(1, 2)) + 1)
        self.last_bonus = beta[:, None] * widths

    def estimates(self, mdp: MultiAgentMDP) -> Floats:
        """The first agent's Q without its bonus, (histories, H, X, A)."""
        rewards = np.einsum("xmi,xm->xi", self.columns, mdp.rewards[0, :, 0])

        def fitted(h: int, future: Floats | float) -> Floats:
            weights = np.einsum("nij,nj->ni", self.inverses[h], self.visits[h] @ rewards + future)
            return np.tensordot(weights, mdp.features[:, :, 0], (1, 2))

        last = fitted(1, 0)
        values = np.clip(last.max(axis=2) + self.last_bonus, 0, 1)
        first = fitted(0, np.einsum("nxy,ny->nx", self.moves, values) @ self.columns.sum(axis=1))
        return np.stack([first, last], axis=1)


def regrets(rng: Generator, agents: int, episodes: int) -> Floats:
    """The expected regret at each of `GAPS`. Every step draws its state afresh, like the start."""
    mdps = [echo(np.random.default_rng(0), agents, gap, horizon=2) for gap in GAPS]
    chances = mdps[0].start
    moves = rng.multinomial(rng.integers(episodes, size=DRAWS), np.outer(chances, chances).ravel())
    regressions, found = Regressions(mdps[0], moves.reshape(DRAWS, 3, 3).astype(float)), []
    for mdp in mdps:
        pays = mdp.rewards[0, :, :, 0]
        losses = pays.max(axis=1) - pays[np.arange(3), regressions.estimates(mdp).argmax(axis=3)]
        found.append(episodes * (losses @ chances).sum(axis=1).mean())
    return np.array(found)


@CLAIM.evidence()
def worst_gap_at_each_size(study: Study) -> Iterator[Finding]:
    rng, tolerance = study.rng(), study.rules.tolerance
    worst = [regrets(rng, agents, EPISODES).max() for agents in GROUPS]
    names = printed("theorem-4", "regret", "regret does not grow with M, for ‖Φ‖ ≤ √M", "agents")
    assumptions = appendix_definition_5(echo(rng, GROUPS[-1], horizon=2))
    yield meeting(assumptions, exact_exponent(GROUPS, worst, "M", 0, tolerance, **names))

    names = corrected("theorem-4", "regret", "regret grows like √M", "agents") | {
        "family": "echo",
        "printed": 0,
        "settles": "M, under the appendix's norms",
        "bound": proved_if("β has a further factor √M"),
        "caveat": "It is computed without that factor in β. The interval spans the local slopes.",
    }
    yield (growth := exact_exponent(GROUPS, worst, "M", 0.5, tolerance, **names))
    yield Chart(
        id="theorem-4-M",
        caption=(
            f"Regret against the number of agents M, at T = {EPISODES:,}. The printed bound would give a flat"
            " line, and the corrected one has slope ½."
        ),
        x_label="agents M",
        y_label="worst-case cumulative regret",
        series=[Series.of("echo family", GROUPS, worst), guide(growth.points, 0.5)],
    )


@CLAIM.evidence()
def against_whole_runs(study: Study) -> Iterator[Finding]:
    rng, agents, played = study.rng(), GROUPS[0], []
    computed = regrets(rng, agents, SHORT)
    mdp = echo(rng, agents, GAPS[computed.argmax()], horizon=2)
    rules, beta = JointRules(1.5, worst_start=False), theorem_beta(mdp.dimension, 2, agents)
    for seed in rng.integers(2**32, size=RUNS).tolist():
        learner = JointLearner(mdp, seed, rules, beta, PointMass(np.eye(agents)[0].tolist()))
        learner.advance(SHORT)
        played.append(learner.totals()["visited_regret"].item())
    mean, noise = np.mean(played), np.std(played, ddof=1) / np.sqrt(RUNS)
    case = f"a mean of {mean:.1f} ± {noise:.1f} against {computed.max():.1f}"
    title = (
        f"{RUNS} whole runs at M = {agents} agree with the computation to {STANDARD_ERRORS} standard errors"
    )
    names = corrected("theorem-4", "regret", title, "agents-runs") | {"title": title}
    yield inequality({case: abs(mean - computed.max()) / (STANDARD_ERRORS * noise)}, **names)
