"""How samples enter Algorithm 1's statistics: an agent's own after each episode, and others' at a sync."""

import numpy as np

from cooplsvi.learners.compiled import ridge, tiles
from cooplsvi.learners.compiled.exchange import Ledger
from cooplsvi.learners.compiled.jit import inline, subroutine
from cooplsvi.learners.compiled.lanes import Vectors, flat, floats, maximum, packed, sqrt, where
from cooplsvi.learners.compiled.parallel_state import (
    REWARD,
    VARIANCE,
    Agents,
    Matrices,
    Scratch,
    Server,
    World,
)
from cooplsvi.learners.compiled.ridge import Features
from cooplsvi.learners.compiled.tiles import ZERO
from cooplsvi.mdp.checks import Floats, Ints


@inline
def observe(matrices: Matrices, world: World, agents: Agents, scratch: Scratch, b: int, h: int) -> None:
    """Add this step's samples to Σ φr, and prepare their rank-one update."""
    reward_sums, reward = packed(agents.reward_sums[b, h]), scratch.samples[h, REWARD]
    for tile in range(len(matrices.links.starts) - 1):
        phi = ZERO
        for lane in range(world.lanes[b]):
            row = tiles.read(matrices.whole_rows[scratch.taken[h, lane]], tile)
            phi = tiles.add_scaled(phi, row, matrices.seats[lane])
        tiles.write(packed(scratch.vector), tile, phi)
        tiles.write(reward_sums, tile, tiles.add_scaled(tiles.read(reward_sums, tile), phi, reward))
    tiles.multiply(
        matrices.links, packed(matrices.inverse[b, h]), scratch.vector, packed(matrices.direction[b, h])
    )
    matrices.shrink[b, h] = 1.0 / (1.0 + scratch.samples[h, VARIANCE])


@inline
def tally(features: Features, world: World, agents: Agents, scratch: Scratch, b: int, h: int) -> None:
    """Count them, and add each φ to the sum for its next state. After the last step, no state has a value."""
    next_sums = floats(flat(agents.next_sums[b, h]))
    for lane in range(world.lanes[b]):
        z, following = scratch.taken[h, lane], np.uint32(floats(scratch.states)[h + 1, lane])
        floats(agents.visits)[b, h, z, lane] += 1
        for n in range(features.columns.shape[1] if h + 1 < len(scratch.taken) else 0):
            next_sums[world.moves.slots[features.columns[z, n], following], lane] += features.values[z, n]


@inline
def observe_one_hot(widths: Vectors, world: World, agents: Agents, scratch: Scratch, b: int, h: int) -> None:
    """Both of these, where a sample changes one entry of each array."""
    samples, next_sums = scratch.samples[h], floats(flat(agents.next_sums[b, h]))
    variance = samples[VARIANCE]
    variance -= 1.0 / (1.0 + variance) * variance * variance
    scratch.q[0], scratch.vector[0] = variance, sqrt(variance)
    for lane in range(world.lanes[b]):
        z, following = scratch.taken[h, lane], np.uint32(floats(scratch.states)[h + 1, lane])
        floats(agents.visits)[b, h, z, lane] += 1
        floats(agents.reward_sums)[b, h, z, lane] += floats(samples)[REWARD, lane]
        next_sums[world.moves.slots[z, following], lane] += 1
        floats(agents.variances)[b, h, z, lane] = floats(scratch.q)[0, lane]
        floats(widths)[b, h, z, lane] = floats(scratch.vector)[0, lane]


@inline
def grow(agents: Agents, scratch: Scratch, b: int) -> None:
    """Each sample multiplies det Λ by 1 + σ²."""
    largest = 0.0
    for h in range(agents.growth.shape[1]):
        agents.growth[b, h] += ridge.log1p(scratch.samples[h, VARIANCE])
        largest = maximum(largest, agents.growth[b, h])
    agents.largest_growth[b] = largest


@subroutine
def synchronise(agents: Agents, server: Server, ledger: Ledger, run: int, size: int) -> None:
    """The party's members upload what they have not sent, and download all that the server then has."""
    group, (_, horizon, width) = ledger.agents.shape[2], floats(agents.growth).shape
    first, party = run * group, ledger.party[:size]
    if group > 1:  # a lone agent learns nothing new
        merge(flat(agents.visits), server.visits[run], server.news, first, party)
        merge(flat(agents.reward_sums), server.reward_sums[run], server.news, first, party)
        merge(flat(agents.next_sums), server.next_sums[run], server.news, first, party)
    for m in party:
        b, lane = (first + m) // width, (first + m) % width
        floats(agents.stale)[b, lane] = group > 1
        for h in range(horizon):
            floats(agents.growth)[b, h, lane] = 0.0


@subroutine
def merge(knowledge: Vectors, copies: Floats, news: Floats, first: int, party: Ints) -> None:
    """Add to the server's sums what each member knows beyond its last download, and hand them back."""
    size, width, apart = copies.shape[1], floats(knowledge).shape[1], len(copies) > 1
    for m in party:
        known, lane = floats(knowledge[(first + m) // width * size :]), (first + m) % width
        downloaded = copies[(m + 1) * apart]
        for i in range(size):
            news[i] += known[i, lane] - downloaded[i]
    for i in range(size):
        copies[0, i], news[i] = copies[0, i] + news[i], 0.0
    for m in party:
        known, lane = floats(knowledge[(first + m) // width * size :]), (first + m) % width
        downloaded = copies[(m + 1) * apart]
        for i in range(size):
            known[i, lane] = downloaded[i] = copies[0, i]


@subroutine
def rebuild(matrices: Matrices, agents: Agents, pivots: Vectors, b: int) -> None:
    """Solve for Λ⁻¹ and σ² directly from the visit counts, in the stale lanes and no others."""
    features, fresh, stale = matrices.features, matrices.solved, agents.stale[b]
    for h in range(agents.growth.shape[1]):
        inverse, variances = flat(matrices.inverse[b, h]), agents.variances[b, h]
        ridge.invert_gram(features, agents.visits[b, h], fresh, pivots)
        for i in range(len(fresh)):
            for j in range(features.block_size[i]):
                slot = matrices.links.slots[i, features.partners[i, j]]
                inverse[slot] = where(stale, fresh[i, j], inverse[slot])
        for z in range(len(features.values)):
            variances[z] = where(stale, ridge.quadratic_form(features, fresh, z, z), variances[z])
        matrices.shrink[b, h] = where(stale, 0.0, matrices.shrink[b, h])


@subroutine
def rebuild_one_hot(widths: Vectors, agents: Agents, b: int) -> None:
    for h in range(agents.growth.shape[1]):
        visits, variances = agents.visits[b, h], agents.variances[b, h]
        for z in range(len(visits)):
            variances[z] = where(agents.stale[b], 1.0 / (1.0 + visits[z]), variances[z])
            widths[b, h, z] = sqrt(variances[z])
