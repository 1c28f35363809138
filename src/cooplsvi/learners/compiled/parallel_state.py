"""The arrays of Algorithm 1's kernel, and where each agent sits in them.

Agent m of run r is number r·M + m, and agents come in B blocks of W lanes. Pairs (x, a) with equal
features share one of Z rows. D is d, padded to whole tiles. A shape that ends in a pattern's name is that of
a matrix in `tiles`.
"""

from collections.abc import Sequence
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from cooplsvi.learners.compiled import lanes, ridge, tiles
from cooplsvi.learners.compiled.arrays import Indices, Mask
from cooplsvi.learners.compiled.choices import sampling_table
from cooplsvi.learners.compiled.lanes import Vectors, floats, from_numbers
from cooplsvi.learners.compiled.tiles import TILE, Pattern
from cooplsvi.learners.draws import stream_keys
from cooplsvi.learners.settings import LANES
from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.contexts import distinct_contexts, own_states
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.planning import cumulative


class Matrices(NamedTuple):
    """The features, and each agent's Λ⁻¹. One-hot features need neither: Λ⁻¹ is then the diagonal of σ².

    The latest sample enters `inverse` and σ² in the next plan, which passes over them anyway.
    """

    features: ridge.Features
    rows: Pattern  # Z × d
    links: Pattern  # d × d
    table: Vectors  # (rows): the features again, the same for every agent
    whole_rows: Vectors  # (Z, D): and once more, with their zeros
    seats: Vectors  # (W,): 1 in one lane, and 0 in the others
    inverse: Vectors  # (B, H, links): Λ⁻¹
    direction: Vectors  # (B, H, D): Λ⁻¹φ for the latest sample
    shrink: Vectors  # (B, H): its 1 / (1 + σ²)
    solved: Vectors  # (d, block): room for a direct solve


class World(NamedTuple):
    """The true MDPs. The learner sees them only through samples; the rest is for exact regret."""

    moves: Pattern  # d × X
    lanes: Indices  # (B,): how many lanes hold an agent
    keys: Vectors  # (B,): random streams
    mdp: Indices  # (B, W): the first row of the agent's MDP, among n distinct ones
    transitions: Vectors  # (H, n·Z, X / 8): a sampling table
    rewards: Floats  # (H, n·Z)
    start: Vectors  # (B, X), cumulative
    optimal: Vectors  # (B, X): V*₁
    reward_weights: Vectors  # (B, H, D)
    measures: Vectors  # (B, H, moves)
    context: Vectors  # (B, C): 1 for the agent's own among the C contexts. C = 0 unless it is repaired


class Agents(NamedTuple):
    """What each agent knows: the synced data plus its own."""

    visits: Vectors  # (B, H, Z)
    reward_sums: Vectors  # (B, H, D): Σ φr
    next_sums: Vectors  # (B, H, moves): Σ φ, split by next state
    variances: Vectors  # (B, H, Z): σ², padded
    growth: Vectors  # (B, H): the log-determinant ratio since the last sync
    largest_growth: Vectors  # (B,): over the steps
    stale: Vectors  # (B,): whether a direct solve is due


class Plans(NamedTuple):
    """The latest policies. Their true values serve the regret alone, and are kept until a policy changes."""

    policy: Vectors  # (B, H, X)
    true_q: Vectors  # (B, H, Z), padded: Q^π
    true_values: Vectors  # (B, H + 1, X): V^π
    regret: Vectors  # (B,)


class Server(NamedTuple):
    """Each run's synced data, flattened. If agents sync apart, C = 1 + M: their last downloads follow."""

    visits: Floats  # (runs, C, H·Z)
    reward_sums: Floats  # (runs, C, H·D)
    next_sums: Floats  # (runs, C, H·moves)
    news: Floats  # room for one upload


class Scratch(NamedTuple):
    """Working space for one block's episode."""

    values: Vectors  # (X,): the learner's V
    vector: Vectors  # (D,): the regression's target, and later φ
    weights: Vectors  # (D,)
    q: Vectors  # (Z,), padded
    priorities: Vectors  # (A,)
    states: Vectors  # (H + 1,)
    taken: Indices  # (H, W): the rows played
    samples: Vectors  # (H, 3): each step's UNIFORM, REWARD and VARIANCE


UNIFORM, REWARD, VARIANCE = range(3)


