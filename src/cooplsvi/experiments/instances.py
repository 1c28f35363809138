"""The MDPs, the threshold and the bonus that a run's settings describe."""

import math
import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from cooplsvi.errors import Notice, UserError, naming
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.settings import JointSettings, ParallelSettings, Settings
from cooplsvi.fingerprints import file_digest
from cooplsvi.learners.runner import choose_kernel
from cooplsvi.learners.settings import Beta, beta_at, theorem_beta
from cooplsvi.learners.starts import start_positions
from cooplsvi.mdp import checks, contexts, planning
from cooplsvi.mdp.family import Family
from cooplsvi.mdp.groups import as_group, measured_deviation
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP
from cooplsvi.mdp.units import Units

TINY = 2**11  # the largest H·X²·A·d of an MDP that is kept in memory
MOST_KEPT = 2**11
_kept: dict[tuple, Any] = {}


def parallel_mdps(run: Run) -> list[LinearMDP]:
    """Each agent's MDP. ξ and χ are measured on the instance, not assumed."""
    s = run.settings
    assert isinstance(s, ParallelSettings)
    mdps = _group(s, run.instance_seed)
    start_positions(s.start_changes, mdps)  # so that a wrong state is refused before any job starts
    return mdps


def _group(s: ParallelSettings, seed: int) -> list[LinearMDP]:
    if s.contexts != "none":
        built = _build(s, rng := np.random.default_rng(seed))
        if isinstance(built, list):
            raise UserError(f"contexts need one MDP for all agents, but {s.family} returned a list.")
        if isinstance(built, contexts.ContextualMDP):
            raise UserError(f"{s.family} gives an MDP with contexts of its own, so leave out `contexts`.")
        return _with_contexts(s, built, rng) if s.k else [built] * s.agents
    built = _instance(s, seed)
    with naming(s.family):
        mdps = as_group(built, s.agents)
        if s.deviation and not np.allclose(
            found := measured_deviation(mdps), s.deviation, rtol=0, atol=1e-12
        ):
            raise UserError(f"xi is {s.deviation:g}, but the agents' MDPs differ by {np.max(found):g}.")
    return mdps


def joint_mdp(run: Run) -> MultiAgentMDP:
    s = run.settings
    mdp = _instance(s, run.instance_seed)
    if s.own_code and mdp.agents != s.agents:
        raise UserError(f"agents is {s.agents}, but {s.family} returned an MDP of {mdp.agents} agents.")
    return mdp


def threshold(s: Settings, dimension: int) -> float:
    """S."""
    samples = s.agents * s.episodes
    if s.threshold_rule == "fixed":
        return s.threshold
    if isinstance(s, JointSettings):
        return (1 + samples / dimension) ** (1 / s.rounds)  # Remark 9
    return s.episodes * math.log(samples) / (dimension * s.agents**2)  # Remark 2


def beta(s: Settings, mdp: LinearMDP | MultiAgentMDP, scale: float) -> Beta:
    dimension, bias = mdp.dimension, 0.0
    if isinstance(s, ParallelSettings):
        dimension = s.bonus_dimension or dimension
        bias = s.deviation * math.sqrt(s.agents * s.episodes) if s.enlarged_bonus else 0
    return theorem_beta(dimension, mdp.horizon, s.agents, scale, s.bonus_form, bias)


def plays_tabular(s: Settings, mdp: LinearMDP) -> bool:
    """Whether the tabular kernel plays these runs."""
    assert isinstance(s, ParallelSettings)
    return choose_kernel(mdp, s.agents, s.own_learner, s.audit, s.replan) == "tabular"


def largest_regret(run: Run) -> float:
    """What the worst policy would lose in this run, from the worst start, in the user's units."""
    s = run.settings
    mdps: Any = [joint_mdp(run)] if s.joint else set(parallel_mdps(run))
    spans = []
    for mdp in mdps:
        best, worst = (planning.optimal_values(mdp.dynamics, sign * _rewards(mdp)) for sign in (1, -1))
        spans.append(mdp.units.regret((best + worst)[..., 0, :].max()))
    return float(max(spans)) * s.episodes * (1 if s.joint else s.agents)


def checkpoints(episodes: int) -> list[int]:
    """…, T/4, T/2, T: at most twelve doublings, from at least 8 episodes."""
    return [episodes >> halvings for halvings in reversed(range(min(max(1, episodes.bit_length() - 3), 13)))]


