"""Left side over right side of the paper's inequalities and ours, in real runs on a given MDP.

Each public function takes a model, seeds and a run's settings, and returns the ratios for each seed. The
learner has the theorems' β. With a deviation ξ it adds Hξ√(dMT), which is Theorem 2's β as we repair it.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from cooplsvi.audit.auditor import PRINTED_WIDTHS_FROM, Auditor, width_bounds
from cooplsvi.audit.spec import AuditSpec
from cooplsvi.learners.compiled.joint import JointLearner
from cooplsvi.learners.preferences import Dirichlet, Preferences
from cooplsvi.learners.runner import Runner, make_runner
from cooplsvi.learners.settings import Beta, JointRules, theorem_beta
from cooplsvi.learners.sync_rules import PAPERS
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp import planning
from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.contexts import ContextualMDP, MDPsByContext
from cooplsvi.mdp.groups import as_group, measured_deviation
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP
from cooplsvi.search.climbing import Ratios
from cooplsvi.search.confirming import BROKEN

NEED_THE_BONUS = ("confidence", "optimism", "recursion")  # the other steps hold for any constant in β
MANY_SYNCS = 10  # our rule of thumb says nothing about fewer


@cache
def run_beta(d: int, horizon: int, agents: int, episodes: int, xi: float = 0, scale: float = 1) -> Beta:
    return theorem_beta(d, horizon, agents, scale, bias=horizon * xi * np.sqrt(agents * episodes))


def start_runs(
    mdp: Any,
    seeds: Sequence[int],
    *,
    agents: int,
    episodes: int,
    threshold: float,
    xi: float = 0,
    bonus_scale: float = 1,
    repaired: bool = False,
    preferences: Preferences | None = None,
    lean: bool = False,
) -> tuple[list[Runner], AuditSpec]:
    """Runners that between them have a run for each seed, and the truth that an audit needs.

    A `lean` run skips the coordinates that no feature uses. That changes only its speed, and the length of w.
    """
    first = mdp[0] if isinstance(mdp, list) else mdp
    beta = run_beta(first.dimension, first.horizon, agents, episodes, xi, bonus_scale)
    if isinstance(mdp, MultiAgentMDP):
        rules = JointRules(threshold)
        learners = [JointLearner(mdp, seed, rules, beta, preferences or Dirichlet()) for seed in seeds]
        return list(learners), AuditSpec.of_joint(mdp, beta, rules)
    mdps = as_group(mdp, agents)
    played = (
        _without_idle_coordinates(mdp).lifted(agents) if lean and isinstance(mdp, ContextualMDP) else mdps
    )
    runner = make_runner(
        [played] * len(seeds), seeds, threshold, beta, PAPERS, audited=True, repaired=repaired
    )
    return [runner], AuditSpec.of_parallel(mdps, beta, threshold, repaired)


def play(runners: list[Runner], episode: int, recording: bool = False) -> list[Trace]:
    """Advance every run to this episode, and return each one's trace if asked to."""
    found = [(runner.record if recording else runner.advance)(episode) for runner in runners]
    return [trace for traces in found for trace in traces or ()]


def proof_steps(mdp: Any, seeds: Sequence[int], *, episodes: int, **settings: Any) -> list[Ratios]:
    """The audit's inequalities in every episode. The noise and the bias are those of the last episode."""
    (runners, spec), found = start_runs(mdp, seeds, episodes=episodes, **settings), list[Ratios]()
    inapplicable = NEED_THE_BONUS if settings.get("bonus_scale", 1) < 1 else ()
    for trace in play(runners, episodes, recording=True):
        (auditor := Auditor(spec, inspected=[episodes])).follow(trace)
        found.append({name: ratio for name, ratio in auditor.results().items() if name not in inapplicable})
    return found


def parallel_counts(
    mdp: LinearMDP | ContextualMDP, seeds: Sequence[int], *, agents: int, episodes: int, threshold: float
) -> list[Ratios]:
    """The syncs, the summed widths and the log-determinant of Algorithm 1 or 3."""
    (runner,), spec = start_runs(mdp, seeds, agents=agents, episodes=episodes, threshold=threshold)
    traces, totals, found = play([runner], episodes, recording=True), runner.totals(), list[Ratios]()
    horizon, d, samples = spec.horizon, spec.dimension, agents * episodes
    rank = _rank(spec.features)
    rule_of_thumb = 2 * np.sqrt(rank * episodes / (threshold * agents))
    for trace, syncs, log_det in zip(traces, totals["syncs"], totals["log_det"], strict=True):
        widths = trace.widths[*np.indices(trace.actions.shape), trace.states[..., :-1], trace.actions]
        printed, repaired = (
            widths.sum(axis=(0, 1)) / b for b in width_bounds(log_det, agents, episodes, threshold)
        )
        ratios = {
            "widths": printed.max(),
            "repaired_widths": repaired.max(),
            "sharp_syncs": syncs / np.sqrt(episodes * log_det.sum() / threshold),
            "sharp_log_det": log_det.max() / (rank * np.log1p(samples / rank)),
        }
        if threshold >= PRINTED_WIDTHS_FROM:
            ratios["widths_at_large_S"] = printed.max()
        if agents == 1:  # Lemma 33's sequence, with U₀ = I and the base 4 of our repair
            longest = np.square(spec.features).sum(axis=-1).max()
            potential = 2 * d * np.log1p(episodes * longest / d) / np.log(4)
            ratios["potential"] = np.square(widths).sum(axis=(0, 1)).max() / potential
        if rule_of_thumb >= MANY_SYNCS:
            ratios["rule_of_thumb"] = syncs / (2 * rule_of_thumb)
        if samples > 1:
            ratios["syncs"] = syncs / (
                2 * horizon * (np.sqrt(d * episodes / threshold * np.log(samples)) + 2)
            )
        if samples > 1 and isinstance(mdp, ContextualMDP):
            size = mdp.features.shape[-1] + 1 + mdp.heterogeneity(agents)
            ratios["log_det"] = log_det.max() / (size * np.log(samples))
        found.append(ratios)
    return found