class Tape(NamedTuple):
    """Room to record n episodes. With n = 0 nothing is recorded.

    A plan's steps come last first, as they are made and audited, so that both run through memory one way.
    """

    weights: Vectors  # (n, H, d, B)
    widths: Vectors  # (n, H, X, A, B)
    q: Vectors  # (n, H, X, A, B)
    policy: Vectors  # (n, H, X, B), whole numbers
    states: Vectors  # (n, H + 1, B), whole numbers
    synced: Mask  # (n, runs)


def suitable_width(agents: int, states: int) -> int:
    """One or two agents would leave most lanes idle. With enough states, it is faster if they take turns."""
    return 1 if agents <= 2 and states >= 8 * agents else LANES


class Layout:
    """Allocates the arrays for runs of equally many agents, whose MDPs all have the same features."""

    def __init__(self, runs: Sequence[Sequence[LinearMDP]], width: int | None = None):
        self.mdp, self.runs, self.group = runs[0][0], len(runs), len(runs[0])
        self.width = width or suitable_width(self.runs * self.group, self.mdp.states)
        self.blocks, self.tile_rows = -(-self.runs * self.group // self.width), TILE * LANES // self.width
        self._zeros = partial(lanes.zeros, width=self.width)
        number = {mdp: n for n, mdp in enumerate(dict.fromkeys(mdp for run in runs for mdp in run))}
        self.mdps = list(number)
        agents = self.runs * self.group  # spare lanes copy the first of them
        self.seated = np.arange(self.blocks * self.width).reshape(self.blocks, self.width) % agents
        self.index = np.array([number[mdp] for run in runs for mdp in run])[self.seated]
        self.pairs, self.rows = ridge.distinct_rows(self.mdp.features)
        self.table = self.mdp.features[self.pairs]  # (Z, d)
        rows, d = self.table.shape
        self.one_hot = rows == d and np.array_equal(self.table, np.eye(d))  # then row z is coordinate z
        self.moves = self._moves()

    def _moves(self) -> Pattern:
        """The entries of μ, and those that a sample can add to the sums by next state."""
        possible = reduce(np.maximum, [mdp.transitions.max(axis=0) for mdp in self.mdps])[self.pairs] > 0
        sampled = possible if self.one_hot else (self.table != 0).T @ possible.astype(float) > 0
        used = np.concatenate([mdp.measures for mdp in self.mdps]).any(axis=0)
        return tiles.pattern_of(used | sampled, self.tile_rows)

    def matrices(self) -> Matrices | None:
        if self.one_hot:
            return None
        table, features, steps = (
            self.table,
            ridge.sparse_features(self.table),
            (self.blocks, self.mdp.horizon),
        )
        rows, links = (tiles.pattern_of(m, self.tile_rows) for m in (table != 0, ridge.linked(features)))
        packing = LANES // self.width
        return Matrices(
            features,
            rows,
            links,
            table=from_numbers(tiles.stored(rows, table, self.tile_rows).reshape(-1, TILE, packing)),
            whole_rows=from_numbers(tiles.padded(table, self.tile_rows).reshape(len(table), -1, packing)),
            seats=from_numbers(np.eye(self.width)),
            inverse=self._zeros(*steps, len(links.columns) + 1, self.tile_rows),
            direction=self._zeros(*steps, self._padded(self.mdp.dimension)),
            shrink=self._zeros(*steps),
            solved=self._zeros(*features.partners.shape),
        )

    def widths(self) -> Vectors | None:
        """σ (B, H, Z), padded. It is worth keeping only with one-hot features, where a sample changes one."""
        return (
            self._zeros(self.blocks, self.mdp.horizon, self._padded(len(self.table)))
            if self.one_hot
            else None
        )

    def by_run(self, array: Vectors) -> Any:
        """From (..., B) vectors to (runs, M, ...) numbers, without a copy where possible."""
        numbers = floats(array).reshape(*array.shape[:-1], self.blocks * self.width)
        agents = numbers.transpose(-1, *range(numbers.ndim - 1))[: self.runs * self.group]
        return agents.reshape(self.runs, self.group, *array.shape[:-1])

    def world(self, seeds: Sequence[int], repaired: bool = False) -> World:
        """With one seed for each run."""
        (x, a), mdps, agents = self.pairs, self.mdps, self.runs * self.group
        keys = np.concatenate([stream_keys(seed, self.group) for seed in seeds])
        return World(
            moves=self.moves,
            lanes=np.array([min(self.width, left) for left in range(agents, 0, -self.width)], np.uint32),
            keys=from_numbers(keys[self.seated]),
            mdp=(self.index * len(x)).astype(np.uint32),
            transitions=sampling_table(np.concatenate([mdp.transitions[:, x, a] for mdp in mdps], axis=1)),
            rewards=np.concatenate([mdp.rewards[:, x, a] for mdp in mdps], axis=1).copy(),
            start=self._dealt(cumulative(np.array([mdp.start for mdp in mdps]))),
            optimal=self._dealt(np.array([mdp.optimal_values()[0] for mdp in mdps])),
            reward_weights=self._dealt(
                tiles.padded(np.array([m.reward_weights for m in mdps]), self.tile_rows)
            ),
            measures=self._dealt(
                tiles.stored(self.moves, np.array([m.measures for m in mdps]), self.tile_rows)
            ),
            context=self._contexts() if repaired else self._zeros(self.blocks, 0),
        )

    def _contexts(self) -> Vectors:
        firsts = range(0, self.mdp.states, self.mdp.states // distinct_contexts(self.mdp))
        return self._dealt(np.array([[x == own_states(m).start for x in firsts] for m in self.mdps], float))

    def knowledge(self, asynchronous: bool) -> tuple[Agents, Server]:
        steps, (rows, d) = (self.blocks, self.mdp.horizon), self.table.shape
        agents = Agents(
            visits=self._zeros(*steps, rows),
            reward_sums=self._zeros(*steps, self._padded(d)),
            next_sums=self._zeros(*steps, len(self.moves.columns) + 1, self.tile_rows),
            variances=self._zeros(*steps, self._padded(rows)),
            growth=self._zeros(*steps),
            largest_growth=self._zeros(self.blocks),
            stale=self._zeros(self.blocks),
        )
        copies = 1 + self.group * asynchronous
        sums = [np.zeros((self.runs, copies, data[0].size)) for data in agents[:3]]
        return agents, Server(sums[0], sums[1], sums[2], np.zeros(max(part.shape[2] for part in sums)))

    def plans(self) -> Plans:
        horizon, states = self.mdp.horizon, self.mdp.states
        return Plans(
            policy=self._zeros(self.blocks, horizon, states),
            true_q=self._zeros(self.blocks, horizon, self._padded(len(self.table))),
            true_values=self._zeros(self.blocks, horizon + 1, states),
            regret=self._zeros(self.blocks),
        )

    def scratch(self) -> Scratch:
        mdp, (rows, d) = self.mdp, map(self._padded, self.table.shape)
        return Scratch(
            values=self._zeros(mdp.states),
            vector=self._zeros(d),
            weights=self._zeros(d),
            q=self._zeros(rows),
            priorities=self._zeros(mdp.actions),
            states=self._zeros(mdp.horizon + 1),
            taken=np.zeros((mdp.horizon, self.width), dtype=np.uint32),
            samples=self._zeros(mdp.horizon, 3),
        )

    def tape(self, episodes: int) -> Tape:
        mdp = self.mdp
        sizes = mdp.horizon, mdp.states, mdp.actions, mdp.dimension, self.blocks, self.runs
        return _tape(self.width, episodes, *sizes) if episodes else _no_tape(self.width)

    def _padded(self, length: int) -> int:
        return length + -length % self.tile_rows

    def _dealt(self, tables: Floats) -> Vectors:
        """From a table for each distinct MDP to (B, ...) vectors, with each agent's in its lane."""
        return from_numbers(tables[self.index].transpose(0, *range(2, tables.ndim + 1), 1))


def _tape(
    width: int, n: int, horizon: int, states: int, actions: int, d: int, blocks: int, runs: int
) -> Tape:
    return Tape(
        weights=lanes.zeros(n, horizon, d, blocks, width=width),
        widths=lanes.zeros(n, horizon, states, actions, blocks, width=width),
        q=lanes.zeros(n, horizon, states, actions, blocks, width=width),
        policy=lanes.zeros(n, horizon, states, blocks, width=width, dtype=np.uint64),
        states=lanes.zeros(n, horizon + 1, blocks, width=width, dtype=np.uint64),
        synced=np.zeros((n, runs), dtype=bool),
    )


@cache
def _no_tape(width: int) -> Tape:
    return _tape(width, *[0] * 7)
