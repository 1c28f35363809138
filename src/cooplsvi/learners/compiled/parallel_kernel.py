"""Algorithm 1's inner loop, over the arrays of `parallel_state`.

It is compiled for blocks of eight agents and for blocks of one. With one, `packed` fills the long loops'
vectors with eight rows or coordinates instead. Both do the same arithmetic, and give the same bits.
"""

import numpy as np

from cooplsvi.learners.compiled import ridge
from cooplsvi.learners.compiled.arrays import copy, fill
from cooplsvi.learners.compiled.choices import greedy, rank_actions, sample
from cooplsvi.learners.compiled.jit import inline, kernel
from cooplsvi.learners.compiled.lanes import Vectors, floats, maximum, minimum, packed, sqrt, where
from cooplsvi.learners.compiled.parallel_state import Agents, Scratch, Server, Tape, World
from cooplsvi.learners.compiled.ridge import TILE, Features
from cooplsvi.learners.draws import MOVE, START, TIE_BREAK, draw
from cooplsvi.learners.settings import TIE, Beta, beta_at
from cooplsvi.mdp.checks import Floats

REBUILD_PERIOD = 4096  # episodes between direct solves, which keeps rank-one updates from drifting

beta_at = inline(beta_at)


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
    blocks, horizon, width = floats(agents.growth).shape
    taping = len(tape.synced) > 0
    for t in range(first, last + 1):
        beta_t = beta_at(beta, t)
        for b in range(blocks):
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
            rebuild(features, agents, scratch, 0, blocks * width)


@inline
def plan(
    features: Features, world: World, agents: Agents, scratch: Scratch, b: int, h: int, t: int, beta: float
) -> None:
    """One step of optimistic value iteration, beside the same step of evaluating its greedy policy."""
    values, true_values, steps_left = scratch.values, scratch.true_values, len(scratch.policy) - h
    for lane in range(world.lanes[b]):
        floats(scratch.per_lane)[0, lane] = draw(world.keys[b, lane], t, h, TIE_BREAK)
    rank_actions(scratch.per_lane[0], scratch.priorities)

    following = len(values) if steps_left > 1 else 0  # how many states can come next
    rewards, moves = packed(agents.reward_sums[b, h]), packed(agents.next_sums[b, h])
    ridge.backup(rewards, moves, values[:following], packed(scratch.vector))
    ridge.multiply(features, agents.inverse[b, h], scratch.vector, scratch.weights)
    rewards, moves = packed(world.reward_weights[b, h]), packed(world.measures[b, h])
    ridge.backup(rewards, moves, true_values[:following], packed(scratch.true_weights))

    q, true_q, variances = packed(scratch.q), packed(scratch.true_q), packed(agents.variances[b, h])
    # One pass, so that the slow square roots overlap with both products.
    for tile in range(len(features.tile_columns)):
        estimates = ridge.project_tile(features, tile, scratch.weights)
        truths = ridge.project_tile(features, tile, scratch.true_weights)
        for n in range(TILE):
            z = np.uint32(TILE * tile + n)
            q[z], true_q[z] = estimates[n] + beta * sqrt(variances[z]), truths[n]
    for x in range(len(values)):
        best, action, true_values[x] = greedy(scratch.q, scratch.true_q, world.rows[x], scratch.priorities)
        values[x] = minimum(maximum(best, 0.0), steps_left)
        scratch.policy[h, x] = action


@inline
def begin(world: World, agents: Agents, scratch: Scratch, b: int, t: int) -> None:
    """Draw the first states, and add the planned policies' exact regret there."""
    for lane in range(world.lanes[b]):
        mdp = world.mdp[b, lane]
        x = sample(world.start[mdp], draw(world.keys[b, lane], t, 0, START))
        scratch.states[0, lane] = x
        floats(agents.regret)[b, lane] += world.optimal[mdp, x] - floats(scratch.true_values)[x, lane]


