"""A step of Algorithm 1's backward pass: the regression, the greedy policy, and that policy's true value."""

from cooplsvi.learners.compiled import tiles
from cooplsvi.learners.compiled.choices import Actions, chosen, greedy, rank_actions
from cooplsvi.learners.compiled.jit import inline
from cooplsvi.learners.compiled.lanes import (
    Lanes,
    Vectors,
    count,
    maximum,
    minimum,
    multiply_add,
    packed,
    where,
)
from cooplsvi.learners.compiled.parallel_state import Agents, Matrices, Plans, Scratch, World
from cooplsvi.learners.compiled.tiles import ZERO, Pattern


@inline
def back_up(
    pattern: Pattern, rewards: Vectors, moves: Vectors, values: Vectors, steps_left: int, out: Vectors
) -> None:
    """rewards + moves·values: the regression's target Σ φ·(r + V(x′)), or the true weights θ + μV^π."""
    for tile in range(len(pattern.starts) - 1):
        sums = tiles.read(packed(rewards), tile)
        if steps_left > 1:
            sums = tiles.product(pattern, packed(moves), tile, values, sums)
        tiles.write(packed(out), tile, sums)


@inline
def estimate(matrices: Matrices, agents: Agents, scratch: Scratch, b: int, h: int, beta: float) -> None:
    """w and the optimistic Q. On the way, Sherman–Morrison takes the latest sample into Λ⁻¹ and σ²."""
    links, inverse = matrices.links, packed(matrices.inverse[b, h])
    direction, factor = matrices.direction[b, h], -1.0 * matrices.shrink[b, h]
    for tile in range(len(links.starts) - 1):
        update, weights = tiles.scaled(tiles.read(packed(direction), tile), factor), ZERO
        for e in range(links.starts[tile], links.starts[tile + 1]):
            i = links.columns[e]
            line = tiles.add_scaled(tiles.read(inverse[e], 0), update, direction[i])
            weights = tiles.add_scaled(weights, line, scratch.vector[i])
            tiles.write(inverse[e], 0, line)
        tiles.write(packed(scratch.weights), tile, weights)

    rows, q, variances = matrices.rows, packed(scratch.q), packed(agents.variances[b, h])
    for tile in range(len(rows.starts) - 1):
        estimates, overlaps = tiles.two_products(rows, matrices.table, tile, scratch.weights, direction)
        updated = tiles.add_times(tiles.read(variances, tile), tiles.scaled(overlaps, factor), overlaps)
        tiles.write(variances, tile, updated)
        tiles.write(q, tile, tiles.add_scaled(estimates, tiles.roots(updated), beta))


@inline
def estimate_one_hot(widths: Vectors, agents: Agents, scratch: Scratch, b: int, h: int, beta: float) -> None:
    """The same without a matrix: Q is w plus the bonus."""
    target, weights, q = packed(scratch.vector), packed(scratch.weights), packed(scratch.q)
    variances, roots = packed(agents.variances[b, h]), packed(widths[b, h])
    for z in range(len(q)):
        weight = variances[z] * target[z]
        weights[z], q[z] = weight, multiply_add(beta, roots[z], weight)


@inline
def choose(actions: Actions, scratch: Scratch, uniform: Lanes, steps_left: int, policy: Vectors) -> bool:
    """The greedy policy, and its optimistic values. Returns whether the policy is new in some lane."""
    rank_actions(actions, uniform, scratch.priorities)
    differences = 0.0
    for x in range(len(policy)):
        best, action = greedy(actions, x, scratch.q, scratch.priorities)
        scratch.values[x] = minimum(maximum(best, 0.0), steps_left)
        difference, policy[x] = action - policy[x], action
        differences += difference * difference
    return count(differences) > 0


@inline
def use_own_values(context: Vectors, values: Vectors) -> None:
    """The repair of Algorithm 3: replace each V(n, x) with V(m, x), where m is the agent's own context."""
    states = len(values) // len(context)
    for x in range(states):
        own = 0.0
        for n in range(len(context)):
            own = where(context[n], values[n * states + x], own)
        for n in range(len(context)):
            values[n * states + x] = own


@inline
def evaluate(
    matrices: Matrices | None,
    actions: Actions,
    world: World,
    plans: Plans,
    scratch: Scratch,
    b: int,
    h: int,
    anew: bool,
) -> None:
    """V^π. Q^π has to be found `anew` only if the policy has changed at a later step."""
    q, values = plans.true_q[b, h], plans.true_values[b]
    if anew:
        weights = q if matrices is None else scratch.vector
        rewards, measures = world.reward_weights[b, h], world.measures[b, h]
        back_up(world.moves, rewards, measures, values[h + 1], len(values) - 1 - h, weights)
        if matrices is not None:
            tiles.multiply(matrices.rows, matrices.table, weights, packed(q))
    for x in range(values.shape[1]):
        values[h, x] = chosen(actions, x, q, plans.policy[b, h, x])