def joint_counts(
    mdp: MultiAgentMDP, seeds: Sequence[int], *, agents: int, episodes: int, threshold: float
) -> list[Ratios]:
    """The syncs of Algorithm 2, for S > 1."""
    runners, _ = start_runs(mdp, seeds, agents=agents, episodes=episodes, threshold=threshold)
    horizon, d, log_s, found = mdp.horizon, mdp.dimension, np.log(threshold), list[Ratios]()
    printed = horizon * (d * np.log1p(agents * episodes / d) / log_s + 1)
    twice = 2 * two_term_law(mdp.features, horizon, episodes, threshold)
    play(runners, episodes)
    for totals in (runner.totals() for runner in runners):
        syncs = totals["syncs"].item()
        sharp = totals["log_det"].sum() / log_s
        found.append({"syncs": syncs / printed, "sharp_syncs": syncs / sharp, "two_term_law": syncs / twice})
    return found


def two_term_law(features: Floats, horizon: int, episodes: int, threshold: float) -> float:
    """A false estimate of Algorithm 2's syncs: rH/(S − 1) + r·log_S(T/r), for features of rank r.

    Each first visit causes a sync of its own. Later, it assumes, one sync resets all steps' determinants.
    """
    rank = _rank(features)
    return rank * (horizon / (threshold - 1) + np.log(episodes / rank) / np.log(threshold))


def value_gaps(mdps: list[LinearMDP], seeds: Sequence[int], **settings: Any) -> list[Ratios]:
    """Lemma 10 for the policy that always takes action 0, with the least ξ that Assumption 1 allows."""
    horizon, xi = mdps[0].horizon, max(*measured_deviation(mdps), np.finfo(float).eps ** 0.25)
    policy, steps_left = np.zeros((horizon, mdps[0].states), dtype=int), np.arange(horizon, 0, -1)
    gaps = np.ptp([planning.policy_values(m.transitions, m.rewards, policy) for m in mdps], axis=0).max(
        axis=1
    )
    repaired = gaps / (xi * steps_left * (steps_left + 1) / 2)
    return [{"value_gap": gaps.max() / (2 * horizon * xi), "repaired_value_gap": repaired.max()}] * len(seeds)


def policy_weights(mdp: LinearMDP | MultiAgentMDP, seeds: Sequence[int], **settings: Any) -> list[Ratios]:
    """Lemmas 2, 24 and 25: the shortest w that gives the Q of always taking action 0, over 2H√d.

    Several rewards get equal weights. Our repair applies if the measures' total variation is at most √d.
    """
    features, rewards, root = mdp.features, mdp.rewards, np.sqrt(mdp.dimension)
    if isinstance(mdp, MultiAgentMDP):
        features, rewards = features.mean(axis=2), rewards.mean(axis=-1)
    q = planning.policy_q(mdp.transitions, rewards, np.zeros((mdp.horizon, mdp.states), dtype=int))
    weights = np.linalg.lstsq(features.reshape(-1, mdp.dimension), q.reshape(mdp.horizon, -1).T)[0]
    ratio = np.linalg.norm(weights, axis=0).max() / (2 * mdp.horizon * root)
    bounded = np.linalg.norm(np.abs(mdp.measures).sum(axis=-1), axis=-1).max() <= root * BROKEN
    return [{"policy_weights": ratio} | ({"repaired_policy_weights": ratio} if bounded else {})] * len(seeds)


def _rank(features: Floats) -> int:
    return int(np.linalg.matrix_rank(features.reshape(-1, features.shape[-1])))


def _without_idle_coordinates(mdp: ContextualMDP) -> MDPsByContext:
    used = mdp.combined.any(axis=(0, 1, 2))
    arrays = mdp.combined[..., used], mdp.measures[:, used], mdp.reward_weights[:, used]
    features, measures, weights = map(np.ascontiguousarray, arrays)
    return MDPsByContext(mdp.contexts, features, measures, weights, mdp.start)
