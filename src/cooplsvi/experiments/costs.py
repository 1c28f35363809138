"""Estimates a run's time and memory from its size. Building the instance also proves that it exists."""

import math
from typing import NamedTuple

import numpy as np

from cooplsvi.experiments import instances
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.settings import JointSettings, ParallelSettings, Settings
from cooplsvi.learners.preferences import as_weights
from cooplsvi.learners.settings import LANES, pack_size, require_room
from cooplsvi.mdp.checks import require_size
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP

# Rough figures for one core of a current laptop. They size jobs, and never touch a result.
SECONDS_PER_RUN = 4e-3
SECONDS_PER_STEP = 1.3e-7  # for eight lanes
SECONDS_PER_OPERATION = 5e-10  # on eight lanes
SECONDS_PER_MOVE = 1e-8  # of the tabular kernel, on eight lanes
SECONDS_PER_JOINT_SYNC = 1e-5
SECONDS_PER_PREFERENCE = 2e-8  # drawing and applying one agent's weight
SECONDS_PER_AUDITED_ENTRY = 1.5e-8
SECONDS_PER_REPLAYED_OPERATION = 3e-10
SECONDS_PER_FROZEN_STEP = 1.2e-8  # for one agent
SECONDS_PER_FROZEN_OPERATION = 1e-9
SECONDS_PER_NUMPY_STEP = 2.5e-5  # of one plan at a sync
SECONDS_PER_PYTHON_STEP = 5e-5  # of a user's learner, for one agent. `pilots` measures the real figure
INTERPRETER_MB = 500

_SAME_SIZE = ("xi_decay", "episodes", "threshold", "bonus_scale")  # with the hardness: one instance for all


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
    matrix_entries: int  # of Λ that can be non-zero
    pack: int  # runs that share the kernel's lanes
    moves: int = 0  # the non-zero transitions of a step, if the tabular kernel plays
    successors: int = 0  # the most next states of a pair, if the frozen kernel plays

    @property
    def episode_seconds(self) -> float:
        """For eight lanes."""
        if self.moves:  # once every state has been visited
            return self.horizon * (SECONDS_PER_STEP + SECONDS_PER_MOVE * self.moves)
        per_state = 2 * self.dimension + 5 * self.actions + 8
        operations = 3 * (self.rows * self.used + self.matrix_entries) + self.states * per_state
        return self.horizon * (SECONDS_PER_STEP + SECONDS_PER_OPERATION * operations)

    @property
    def solve_seconds(self) -> float:
        if self.moves:
            return self.episode_seconds
        elimination = 2 * self.matrix_entries**2 / self.dimension
        operations = 4 * self.rows * self.used**2 + elimination + 30 * self.states * self.dimension
        return self.horizon * SECONDS_PER_OPERATION * operations


class CostModel:
    def __init__(self) -> None:
        self._sizes: dict[str, _Size] = {}

    def __call__(self, s: Settings) -> Cost:
        if (key := s.digest(s.source.hardness, *_SAME_SIZE)) not in self._sizes:
            self._sizes[key] = _measure(s)
        size = self._sizes[key]
        if isinstance(s, ParallelSettings) and size.successors:
            return _frozen_cost(s, size)
        kernel = _joint_seconds(s, size) if s.joint else _parallel_seconds(s, size)
        watched = (1 if s.joint else s.agents) * (s.audit or "frontier" in s.changed)
        entries = size.horizon * (size.states * size.actions + 8)
        watching = watched * (s.episodes + 500) * entries * SECONDS_PER_AUDITED_ENTRY
        # In each doubling of T, the replay solves every learner's regressions with dense matrices.
        matrices = (
            s.audit * size.dimension * (watched * size.dimension + s.agents * size.states * size.actions)
        )
        solves = s.episodes.bit_length() * size.horizon * size.dimension * matrices

        lanes, tables = max(size.pack * s.agents, LANES), size.pack * (4 + 6 * watched)
        copies = 3 * lanes + s.audit * size.pack * max(watched, LANES)  # of a matrix like μ
        per_state = copies * size.dimension + tables * size.actions * size.states
        per_step = 7 * lanes * size.moves or size.states * per_state + 2 * matrices
        return Cost(
            SECONDS_PER_RUN + kernel + watching + SECONDS_PER_REPLAYED_OPERATION * solves,
            INTERPRETER_MB + 8e-6 * size.horizon * per_step,
        )


def _parallel_seconds(s: Settings, size: _Size) -> float:
    assert isinstance(s, ParallelSettings)
    blocks = math.ceil(size.pack * s.agents / LANES) / size.pack
    seconds = (
        blocks * s.episodes * size.episode_seconds + math.ceil(blocks) * _syncs(s, size) * size.solve_seconds
    )
    return 2 * seconds if s.rule_reads("budget") else seconds  # the trigger runs first


