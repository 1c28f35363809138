"""Algorithm 1's inner loop, over the arrays of `parallel_state`.

It is compiled for blocks of eight agents and for blocks of one. With one, `packed` fills the long loops'
vectors with eight rows or coordinates instead. Both do the same arithmetic, and give the same bits.
Each comes in a form for one-hot features, with `widths`, and one for others, with `matrices`. The other of
the two is None, and Numba compiles no branch that needs it.
"""

import numpy as np

from cooplsvi.learners.compiled.arrays import copy, fill
from cooplsvi.learners.compiled.choices import Actions, sample
from cooplsvi.learners.compiled.exchange import Ledger, convene
from cooplsvi.learners.compiled.jit import inline, kernel
from cooplsvi.learners.compiled.lanes import Vectors, count, flat, floats, sqrt, where, whole
from cooplsvi.learners.compiled.parallel_data import (
    grow,
    observe,
    observe_one_hot,
    rebuild,
    rebuild_one_hot,
    synchronise,
    tally,
)
from cooplsvi.learners.compiled.parallel_plans import (
    back_up,
    choose,
    estimate,
    estimate_one_hot,
    evaluate,
    use_own_values,
)
from cooplsvi.learners.compiled.parallel_state import (
    REWARD,
    UNIFORM,
    VARIANCE,
    Agents,
    Matrices,
    Plans,
    Scratch,
    Server,
    Tape,
    World,
)
from cooplsvi.learners.draws import MOVE, START, TIE_BREAK, draw
from cooplsvi.learners.settings import Beta, beta_at

REBUILD_PERIOD = 4096  # episodes between direct solves, which keeps rank-one updates from drifting

beta_at = inline(beta_at)


@kernel
def play(
    matrices: Matrices | None,
    widths: Vectors | None,
    actions: Actions,
    world: World,
    agents: Agents,
    plans: Plans,
    server: Server,
    scratch: Scratch,
    tape: Tape,
    ledger: Ledger,
    beta: Beta,
    first: int,
    last: int,
) -> None:
    """Episodes `first` to `last` of every run."""
    blocks, horizon = agents.growth.shape
    runs, _, group = ledger.agents.shape
    taping, ratios = len(tape.synced) > 0, floats(agents.largest_growth)
    for t in range(first, last + 1):
        beta_t = beta_at(beta, t)
        if (t - 1) % REBUILD_PERIOD == 0:
            fill(agents.stale, 1.0)
        for b in range(blocks):
            if count(agents.stale[b]):
                if matrices is not None:
                    rebuild(matrices, agents, scratch.vector, b)
                if widths is not None:
                    rebuild_one_hot(widths, agents, b)
                agents.stale[b] = 0.0
            later_changed = t == 1
            for steps_left in range(1, horizon + 1):
                h = max(horizon - steps_left, 0)  # spares the checks for a negative index
                reward_sums, next_sums = agents.reward_sums[b, h], agents.next_sums[b, h]
                back_up(world.moves, reward_sums, next_sums, scratch.values, steps_left, scratch.vector)
                if matrices is not None:
                    estimate(matrices, agents, scratch, b, h, beta_t)
                if widths is not None:
                    estimate_one_hot(widths, agents, scratch, b, h, beta_t)
                uniform = draw(world.keys[b], t, h, TIE_BREAK)
                changed = choose(actions, scratch, uniform, steps_left, plans.policy[b, h])
                if world.context.shape[1] > 1:
                    use_own_values(world.context[b], scratch.values)
                if later_changed or changed:
                    evaluate(matrices, actions, world, plans, scratch, b, h, later_changed)
                    later_changed = True
                if taping:
                    record(widths, actions, agents, plans, scratch, tape, t - first, b, h)
            begin(world, plans, scratch, b, t)
            for step in range(horizon):
                act(actions, world, agents, plans, scratch, b, step, t)
            for step in range(horizon):
                if matrices is not None:
                    observe(matrices, world, agents, scratch, b, step)
                    tally(matrices.features, world, agents, scratch, b, step)
                if widths is not None:
                    observe_one_hot(widths, world, agents, scratch, b, step)
            grow(agents, scratch, b)
            if taping:
                for step in range(horizon + 1):
                    tape.states[t - first, step, b] = whole(scratch.states[step])
        for run in range(runs):
            size = convene(ledger, run, t, flat(ratios)[run * group :])
            if size < 0:
                return
            if size:
                synchronise(agents, server, ledger, run, size)
                if taping:
                    tape.synced[t - first, run] = True


@inline
def begin(world: World, plans: Plans, scratch: Scratch, b: int, t: int) -> None:
    """Draw the first states, and add the planned policies' exact regret there."""
    uniform, optimal, achieved = draw(world.keys[b], t, 0, START), world.optimal[b], plans.true_values[b, 0]
    state, shortfall = 0.0, optimal[0] - achieved[0]
    for x in range(1, len(optimal)):
        reached = uniform >= world.start[b, x - 1]
        state += reached
        shortfall = where(reached, optimal[x] - achieved[x], shortfall)
    scratch.states[0] = state
    plans.regret[b] += shortfall


@inline
def act(
    actions: Actions, world: World, agents: Agents, plans: Plans, scratch: Scratch, b: int, h: int, t: int
) -> None:
    """Take the planned actions, and note where they lead, their rewards and their σ²."""
    scratch.samples[h, UNIFORM] = draw(world.keys[b], t, h, MOVE)
    states, samples = floats(scratch.states), floats(scratch.samples[h])
    for lane in range(world.lanes[b]):
        x = np.uint32(states[h, lane])
        z = scratch.taken[h, lane] = actions.rows[x, np.uint32(floats(plans.policy)[b, h, x, lane])]
        row = world.mdp[b, lane] + z
        states[h + 1, lane] = sample(world.transitions[h, row], samples[UNIFORM, lane])
        samples[REWARD, lane] = world.rewards[h, row]
        samples[VARIANCE, lane] = floats(agents.variances)[b, h, z, lane]


@inline
def record(
    widths: Vectors | None,
    actions: Actions,
    agents: Agents,
    plans: Plans,
    scratch: Scratch,
    tape: Tape,
    n: int,
    b: int,
    h: int,
) -> None:
    """This step's plan."""
    k = max(tape.q.shape[1] - 1 - h, 0)
    copy(scratch.weights, tape.weights[n, k, :, b])
    for x in range(actions.rows.shape[0]):
        tape.policy[n, k, x, b] = whole(plans.policy[b, h, x])
        for a in range(actions.rows.shape[1]):
            z = actions.rows[x, a]
            width = sqrt(agents.variances[b, h, z]) if widths is None else widths[b, h, z]
            tape.q[n, k, x, a, b], tape.widths[n, k, x, a, b] = scratch.q[z], width
