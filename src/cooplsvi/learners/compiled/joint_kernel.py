"""Algorithm 2's inner loop.

Between syncs the agents plan on fixed data, so episodes differ only in their weights υ and their draws.
The eight lanes therefore plan eight consecutive episodes at once, and plans past a sync are discarded.
Pairs (x, a) with equal features share one of Z indices, and column m of Φ(z) is feature row z·M + m.
"""

from typing import NamedTuple

import numpy as np

from cooplsvi.learners.compiled import ridge
from cooplsvi.learners.compiled.arrays import copy, fill
from cooplsvi.learners.compiled.choices import greedy, rank_actions, sample
from cooplsvi.learners.compiled.jit import inline, kernel
from cooplsvi.learners.compiled.lanes import LANES, Vectors, floats, maximum, minimum
from cooplsvi.learners.compiled.ridge import Features, Indices
from cooplsvi.learners.draws import MOVE, START, TIE_BREAK, draw
from cooplsvi.learners.settings import TIE, Beta, beta_at
from cooplsvi.mdp.checks import Floats, Ints

REGRET, VISITED_REGRET = range(2)  # entries of the totals

beta_at = inline(beta_at)


class World(NamedTuple):
    """The true MDP. The learner sees it only through samples; the rest is for exact regret."""

    key: np.uint64
    worst_start: bool
    pairs: Indices  # (X, A): each pair's index z
    start: Floats  # (X,), cumulative
    transitions: Floats  # (H, Z, X), cumulative
    rewards: Floats  # (H, Z, M)
    dynamics: Features  # one row per z, which gives P when multiplied by μ
    measures: Floats  # (H, X, d)
    nothing: Floats  # (d,) zeros


class Data(NamedTuple):
    """Sufficient statistics. The agents plan on a synced copy, and feed a running one."""

    visits: Floats  # (H, Z·M)
    reward_sums: Floats  # (H, d): Σ Φr
    next_sums: Floats  # (H, X, d): Σ Φ1, split by next state
    inverse: Floats  # (H, d, block): Λ⁻¹


class Trigger(NamedTuple):
    """A cheap ceiling on ln det Λ, so that the determinant itself is needed only near a sync.

    Adding Φ raises ln det Λ by at most tr(ΦᵀΛ⁻¹Φ), and that trace only falls as data comes in.
    """

    traces: Floats  # (H, Z), as of the last solve
    ceiling: Floats  # (H,)
    synced: Floats  # (H,): ln det Λ at the last sync


class Scratch(NamedTuple):
    preferences: Vectors  # (M,): υ
    beta: Vectors  # (1,)
    uniform: Vectors  # (1,)
    priorities: Vectors  # (A,)
    values: Vectors  # (X,): the learner's V
    true_values: Vectors  # (X,): V^π
    optimal_values: Vectors  # (X,): V*
    target: Vectors  # (d,)
    columns: Vectors  # (Z·M,), tiled
    true_q: Vectors  # (Z,), tiled
    optimal_q: Vectors  # (Z,), tiled
    weights: Vectors  # (H, d)
    q: Vectors  # (H, Z)
    policy: Vectors  # (H, X)
    pivots: Floats  # (d,)
    states: Ints  # (H + 1,)


class Tape(NamedTuple):
    """Room to record n episodes. With n = 0 nothing is recorded."""

    weights: Floats  # (n, H, d)
    q: Floats  # (n, H, Z)
    policy: Floats  # (n, H, X)
    states: Ints  # (n, H + 1)


@kernel
def play(
    features: Features,
    world: World,
    synced: Data,
    widths: Floats,
    running: Data,
    trigger: Trigger,
    totals: Floats,
    scratch: Scratch,
    tape: Tape,
    limit: float,
    beta: Beta,
    first: int,
    preferences: Floats,
) -> tuple[int, bool]:
    """Play one episode per row of `preferences`, from episode `first`, until a sync is due.

    Returns how many were played, and whether one is due.
    """
    horizon = len(widths)
    for ahead in range(0, len(preferences), LANES):
        count = min(LANES, len(preferences) - ahead)
        for lane in range(count):
            copy(preferences[ahead + lane], floats(scratch.preferences)[:, lane])
            floats(scratch.beta)[0, lane] = beta_at(beta, first + ahead + lane)
        for h in range(horizon - 1, -1, -1):
            following = len(scratch.values) if h < horizon - 1 else 0  # how many states can come next
            estimate(features, synced, widths, scratch, h, following)
            evaluate(world, scratch, h, following)
            choose(world, scratch, h, first + ahead)

        for lane in range(count):
            t, due = first + ahead + lane, False
            begin(world, totals, scratch, lane, t)
            for h in range(horizon):
                z = act(world, scratch, lane, h, t)
                observe(features, world, running, scratch, h, z)
                trigger.ceiling[h] += trigger.traces[h, z]
                if trigger.ceiling[h] - trigger.synced[h] > limit:
                    solve(features, running, trigger, scratch.pivots, h)
                    due |= trigger.ceiling[h] - trigger.synced[h] > limit
            if len(tape.states):
                copy(floats(scratch.weights)[:, :, lane], tape.weights[ahead + lane])
                copy(floats(scratch.q)[:, :, lane], tape.q[ahead + lane])
                copy(floats(scratch.policy)[:, :, lane], tape.policy[ahead + lane])
                copy(scratch.states, tape.states[ahead + lane])
            if due:
                return ahead + lane + 1, True
    return len(preferences), False


