"""Algorithm 1's inner loop.

A lane is one agent of one run: agent m of run r is number r·M + m. Lanes come in B blocks of eight, and
arrays that end in `8` have one entry per lane. Pairs (x, a) with equal features share one of Z rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cooplsvi.learners.compiled import ridge
from cooplsvi.learners.compiled.arrays import copy, fill
from cooplsvi.learners.compiled.choices import greedy, rank_actions, sample
from cooplsvi.learners.compiled.jit import inline, kernel
from cooplsvi.learners.compiled.lanes import LANES, maximum, minimum, sqrt, vectors, where
from cooplsvi.learners.compiled.ridge import TILE, Features, Indices
from cooplsvi.learners.draws import MOVE, START, TIE_BREAK, draw
from cooplsvi.learners.settings import TIE, Beta, beta_at
from cooplsvi.mdp.checks import Floats, Ints

REBUILD_PERIOD = 4096  # episodes between direct solves, which keeps rank-one updates from drifting

beta_at = inline(beta_at)


class World(NamedTuple):
    """The true MDPs. The learner sees them only through samples; the rest is for exact regret."""

    rows: Indices  # (X, A): each pair's row
    lanes: Indices  # (B,): how many lanes hold an agent
    keys: NDArray[np.uint64]  # (B, 8): random streams
    mdp: Indices  # (B, 8): which of the n distinct MDPs
    start: Floats  # (n, X), cumulative
    transitions: Floats  # (n, H, Z, X), cumulative
    rewards: Floats  # (n, H, Z)
    optimal: Floats  # (n, X): V*₁
    reward_weights: Floats  # (B, H, d, 8)
    measures: Floats  # (B, H, X, d, 8)


class Agents(NamedTuple):
    """What each agent knows: the synced data plus its own."""

    visits: Floats  # (B, H, Z, 8)
    reward_sums: Floats  # (B, H, d, 8): Σ φr
    next_sums: Floats  # (B, H, X, d, 8): Σ φ, split by next state
    inverse: Floats  # (B, H, d, block, 8): Λ⁻¹
    variances: Floats  # (B, H, Z, 8): σ², tiled
    growth: Floats  # (B, H, 8): the log-determinant ratio since the last sync
    regret: Floats  # (B, 8)


class Server(NamedTuple):
    """Each run's synced data."""

    visits: Floats  # (runs, H, Z)
    reward_sums: Floats  # (runs, H, d)
    next_sums: Floats  # (runs, H, X, d)
    last_sync: Ints  # (runs,): k_t
    syncs: Ints  # (runs,)


class Scratch(NamedTuple):
    """Working space for one block's episode."""

    values: Floats  # (X, 8): the learner's V
    true_values: Floats  # (X, 8): V^π
    weights: Floats  # (d, 8)
    true_weights: Floats  # (d, 8)
    vector: Floats  # (d, 8)
    direction: Floats  # (d, 8)
    matrix: Floats  # (d, block, 8)
    q: Floats  # (Z, 8), tiled
    true_q: Floats  # (Z, 8), tiled
    policy: Floats  # (H, X, 8)
    priorities: Floats  # (A, 8)
    per_lane: Floats  # (1, 8)
    reward: Floats  # (1, 8)
    states: Ints  # (H + 1, 8)


class Tape(NamedTuple):
    """Room to record n episodes. With n = 0 nothing is recorded."""

    weights: Floats  # (n, B, H, d, 8)
    variances: Floats  # (n, B, H, Z, 8)
    q: Floats  # (n, B, H, Z, 8)
    policy: Floats  # (n, B, H, X, 8)
    states: Ints  # (n, B, H + 1, 8)
    synced: NDArray[np.bool_]  # (n, runs)


