"""The arrays of Algorithm 1's kernel, and where each agent sits in them.

Agent m of run r is number r·M + m, and agents come in B blocks of W lanes. Pairs (x, a) with equal
features share one of Z rows. D is d, padded so that its entries fill whole vectors.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cooplsvi.learners.compiled import lanes, ridge
from cooplsvi.learners.compiled.lanes import Vectors, floats
from cooplsvi.learners.compiled.ridge import Indices
from cooplsvi.learners.draws import stream_keys
from cooplsvi.learners.settings import LANES
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.planning import cumulative


class World(NamedTuple):
    """The true MDPs. The learner sees them only through samples; the rest is for exact regret."""

    rows: Indices  # (X, A): each pair's row
    lanes: Indices  # (B,): how many lanes hold an agent
    keys: NDArray[np.uint64]  # (B, W): random streams
    mdp: Indices  # (B, W): which of the n distinct MDPs
    start: Floats  # (n, X), cumulative
    transitions: Floats  # (n, H, Z, X), cumulative
    rewards: Floats  # (n, H, Z)
    optimal: Floats  # (n, X): V*₁
    reward_weights: Vectors  # (B, H, D)
    measures: Vectors  # (B, H, X, D)


class Agents(NamedTuple):
    """What each agent knows: the synced data plus its own."""

    visits: Vectors  # (B, H, Z)
    reward_sums: Vectors  # (B, H, D): Σ φr
    next_sums: Vectors  # (B, H, X, D): Σ φ, split by next state
    inverse: Vectors  # (B, H, d, block): Λ⁻¹
    variances: Vectors  # (B, H, Z): σ², tiled
    growth: Vectors  # (B, H): the log-determinant ratio since the last sync
    regret: Vectors  # (B,)


class Server(NamedTuple):
    """Each run's synced data."""

    visits: Floats  # (runs, H, Z)
    reward_sums: Floats  # (runs, H, D)
    next_sums: Floats  # (runs, H, X, D)
    last_sync: Ints  # (runs,): k_t
    syncs: Ints  # (runs,)


class Scratch(NamedTuple):
    """Working space for one block's episode."""

    values: Vectors  # (X,): the learner's V
    true_values: Vectors  # (X,): V^π
    weights: Vectors  # (d,)
    true_weights: Vectors  # (D,)
    vector: Vectors  # (D,)
    direction: Vectors  # (d,)
    matrix: Vectors  # (d, block)
    q: Vectors  # (Z,), tiled
    true_q: Vectors  # (Z,), tiled
    policy: Vectors  # (H, X)
    priorities: Vectors  # (A,)
    per_lane: Vectors  # (1,)
    reward: Vectors  # (1,)
    states: Ints  # (H + 1, W)


class Tape(NamedTuple):
    """Room to record n episodes. With n = 0 nothing is recorded."""

    weights: Vectors  # (n, B, H, d)
    variances: Vectors  # (n, B, H, Z)
    q: Vectors  # (n, B, H, Z)
    policy: Vectors  # (n, B, H, X)
    states: Ints  # (n, B, H + 1, W)
    synced: NDArray[np.bool_]  # (n, runs)


def suitable_width(agents: int, states: int) -> int:
    """One or two agents would leave most lanes idle. With enough states, it is faster if they take turns."""
    return 1 if agents <= 2 and states >= 8 * agents else LANES