@inline
def act(features: Features, world: World, agents: Agents, scratch: Scratch, b: int, h: int, t: int) -> None:
    """Take the planned actions and count the transitions. Leaves each lane's φ in `scratch.vector`."""
    vector, reward_sums = packed(scratch.vector), packed(agents.reward_sums[b, h])
    fill(vector, 0.0)
    for lane in range(world.lanes[b]):
        mdp, x = world.mdp[b, lane], np.uint32(scratch.states[h, lane])
        z = world.rows[x, np.uint32(floats(scratch.policy)[h, x, lane])]
        following = np.uint32(sample(world.transitions[mdp, h, z], draw(world.keys[b, lane], t, h, MOVE)))
        scratch.states[h + 1, lane] = following
        floats(scratch.per_lane)[0, lane] = floats(agents.variances)[b, h, z, lane]
        floats(scratch.reward)[0, lane] = world.rewards[mdp, h, z]
        floats(agents.visits)[b, h, z, lane] += 1
        for n in range(features.columns.shape[1]):
            i, value = features.columns[z, n], features.values[z, n]
            floats(scratch.vector)[i, lane] += value
            floats(agents.next_sums)[b, h, following, i, lane] += value
    for i in range(len(vector)):
        reward_sums[i] += vector[i] * scratch.reward[0]


@inline
def observe(features: Features, agents: Agents, scratch: Scratch, b: int, h: int) -> None:
    """The rank-one update of Λ⁻¹, the log-determinant and every σ²."""
    inverse, variances = agents.inverse[b, h], packed(agents.variances[b, h])
    direction, variance = scratch.direction, scratch.per_lane[0]
    ridge.multiply(features, inverse, scratch.vector, direction)
    agents.growth[b, h] += ridge.absorb(features, inverse, direction, variance)
    shrink = 1.0 / (1.0 + variance)
    for tile in range(len(features.tile_columns)):
        overlaps = ridge.project_tile(features, tile, direction)
        for n in range(TILE):
            variances[np.uint32(TILE * tile + n)] -= shrink * overlaps[n] * overlaps[n]


@inline
def triggered(agents: Agents, first: int, group: int, limit: float) -> bool:
    """Whether some agent's log-determinant ratio at some step exceeds S/(t − k_t)."""
    growth, largest = floats(agents.growth), 0.0
    _, horizon, width = growth.shape
    for agent in range(first, first + group):
        for h in range(horizon):
            largest = max(largest, growth[agent // width, h, agent % width])
    return largest > limit * (1 + TIE)


@kernel
def synchronise(
    features: Features, agents: Agents, server: Server, scratch: Scratch, run: int, group: int, t: int
) -> None:
    """Give all of a run's data to each of its agents."""
    first, width = run * group, floats(agents.regret).shape[1]
    if group > 1:  # a lone agent learns nothing new
        merge(agents.visits, server.visits[run], first, group)
        merge(agents.reward_sums, server.reward_sums[run], first, group)
        merge(agents.next_sums, server.next_sums[run], first, group)
        rebuild(features, agents, scratch, first, group)
    for agent in range(first, first + group):
        fill(floats(agents.growth)[agent // width, :, agent % width], 0.0)
    server.last_sync[run] = t
    server.syncs[run] += 1


@inline
def merge(knowledge: Vectors, shared: Floats, first: int, group: int) -> None:
    """Add to `shared` what each agent knows beyond it, and hand the sum back."""
    width = floats(knowledge).shape[-1]
    known, shared = floats(knowledge).reshape(len(knowledge), -1, width), shared.reshape(-1)
    for i in range(len(shared)):
        news = 0.0
        for agent in range(first, first + group):
            news += known[agent // width, i, agent % width] - shared[i]
        shared[i] += news
        for agent in range(first, first + group):
            known[agent // width, i, agent % width] = shared[i]


@kernel
def rebuild(features: Features, agents: Agents, scratch: Scratch, first: int, count: int) -> None:
    """Solve for Λ⁻¹ and σ² directly from the visit counts of these agents, and of no other lane."""
    fresh, width = scratch.matrix, floats(agents.regret).shape[1]
    for b in range(first // width, (first + count - 1) // width + 1):
        for lane in range(width):
            floats(scratch.per_lane)[0, lane] = first <= b * width + lane < first + count
        selected = scratch.per_lane[0]
        for h in range(agents.growth.shape[1]):
            inverse, variances = agents.inverse[b, h], agents.variances[b, h]
            ridge.invert_gram(features, agents.visits[b, h], fresh, scratch.vector)
            for i in range(fresh.shape[0]):
                for j in range(fresh.shape[1]):
                    inverse[i, j] = where(selected, fresh[i, j], inverse[i, j])
            for z in range(len(features.values)):
                variances[z] = where(selected, ridge.quadratic_form(features, fresh, z, z), variances[z])