def _frozen_cost(s: ParallelSettings, size: _Size) -> Cost:
    counts = size.states * size.actions * size.successors  # of one agent and step
    block = size.matrix_entries if size.used > 1 else 1
    playing = s.agents * (SECONDS_PER_FROZEN_STEP + SECONDS_PER_FROZEN_OPERATION * (size.successors + block))
    planning = (s.agents + 1) * SECONDS_PER_PYTHON_STEP if s.own_learner else SECONDS_PER_NUMPY_STEP
    planning += 5 * SECONDS_PER_FROZEN_OPERATION * s.agents * counts
    plans = _syncs(s, size) if s.replan == "sync" else s.episodes
    seconds = size.horizon * (s.episodes * playing + plans * planning) * (1 + s.rule_reads("budget"))

    per_step = 4.0 * counts + size.matrix_entries
    if s.own_learner:  # its features, tables of its own, and what the server keeps for it
        inbox = counts * (s.agents if s.exchange == "asynchronous" else 1)
        per_step += size.states * size.actions * (size.dimension / size.horizon + size.states)
        per_step += inbox if s.replan == "sync" else 3 * s.episodes
    megabytes = 8e-6 * size.pack * s.agents * size.horizon * per_step
    return Cost(SECONDS_PER_RUN + seconds, INTERPRETER_MB + megabytes)


def _syncs(s: ParallelSettings, size: _Size) -> float:
    """Those of the paper's trigger, which stands in for any rule."""
    threshold = instances.threshold(s, size.dimension)
    syncs = 2 * math.sqrt(size.dimension * s.episodes / (threshold * s.agents)) if threshold else math.inf
    return min(syncs, s.episodes)


def _joint_seconds(s: Settings, size: _Size) -> float:
    threshold = instances.threshold(s, size.dimension)
    syncs = size.dimension * math.log1p(s.episodes) / math.log(threshold) if threshold > 1 else math.inf
    covariances = size.horizon * s.agents * size.rows * size.used**2  # operations, for M × M at each pair
    sync_seconds = SECONDS_PER_JOINT_SYNC + size.solve_seconds / 2 + SECONDS_PER_OPERATION * covariances
    episode_seconds = size.episode_seconds / LANES + s.agents * SECONDS_PER_PREFERENCE
    return s.episodes * episode_seconds + min(syncs, s.episodes) * sync_seconds


def _measure(s: Settings) -> _Size:
    run = Run(s, 0, 0)
    mdp: LinearMDP | MultiAgentMDP
    if isinstance(s, JointSettings):
        mdp = instances.joint_mdp(run)
        require_size("the Gram matrices (H, d, d)", mdp.horizon, mdp.dimension, mdp.dimension)
        if s.weights:
            as_weights(s.weights, s.agents)
    else:
        mdp = instances.parallel_mdps(run)[0]
    if s.audit:
        learners, widest = 1 if s.joint else s.agents, max(mdp.dimension, mdp.states * mdp.actions)
        require_size(
            "unless `audit` is false, its tables (agents, H, d, X·A)",
            learners,
            mdp.horizon,
            mdp.dimension,
            widest,
        )
        require_size("with `audit`, its counts (agents, H, X, A, X)", learners, *mdp.transitions.shape)
    pack = 1
    if isinstance(mdp, LinearMDP) and isinstance(s, ParallelSettings) and s.plans_in_python:
        return _frozen_size(mdp, s.agents)
    if isinstance(mdp, LinearMDP):
        require_room(mdp, s.agents, tabular := instances.plays_tabular(s, mdp))
        if tabular or mdp.has_features_of(instances.parallel_mdps(Run(s, 1, 0))[0]):
            pack = pack_size(mdp, s.agents, tabular)
        if tabular:
            d, moves = mdp.dimension, max(matrix.nnz for matrix in mdp.sparse_measures)
            return _Size(mdp.horizon, mdp.states, mdp.actions, d, d, 1, d, pack, moves)
    pairs = mdp.features.reshape(mdp.states * mdp.actions, -1)
    rows = len({pair.tobytes() for pair in pairs}) * (s.agents if s.joint else 1)
    used = int(np.count_nonzero(mdp.features, axis=-1).max())
    in_use = (mdp.features.reshape(-1, mdp.dimension) != 0).astype(np.float32)
    linked = mdp.dimension if used == 1 else int(np.count_nonzero(in_use.T @ in_use))
    return _Size(mdp.horizon, mdp.states, mdp.actions, mdp.dimension, rows, used, linked, pack)


def _frozen_size(mdp: LinearMDP, agents: int) -> _Size:
    pairs, d = mdp.states * mdp.actions, mdp.dimension
    successors = int(max((step != 0).sum(axis=-1).max() for step in mdp.dynamics))
    require_size(
        "the agents' counts (agents, H, X·A, next states of a pair)", agents, mdp.horizon, pairs, successors
    )
    used = 1 if mdp.coordinates is not None else int(np.count_nonzero(mdp.features, axis=-1).max())
    sizes = mdp.horizon, mdp.states, mdp.actions, d, pairs, used, d if used == 1 else d * d
    return _Size(*sizes, pack_size(mdp, agents), successors=successors)