@kernel
def play(
    features: Features,
    world: World,
    agents: Agents,
    server: Server,
    scratch: Scratch,
    tape: Tape,
    group: int,
    threshold: float,
    beta: Beta,
    first: int,
    last: int,
) -> None:
    """Episodes `first` to `last` of every run, with `group` agents each."""
    blocks, horizon = agents.growth.shape[:2]
    taping = len(tape.synced) > 0
    for t in range(first, last + 1):
        beta_t = beta_at(beta, t)
        for b in range(blocks):
            fill(vectors(scratch.values), 0.0)
            fill(vectors(scratch.true_values), 0.0)
            for h in range(horizon - 1, -1, -1):
                plan(features, world, agents, scratch, b, h, t, beta_t)
                if taping:
                    copy(scratch.weights, tape.weights[t - first, b, h])
                    copy(agents.variances[b, h], tape.variances[t - first, b, h])
                    copy(scratch.q, tape.q[t - first, b, h])
            begin(world, agents, scratch, b, t)
            for h in range(horizon):
                act(features, world, agents, scratch, b, h, t)
                observe(features, agents, scratch, b, h)
            if taping:
                copy(scratch.policy, tape.policy[t - first, b])
                copy(scratch.states, tape.states[t - first, b])
        for run in range(len(server.syncs)):
            if triggered(agents, run * group, group, threshold / (t - server.last_sync[run])):
                synchronise(features, agents, server, scratch, run, group, t)
                if taping:
                    tape.synced[t - first, run] = True
        if t % REBUILD_PERIOD == 0:
            rebuild(features, agents, scratch, 0, blocks * LANES)


@inline
def plan(
    features: Features, world: World, agents: Agents, scratch: Scratch, b: int, h: int, t: int, beta: float
) -> None:
    """One step of optimistic value iteration, beside the same step of evaluating its greedy policy."""
    values, true_values = vectors(scratch.values), vectors(scratch.true_values)
    weights, true_weights = vectors(scratch.weights), vectors(scratch.true_weights)
    q, true_q, target = vectors(scratch.q), vectors(scratch.true_q), vectors(scratch.vector)
    variances = vectors(agents.variances)[b, h]
    for lane in range(world.lanes[b]):
        scratch.per_lane[0, lane] = draw(world.keys[b, lane], t, h, TIE_BREAK)
    rank_actions(vectors(scratch.per_lane)[0], vectors(scratch.priorities))

    ridge.backup(vectors(agents.reward_sums)[b, h], vectors(agents.next_sums)[b, h], values, target)
    ridge.multiply(features, vectors(agents.inverse)[b, h], target, weights)
    ridge.backup(
        vectors(world.reward_weights)[b, h], vectors(world.measures)[b, h], true_values, true_weights
    )
    # One pass, so that the slow square roots overlap with both products.
    for tile in range(len(features.tile_columns)):
        estimates = ridge.project_tile(features, tile, weights)
        truths = ridge.project_tile(features, tile, true_weights)
        for n in range(TILE):
            z = np.uint32(TILE * tile + n)
            q[z], true_q[z] = estimates[n] + beta * sqrt(variances[z]), truths[n]
    for x in range(len(values)):
        best, action, true_values[x] = greedy(q, true_q, world.rows[x], vectors(scratch.priorities))
        values[x] = minimum(maximum(best, 0.0), len(scratch.policy) - h)
        vectors(scratch.policy)[h, x] = action


@inline
def begin(world: World, agents: Agents, scratch: Scratch, b: int, t: int) -> None:
    """Draw the first states, and add the planned policies' exact regret there."""
    for lane in range(world.lanes[b]):
        mdp = world.mdp[b, lane]
        x = sample(world.start[mdp], draw(world.keys[b, lane], t, 0, START))
        scratch.states[0, lane] = x
        agents.regret[b, lane] += world.optimal[mdp, x] - scratch.true_values[x, lane]


@inline
def act(features: Features, world: World, agents: Agents, scratch: Scratch, b: int, h: int, t: int) -> None:
    """Take the planned actions and count the transitions. Leaves each lane's φ in `scratch.vector`."""
    fill(vectors(scratch.vector), 0.0)
    for lane in range(world.lanes[b]):
        mdp, x = world.mdp[b, lane], np.uint32(scratch.states[h, lane])
        z = world.rows[x, np.uint32(scratch.policy[h, x, lane])]
        following = np.uint32(sample(world.transitions[mdp, h, z], draw(world.keys[b, lane], t, h, MOVE)))
        scratch.states[h + 1, lane] = following
        scratch.per_lane[0, lane] = agents.variances[b, h, z, lane]
        scratch.reward[0, lane] = world.rewards[mdp, h, z]
        agents.visits[b, h, z, lane] += 1
        for n in range(features.columns.shape[1]):
            i, value = features.columns[z, n], features.values[z, n]
            scratch.vector[i, lane] += value
            agents.next_sums[b, h, following, i, lane] += value
    for i in range(len(scratch.vector)):
        vectors(agents.reward_sums)[b, h, i] += vectors(scratch.vector)[i] * vectors(scratch.reward)[0]