def describe(s: Settings, mdp: LinearMDP | MultiAgentMDP) -> dict[str, Any]:
    """The columns that follow from the instance and the settings alone, whatever the learner does.

    `resolution` is 2β·√(rank/samples) at c = 1: the gap that the bonus still hides at each checkpoint.
    It and `action_gap` are in the learner's units, where a reward r is `reward_offset + reward_scale·r`.
    """
    t = np.array(checkpoints(s.episodes))
    one_hot = isinstance(mdp, LinearMDP) and mdp.coordinates is not None
    rank = mdp.dimension if one_hot else np.linalg.matrix_rank(mdp.features.reshape(-1, mdp.dimension))
    return {
        "t": t,
        "d": mdp.dimension,
        "rank": rank,
        "distinct_contexts": contexts.distinct_contexts(mdp) if isinstance(mdp, LinearMDP) else 1,
        "H": mdp.horizon,
        "S": float(threshold(s, mdp.dimension)),
        "reward_scale": float(mdp.units.scale),
        "reward_offset": float(mdp.units.offset),
        "action_gap": planning.largest_action_gap(mdp.dynamics, _rewards(mdp)),
        "resolution": 2 * beta_at(beta(s, mdp, 1), t) * np.sqrt(rank / (t if s.joint else s.agents * t)),
    }


def in_users_units(columns: dict[str, Any]) -> dict[str, Any]:
    """A run's columns, with each regret and value converted. The audit has taken its ratios by now."""
    units = Units(columns["reward_scale"], columns["reward_offset"])
    regrets = {name: units.regret(v) for name, v in columns.items() if name.endswith("regret")}
    values = {name: units.value(v, columns["H"]) for name, v in columns.items() if name.endswith("_values")}
    return columns | regrets | values


def notices(s: Settings) -> list[str]:
    """What was guessed or changed in reading the settings' file, if they have one."""
    with warnings.catch_warnings(record=True, action="always", category=Notice) as caught:
        if "file" in s.arguments:
            s.source.build(None, **s.arguments)
    return [str(warning.message) for warning in caught or () if warning.category is Notice]


def _rewards(mdp: LinearMDP | MultiAgentMDP) -> checks.Floats:
    """(H, X, A), behind an axis of agents if they have rewards of their own."""
    return np.moveaxis(mdp.rewards, -1, 0) if isinstance(mdp, MultiAgentMDP) else mdp.rewards


def _with_contexts(s: ParallelSettings, base: LinearMDP, rng: Generator) -> list[LinearMDP]:
    d = base.dimension * s.k if s.contexts == "interacting" else base.dimension + s.k
    checks.require_size("the features in all contexts", s.chi, base.states, base.actions, d)
    checks.require_size("the measures in all contexts", s.chi, base.horizon, d, s.chi * base.states)
    model: contexts.MDPsByContext
    if s.contexts == "additive":
        model = contexts.additive(rng, base, s.k, s.chi, s.context_rewards)
    else:
        model = contexts.interacting([base, *(_build(s, rng) for _ in range(s.chi - 1))], s.k)
    assert model.heterogeneity(s.agents) == s.chi
    try:
        mdps = model.blind(s.agents, base.features) if s.blind else model.lifted(s.agents)
    except UserError as error:
        raise UserError(
            f"these features cannot express the contexts{' without κ' * s.blind}: {error}"
        ) from None
    for mdp in set(mdps):
        names = base.labels.states * (mdp.states // base.states)
        mdp.units, mdp.labels = base.units, replace(mdp.labels, states=names)
    return mdps


def _instance(s: Settings, seed: int) -> Any:
    """Points that differ in T, S or the rule meet the same MDP, so tiny ones of our families are kept."""
    if s.own_code or "file" in (arguments := s.arguments):
        return _build(s, np.random.default_rng(seed))
    if (built := _kept.get(key := (s.source, seed, *arguments.values()))) is None:
        built = _build(s, np.random.default_rng(seed))
        mdps = set(built) if isinstance(built, list) else [built]
        size = sum(mdp.horizon * mdp.states**2 * mdp.actions * mdp.dimension for mdp in mdps)
        if size <= TINY and len(_kept) < MOST_KEPT:
            _kept[key] = built
    return built


def _build(s: Settings, rng: Generator) -> Any:
    if "file" in (arguments := s.arguments):
        return _loaded(s.source, file_digest(arguments["file"]), **arguments)
    return s.source.build(rng, **arguments)


@lru_cache(maxsize=1)
def _loaded(family: Family, contents: str, **arguments: Any) -> Any:
    return family.build(None, **arguments)
