"""Estimates a run's time and memory from its size. Building the instance also proves that it exists."""

from typing import NamedTuple

import numpy as np

from cooplsvi.experiments import instances
from cooplsvi.experiments.settings import Run, Settings
from cooplsvi.learners.preferences import as_weights
from cooplsvi.learners.settings import LANES, require_room
from cooplsvi.mdp.checks import require_size
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP

# Rough figures for one core of a current laptop. They size jobs, and never touch a result.
SECONDS_PER_RUN = 3e-3
SECONDS_PER_STEP = 3.2e-7  # for eight lanes
SECONDS_PER_OPERATION = 1e-9  # on eight lanes
SECONDS_PER_JOINT_SYNC = 1.2e-4
SECONDS_PER_AUDITED_ENTRY = 6e-8
INTERPRETER_MB = 500

_SIZE_KEYS = (
    "family",
    "file",
    "states",
    "actions",
    "dimension",
    "bits",
    "horizon",
    "agents",
    "contexts",
    "k",
    "chi",
    "blind",
    "weights",
    "audit",
)


class Cost(NamedTuple):
    seconds: float
    megabytes: float


class _Size(NamedTuple):
    horizon: int
    states: int
    actions: int
    dimension: int
    rows: int  # distinct feature vectors
    used: int  # non-zero entries in one of them


class CostModel:
    def __init__(self) -> None:
        self._sizes: dict[tuple, _Size] = {}

    def __call__(self, s: Settings) -> Cost:
        key = tuple(getattr(s, name) for name in _SIZE_KEYS)
        if key not in self._sizes:
            self._sizes[key] = _measure(s)
        horizon, states, actions, d, rows, used = self._sizes[key]
        threshold, linked = instances.threshold(s, d), d if used > 1 else 1
        operations = (
            3 * rows * used + 3 * d * linked + 2 * states * d + 5 * states * actions + 8 * (states + used)
        )
        step = SECONDS_PER_STEP + SECONDS_PER_OPERATION * operations
        solve = SECONDS_PER_OPERATION * horizon * (4 * rows * used**2 + 2 * d * linked**2 + 30 * states * d)
        if s.joint:
            lanes, learners = 0.8, 1
            syncs = s.episodes if threshold <= 1 else d * np.log1p(s.episodes) / np.log(threshold)
            solve = SECONDS_PER_JOINT_SYNC + solve * s.agents + 1e-6 * horizon * rows
        else:
            alone = s.family == "dense" or s.schedule != "trigger" or s.agents > LANES
            lanes, learners = LANES * (-(-s.agents // LANES) if alone else 1 / (LANES // s.agents)), s.agents
            syncs = 2 * np.sqrt(d * s.episodes / (threshold * s.agents)) if threshold else s.episodes
        seconds = s.episodes * horizon * step * lanes / LANES + min(syncs, s.episodes) * solve * np.ceil(
            lanes / LANES
        )
        if s.audit or s.frontier:
            seconds += (
                learners
                * (s.episodes + 10_000)
                * horizon
                * (states * actions + 8)
                * SECONDS_PER_AUDITED_ENTRY
            )
        entries = (
            horizon * states * (3 * max(lanes, LANES) * d + (4 + 6 * learners * s.audit) * actions * states)
        )
        repeats = 1 if s.schedule == "trigger" else 2
        return Cost(float(SECONDS_PER_RUN + repeats * seconds), INTERPRETER_MB + 8e-6 * entries)


def _measure(s: Settings) -> _Size:
    run = Run(s, 0, 0)
    mdp: LinearMDP | MultiAgentMDP
    if s.joint:
        mdp = instances.joint_mdp(run)
        require_size("the Gram matrices (H, d, d)", mdp.horizon, mdp.dimension, mdp.dimension)
        if s.weights:
            as_weights(s.weights, s.agents)
    else:
        mdp = instances.parallel_mdps(run)[0]
        require_room(mdp, s.agents)
    if s.audit:
        learners, widest = 1 if s.joint else s.agents, max(mdp.dimension, mdp.states * mdp.actions)
        require_size("the audit's tables (agents, H, d, X·A)", learners, mdp.horizon, mdp.dimension, widest)
        require_size("the audit's counts (agents, H, X, A, X)", learners, *mdp.transitions.shape)
    pairs = mdp.features.reshape(mdp.states * mdp.actions, -1)
    rows = len({pair.tobytes() for pair in pairs}) * (s.agents if s.joint else 1)
    used = int(np.count_nonzero(mdp.features, axis=-1).max())
    return _Size(mdp.horizon, mdp.states, mdp.actions, mdp.dimension, rows, used)
