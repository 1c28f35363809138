"""Algorithm 2's inner loop, over the arrays of `joint_state`.

Between syncs the agents plan on fixed data, so episodes differ only in their weights υ and their draws.
The eight lanes therefore plan eight consecutive episodes at once, and plans past a sync are discarded.
"""

import numpy as np

from cooplsvi.learners.compiled import tiles
from cooplsvi.learners.compiled.choices import Actions, chosen, greedy, rank_actions, sample
from cooplsvi.learners.compiled.jit import inline, kernel
from cooplsvi.learners.compiled.joint_model import refit, solve
from cooplsvi.learners.compiled.joint_state import (
    ACHIEVED,
    COUNT,
    ESTIMATED,
    LAST,
    OPTIMAL,
    VISITED,
    WORST,
    Basis,
    Model,
    Progress,
    Scratch,
    Solver,
    Tape,
    World,
)
from cooplsvi.learners.compiled.lanes import floats, maximum, minimum, where
from cooplsvi.learners.draws import MOVE, START, TIE_BREAK, draw
from cooplsvi.learners.settings import LANES, TIE
from cooplsvi.mdp.checks import Floats


@kernel
def play(
    basis: Basis,
    actions: Actions,
    world: World,
    model: Model,
    progress: Progress,
    scratch: Scratch,
    solver: Solver,
    tape: Tape,
    limit: float,
    printed_bonus: bool,
    first: int,
    preferences: Floats,
    betas: Floats,
) -> None:
    """Play one episode for each υ and β, from episode `first`."""
    horizon, played = len(model.widths), 0
    while played < len(betas):
        t, lanes = first + played, min(LANES, len(betas) - played)
        if progress.syncs[LAST] == t - 1:
            refit(basis, world, model, progress, solver, printed_bonus)
        for lane in range(lanes):
            floats(scratch.beta)[0, lane] = betas[played + lane]
            for m in range(preferences.shape[1]):
                floats(scratch.shares)[m, lane] = preferences[played + lane, m]
        for steps_left in range(1, horizon + 1):
            h = max(horizon - steps_left, 0)  # spares the checks for a negative index
            back_up(basis, world, model, scratch, h, steps_left)
            estimate(basis, model, scratch, h)
            choose(actions, world, scratch, h, t, steps_left)
            scratch.uniforms[h] = draw(world.keys[0], t, h, MOVE)
        begin(world, scratch, t)

        for lane in range(lanes):
            act(actions, world, progress, scratch, lane)
            due = triggered(basis, progress, solver, limit)
            if len(tape.synced):
                record(basis, actions, model, scratch, tape, played, lane)
                tape.synced[played] = due
            played += 1
            if due:
                progress.syncs[COUNT] += 1
                progress.syncs[LAST] = t + lane
                break


@inline
def back_up(basis: Basis, world: World, model: Model, scratch: Scratch, h: int, steps_left: int) -> None:
    """The weights of the learner's Q, of Q^π and of Q*, each term times its share."""
    moves, values, owners, shares = basis.moves, scratch.values, basis.owners, scratch.shares
    for tile in range(len(moves.starts) - 1):
        estimated = tiles.read(model.reward_weights[h], tile)
        achieved = optimal = tiles.read(world.reward_weights[h], tile)
        if steps_left > 1:
            for e in range(moves.starts[tile], moves.starts[tile + 1]):
                x = moves.columns[e]
                estimated = tiles.add_scaled(estimated, model.measures[h, e], values[ESTIMATED, x])
                achieved = tiles.add_scaled(achieved, world.measures[h, e], values[ACHIEVED, x])
                optimal = tiles.add_scaled(optimal, world.measures[h, e], values[OPTIMAL, x])
        a, b, c, d = tiles.read(owners, tile)
        share = shares[a], shares[b], shares[c], shares[d]
        tiles.write(scratch.weights[h], tile, estimated)
        tiles.write(scratch.terms[ESTIMATED], tile, tiles.times(estimated, share))
        tiles.write(scratch.terms[ACHIEVED], tile, tiles.times(achieved, share))
        tiles.write(scratch.terms[OPTIMAL], tile, tiles.times(optimal, share))