@inline
def observe(features: Features, agents: Agents, scratch: Scratch, b: int, h: int) -> None:
    """The rank-one update of Λ⁻¹, the log-determinant and every σ²."""
    inverse, variances = vectors(agents.inverse)[b, h], vectors(agents.variances)[b, h]
    direction = vectors(scratch.direction)
    variance = vectors(scratch.per_lane)[0]
    ridge.multiply(features, inverse, vectors(scratch.vector), direction)
    vectors(agents.growth)[b, h] += ridge.absorb(features, inverse, direction, variance)
    shrink = 1.0 / (1.0 + variance)
    for tile in range(len(features.tile_columns)):
        overlaps = ridge.project_tile(features, tile, direction)
        for n in range(TILE):
            variances[np.uint32(TILE * tile + n)] -= shrink * overlaps[n] * overlaps[n]


@inline
def triggered(agents: Agents, first: int, group: int, limit: float) -> bool:
    """Whether some agent's log-determinant ratio at some step exceeds S/(t − k_t)."""
    largest = 0.0
    for agent in range(first, first + group):
        for h in range(agents.growth.shape[1]):
            largest = max(largest, agents.growth[agent // LANES, h, agent % LANES])
    return largest > limit * (1 + TIE)


@kernel
def synchronise(
    features: Features, agents: Agents, server: Server, scratch: Scratch, run: int, group: int, t: int
) -> None:
    """Give all of a run's data to each of its agents."""
    first = run * group
    if group > 1:  # a lone agent learns nothing new
        merge(agents.visits, server.visits[run], first, group)
        merge(agents.reward_sums, server.reward_sums[run], first, group)
        merge(agents.next_sums, server.next_sums[run], first, group)
        rebuild(features, agents, scratch, first, group)
    for agent in range(first, first + group):
        fill(agents.growth[agent // LANES, :, agent % LANES], 0.0)
    server.last_sync[run] = t
    server.syncs[run] += 1


@inline
def merge(known: Floats, shared: Floats, first: int, group: int) -> None:
    """Add to `shared` what each agent knows beyond it, and hand the sum back."""
    known, shared = known.reshape(len(known), -1, LANES), shared.reshape(-1)
    for i in range(len(shared)):
        news = 0.0
        for agent in range(first, first + group):
            news += known[agent // LANES, i, agent % LANES] - shared[i]
        shared[i] += news
        for agent in range(first, first + group):
            known[agent // LANES, i, agent % LANES] = shared[i]


@kernel
def rebuild(features: Features, agents: Agents, scratch: Scratch, first: int, count: int) -> None:
    """Solve for Λ⁻¹ and σ² directly from the visit counts of these agents, and of no other lane."""
    fresh = vectors(scratch.matrix)
    for b in range(first // LANES, (first + count - 1) // LANES + 1):
        for lane in range(LANES):
            scratch.per_lane[0, lane] = first <= b * LANES + lane < first + count
        selected = vectors(scratch.per_lane)[0]
        for h in range(agents.growth.shape[1]):
            inverse, variances = vectors(agents.inverse)[b, h], vectors(agents.variances)[b, h]
            ridge.invert_gram(features, vectors(agents.visits)[b, h], fresh, vectors(scratch.vector))
            for i in range(fresh.shape[0]):
                for j in range(fresh.shape[1]):
                    inverse[i, j] = where(selected, fresh[i, j], inverse[i, j])
            for z in range(len(features.values)):
                variances[z] = where(selected, ridge.quadratic_form(features, fresh, z, z), variances[z])