class Layout:
    """Allocates the arrays for `runs` runs of `group` agents, whose MDPs have the features of `mdp`."""

    def __init__(self, mdp: LinearMDP, runs: int, group: int, width: int | None = None):
        self.mdp, self.runs, self.group = mdp, runs, group
        self.pairs, self.rows = ridge.distinct_rows(mdp.features)
        self.width = width or suitable_width(runs * group, mdp.states)
        self.blocks, entries_per_vector = -(-runs * group // self.width), LANES // self.width
        self.features = ridge.sparse_features(mdp.features[self.pairs], entries_per_vector)
        self.padded_dimension = mdp.dimension + -mdp.dimension % entries_per_vector

    def zeros(self, *shape: int) -> Vectors:
        return lanes.zeros(*shape, width=self.width)

    def by_run(self, array: np.ndarray, axis: int = 0) -> Any:
        """Turn the block axis and the last, the lanes, into the axes (runs, M)."""
        before, after = array.shape[:axis], array.shape[axis + 1 : -1]
        agents = np.moveaxis(array, -1, axis + 1).reshape(*before, self.blocks * self.width, *after)
        used = agents[(slice(None),) * axis + (slice(self.runs * self.group),)]
        return used.reshape(*before, self.runs, self.group, *after)

    def world(self, mdps: Sequence[LinearMDP], seeds: Sequence[int]) -> World:
        """From each agent's MDP and each run's seed."""
        number = {mdp: n for n, mdp in enumerate(dict.fromkeys(mdps))}
        index = np.resize([number[mdp] for mdp in mdps], (self.blocks, self.width)).astype(np.uint32)
        reward_weights = self.zeros(self.blocks, self.mdp.horizon, self.padded_dimension)
        measures = self.zeros(self.blocks, self.mdp.horizon, self.mdp.states, self.padded_dimension)
        for agent, mdp in enumerate(mdps):
            block, lane = divmod(agent, self.width)
            floats(reward_weights)[block, ..., : mdp.dimension, lane] = mdp.reward_weights
            floats(measures)[block, ..., : mdp.dimension, lane] = mdp.measures.swapaxes(1, 2)
        x, a = self.pairs
        return World(
            rows=self.rows,
            lanes=np.bincount(np.arange(len(mdps)) // self.width).astype(np.uint32),
            keys=np.resize(np.concatenate([stream_keys(seed, self.group) for seed in seeds]), index.shape),
            mdp=index,
            start=np.array([cumulative(mdp.start) for mdp in number]),
            transitions=np.array([cumulative(mdp.transitions[:, x, a]) for mdp in number], order="C"),
            rewards=np.array([mdp.rewards[:, x, a] for mdp in number], order="C"),
            optimal=np.array([mdp.optimal_values()[0] for mdp in number]),
            reward_weights=reward_weights,
            measures=measures,
        )

    def knowledge(self) -> tuple[Agents, Server]:
        features, horizon, d = self.features, self.mdp.horizon, self.padded_dimension
        data = {"visits": (len(features.values),), "reward_sums": (d,), "next_sums": (self.mdp.states, d)}
        derived = {"inverse": features.partners.shape, "variances": (ridge.tiled(features),), "growth": ()}
        known = {name: self.zeros(self.blocks, horizon, *shape) for name, shape in (data | derived).items()}
        synced: Any = {name: np.zeros((self.runs, horizon, *shape)) for name, shape in data.items()}
        last_sync, syncs = np.zeros((2, self.runs), dtype=np.int64)
        agents = Agents(**known, regret=self.zeros(self.blocks))
        return agents, Server(**synced, last_sync=last_sync, syncs=syncs)

    def scratch(self) -> Scratch:
        mdp, rows = self.mdp, ridge.tiled(self.features)
        return Scratch(
            values=self.zeros(mdp.states),
            true_values=self.zeros(mdp.states),
            weights=self.zeros(mdp.dimension),
            true_weights=self.zeros(self.padded_dimension),
            vector=self.zeros(self.padded_dimension),
            direction=self.zeros(mdp.dimension),
            matrix=self.zeros(*self.features.partners.shape),
            q=self.zeros(rows),
            true_q=self.zeros(rows),
            policy=self.zeros(mdp.horizon, mdp.states),
            priorities=self.zeros(mdp.actions),
            per_lane=self.zeros(1),
            reward=self.zeros(1),
            states=np.zeros((mdp.horizon + 1, self.width), dtype=np.int64),
        )

    def tape(self, episodes: int) -> Tape:
        mdp, lead, rows = self.mdp, (episodes, self.blocks, self.mdp.horizon), len(self.features.values)
        return Tape(
            weights=self.zeros(*lead, mdp.dimension),
            variances=self.zeros(*lead, rows),
            q=self.zeros(*lead, rows),
            policy=self.zeros(*lead, mdp.states),
            states=np.zeros((episodes, self.blocks, mdp.horizon + 1, self.width), dtype=np.int64),
            synced=np.zeros((episodes, self.runs), dtype=bool),
        )