@inline
def estimate(basis: Basis, model: Model, scratch: Scratch, h: int) -> None:
    """The optimistic Q = υᵀΦᵀw + βσ, beside Q^π and Q* for the same υ."""
    terms = scratch.terms
    for tile in range(len(basis.rows.starts) - 1):
        estimated, achieved, optimal = tiles.three_products(
            basis.rows, basis.table, tile, terms[ESTIMATED], terms[ACHIEVED], terms[OPTIMAL]
        )
        widths = tiles.read(model.widths[h], tile)
        tiles.write(scratch.q[h], tile, tiles.add_scaled(estimated, widths, scratch.beta[0]))
        tiles.write(scratch.true_q, tile, achieved)
        tiles.write(scratch.optimal_q, tile, optimal)


@inline
def choose(actions: Actions, world: World, scratch: Scratch, h: int, t: int, steps_left: int) -> None:
    """The greedy joint policy at this step, and the three value functions."""
    values, priorities = scratch.values, scratch.priorities
    rank_actions(actions, draw(world.keys[0], t, h, TIE_BREAK), priorities)
    for x in range(len(actions.rows)):
        best, action = greedy(actions, x, scratch.q[h], priorities)
        values[ACHIEVED, x] = chosen(actions, x, scratch.true_q, action)
        values[ESTIMATED, x] = minimum(maximum(best, 0.0), steps_left)
        scratch.policy[h, x] = action
        optimum = 0.0
        for a in range(actions.rivals[x]):
            optimum = maximum(optimum, scratch.optimal_q[actions.rows[x, a]])
        values[OPTIMAL, x] = optimum


@inline
def begin(world: World, scratch: Scratch, t: int) -> None:
    """Pick the first states, and note the regret at the worst start and at the picked one."""
    uniform, values = draw(world.keys[0], t, 0, START), scratch.values
    worst = drawn = 0.0
    at_worst = at_drawn = values[OPTIMAL, 0] - values[ACHIEVED, 0]
    for x in range(1, len(world.start)):
        shortfall = values[OPTIMAL, x] - values[ACHIEVED, x]
        worse, reached = shortfall > at_worst + TIE, uniform >= world.start[x - 1]
        worst, at_worst = where(worse, x, worst), where(worse, shortfall, at_worst)
        drawn, at_drawn = drawn + reached, where(reached, shortfall, at_drawn)
    scratch.regrets[WORST] = at_worst
    scratch.start[0], scratch.regrets[VISITED] = (worst, at_worst) if world.worst_start else (drawn, at_drawn)


@inline
def act(actions: Actions, world: World, progress: Progress, scratch: Scratch, lane: int) -> None:
    """Play one lane's episode, and count its regret and its transitions."""
    progress.regrets[WORST] += floats(scratch.regrets)[WORST, lane]
    progress.regrets[VISITED] += floats(scratch.regrets)[VISITED, lane]
    x = scratch.states[0] = np.uint32(floats(scratch.start)[0, lane])
    for h in range(len(scratch.policy)):
        z = actions.rows[x, np.uint32(floats(scratch.policy)[h, x, lane])]
        x = scratch.states[h + 1] = sample(world.transitions[h, z], floats(scratch.uniforms)[h, lane])
        progress.counts[h, z, x] += 1
        progress.ceiling[h] += progress.traces[h, z]


@inline
def triggered(basis: Basis, progress: Progress, solver: Solver, limit: float) -> bool:
    """Whether the log-determinant ratio at some step exceeds the limit."""
    for h in range(len(progress.ceiling)):
        if progress.ceiling[h] - progress.synced[h] > limit:
            solve(basis.features, progress, solver, h)
            if progress.ceiling[h] - progress.synced[h] > limit:
                return True
    return False


@inline
def record(
    basis: Basis, actions: Actions, model: Model, scratch: Scratch, tape: Tape, n: int, lane: int
) -> None:
    """One lane's plan and path."""
    tape.states[n, 0] = scratch.states[0]
    for h in range(len(scratch.policy)):
        tape.states[n, h + 1] = scratch.states[h + 1]
        for e in range(len(basis.coordinates)):
            tape.weights[n, h, basis.coordinates[e]] = floats(scratch.weights)[h, e, lane]
        for x in range(actions.rows.shape[0]):
            tape.policy[n, h, x] = floats(scratch.policy)[h, x, lane]
            for a in range(actions.rows.shape[1]):
                z = actions.rows[x, a]
                tape.q[n, h, x, a], tape.widths[n, h, x, a] = (
                    floats(scratch.q)[h, z, lane],
                    model.widths[h, z],
                )