@inline
def estimate(
    features: Features, synced: Data, widths: Floats, scratch: Scratch, h: int, following: int
) -> None:
    """The vector-valued regression, scalarised, plus the bonus: υᵀΦᵀw + βσ."""
    target, weights, q = scratch.target, scratch.weights[h], scratch.q[h]
    preferences, columns = scratch.preferences, scratch.columns
    ridge.backup(synced.reward_sums[h], synced.next_sums[h], scratch.values[:following], target)
    ridge.multiply(features, synced.inverse[h], target, weights)
    ridge.project(features, weights, columns)
    for z in range(len(q)):
        total = scratch.beta[0] * widths[h, z]
        for m in range(len(preferences)):
            total += preferences[m] * columns[z * len(preferences) + m]
        q[z] = total


@inline
def evaluate(world: World, scratch: Scratch, h: int, following: int) -> None:
    """Q^π and Q* for this υ, in the true MDP."""
    target, preferences = scratch.target, scratch.preferences
    true_q, optimal_q = scratch.true_q, scratch.optimal_q
    ridge.backup(world.nothing, world.measures[h], scratch.true_values[:following], target)
    ridge.project(world.dynamics, target, true_q)
    ridge.backup(world.nothing, world.measures[h], scratch.optimal_values[:following], target)
    ridge.project(world.dynamics, target, optimal_q)
    for z in range(world.rewards.shape[1]):
        reward = 0.0
        for m in range(len(preferences)):
            reward += preferences[m] * world.rewards[h, z, m]
        true_q[z] += reward
        optimal_q[z] += reward


@inline
def choose(world: World, scratch: Scratch, h: int, first: int) -> None:
    """The greedy joint policy at this step, and the three value functions."""
    q, true_q, priorities = scratch.q[h], scratch.true_q, scratch.priorities
    for lane in range(LANES):
        floats(scratch.uniform)[0, lane] = draw(world.key, first + lane, h, TIE_BREAK)
    rank_actions(scratch.uniform[0], priorities)
    for x in range(len(world.pairs)):
        best, action, scratch.true_values[x] = greedy(q, true_q, world.pairs[x], priorities)
        scratch.values[x] = minimum(maximum(best, 0.0), len(scratch.policy) - h)
        scratch.policy[h, x] = action
        optimum = 0.0
        for a in range(world.pairs.shape[1]):
            optimum = maximum(optimum, scratch.optimal_q[world.pairs[x, a]])
        scratch.optimal_values[x] = optimum


@inline
def begin(world: World, totals: Floats, scratch: Scratch, lane: int, t: int) -> None:
    """Pick the first state, and add the regret at the worst start and at this one."""
    optimal, achieved = floats(scratch.optimal_values)[:, lane], floats(scratch.true_values)[:, lane]
    worst = 0
    for x in range(1, len(optimal)):
        if optimal[x] - achieved[x] > optimal[worst] - achieved[worst] + TIE:
            worst = x
    start = worst if world.worst_start else sample(world.start, draw(world.key, t, 0, START))
    scratch.states[0] = start
    totals[REGRET] += optimal[worst] - achieved[worst]
    totals[VISITED_REGRET] += optimal[start] - achieved[start]


@inline
def act(world: World, scratch: Scratch, lane: int, h: int, t: int) -> int:
    """Take the planned joint action, and return its pair's index."""
    x = scratch.states[h]
    z = world.pairs[x, np.uint32(floats(scratch.policy)[h, x, lane])]
    scratch.states[h + 1] = sample(world.transitions[h, z], draw(world.key, t, h, MOVE))
    return z


@inline
def observe(features: Features, world: World, running: Data, scratch: Scratch, h: int, z: int) -> None:
    """Add Φ(z) to the running data, a column at a time."""
    agents, following = world.rewards.shape[2], np.uint32(scratch.states[h + 1])
    for m in range(agents):
        row = np.uint32(z * agents + m)
        running.visits[h, row] += 1
        for n in range(features.columns.shape[1]):
            i, value = features.columns[row, n], features.values[row, n]
            running.reward_sums[h, i] += value * world.rewards[h, z, m]
            running.next_sums[h, following, i] += value


@kernel
def solve(features: Features, running: Data, trigger: Trigger, pivots: Floats, h: int) -> None:
    """Invert the running Λ_h, which makes the ceiling exact."""
    ridge.invert_gram(features, running.visits[h], running.inverse[h], pivots)
    trigger.ceiling[h] = 0.0
    for pivot in pivots:
        trigger.ceiling[h] += np.log(pivot)
    agents = running.visits.shape[1] // trigger.traces.shape[1]
    fill(trigger.traces[h], 0.0)
    for row in range(running.visits.shape[1]):
        trigger.traces[h, row // agents] += ridge.quadratic_form(features, running.inverse[h], row, row)


@kernel
def synchronise(
    features: Features, running: Data, synced: Data, trigger: Trigger, pivots: Floats, covariances: Floats
) -> None:
    """Make the running data the synced data, and fill in ΦᵀΛ⁻¹Φ, (H, Z, M, M)."""
    horizon, pairs, agents, _ = covariances.shape
    for h in range(horizon):
        solve(features, running, trigger, pivots, h)
        for z in range(pairs):
            for m in range(agents):
                for n in range(agents):
                    entry = ridge.quadratic_form(features, running.inverse[h], z * agents + m, z * agents + n)
                    covariances[h, z, m, n] = entry
    copy(trigger.ceiling, trigger.synced)
    copy(running.reward_sums, synced.reward_sums)
    copy(running.next_sums, synced.next_sums)
    copy(running.inverse, synced.inverse)
    copy(running.visits, synced.visits)
