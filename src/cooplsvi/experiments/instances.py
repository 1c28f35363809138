"""The MDPs, the threshold and the bonus that a run's settings describe."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from cooplsvi.errors import UserError
from cooplsvi.experiments.settings import Run, Settings, file_digest
from cooplsvi.learners.settings import Beta, beta_at, theorem_beta
from cooplsvi.mdp import checks, contexts, families, files, multiagent_families, planning
from cooplsvi.mdp.deviations import deviating, measured_deviation
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP


def parallel_mdps(run: Run) -> list[LinearMDP]:
    """Each agent's MDP. ξ and χ are measured on the instance, not assumed."""
    s, rng = run.settings, np.random.default_rng(run.instance_seed)
    base = _base(s, rng)
    if s.contexts != "none":
        d = base.dimension * s.k if s.contexts == "interacting" else base.dimension + s.k
        checks.require_size("the features in all contexts", s.chi, base.states, base.actions, d)
        checks.require_size("the measures in all contexts", s.chi, base.horizon, d, s.chi * base.states)
        if s.contexts == "additive":
            model = contexts.additive(rng, base, s.k, s.chi)
        else:
            model = contexts.interacting([base, *(_base(s, rng) for _ in range(s.chi - 1))], s.k)
        assert model.heterogeneity(s.agents) == s.chi
        return model.blind(s.agents) if s.blind else model.lifted(s.agents)
    if s.deviation:
        mdps = deviating(base, s.agents, s.deviation)
        assert np.allclose(measured_deviation(mdps), s.deviation, rtol=0, atol=1e-12)
        return mdps
    return [base] * s.agents


def joint_mdp(run: Run) -> MultiAgentMDP:
    s, rng = run.settings, np.random.default_rng(run.instance_seed)
    if s.family == "joint-file":
        mdp = _loaded(files.load_multiagent_mdp, s.file, s.horizon, file_digest(s.file))
        if mdp.agents != s.agents:
            raise UserError(f"agents is {s.agents}, but {s.file} has rewards for {mdp.agents}")
        return mdp
    assert s.horizon
    if s.family == "rivals":
        return multiagent_families.rivals(rng, s.gap, s.agents, s.actions, s.horizon)
    return multiagent_families.dense_joint(rng, s.agents, s.states, s.actions, s.dimension, s.horizon)


def threshold(s: Settings, dimension: int) -> float:
    """S."""
    samples = s.agents * s.episodes
    if s.threshold_rule == "remark-2":
        return s.episodes * math.log(samples) / (dimension * s.agents**2)
    if s.threshold_rule == "remark-9":
        return (1 + samples / dimension) ** (1 / s.rounds)
    return s.threshold


def beta(s: Settings, mdp: LinearMDP | MultiAgentMDP, scale: float) -> Beta:
    bias = s.deviation * math.sqrt(s.agents * s.episodes) if s.enlarged_bonus else 0
    return theorem_beta(s.bonus_dimension or mdp.dimension, mdp.horizon, s.agents, scale, s.bonus_form, bias)


def checkpoints(episodes: int) -> list[int]:
    """…, T/4, T/2, T: at most twelve doublings, from at least 8 episodes."""
    return [episodes >> halvings for halvings in reversed(range(min(max(1, episodes.bit_length() - 3), 13)))]


def describe(s: Settings, mdp: LinearMDP | MultiAgentMDP) -> dict[str, Any]:
    """The columns that follow from the instance and the settings alone, whatever the learner does.

    `resolution` is 2β·√(rank/samples) at c = 1: the gap that the bonus still hides at each checkpoint.
    """
    t = np.array(checkpoints(s.episodes))
    rank = np.linalg.matrix_rank(mdp.features.reshape(-1, mdp.dimension))
    rewards = np.moveaxis(mdp.rewards, -1, 0) if s.joint else mdp.rewards
    return {
        "t": t,
        "d": mdp.dimension,
        "rank": rank,
        "H": mdp.horizon,
        "S": float(threshold(s, mdp.dimension)),
        "action_gap": planning.largest_action_gap(mdp.transitions, rewards),
        "resolution": 2 * beta_at(beta(s, mdp, 1), t) * np.sqrt(rank / (t if s.joint else s.agents * t)),
    }


def _base(s: Settings, rng: Generator) -> LinearMDP:
    if s.family == "file":
        return _loaded(files.load_mdp, s.file, s.horizon, file_digest(s.file))
    assert s.horizon
    if s.family == "bandit":
        return families.bandit(rng, s.gap, s.actions, s.horizon)
    if s.family == "bits":
        return families.bits(rng, s.gap, s.bits, s.horizon)
    return families.dense(rng, s.states, s.actions, s.dimension, s.horizon)


@lru_cache(maxsize=1)
def _loaded(load: Any, path: str, horizon: int | None, contents: str) -> Any:
    return load(path, horizon)
