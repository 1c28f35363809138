"""The two random choices of an episode: among tied actions, and among states."""

from typing import NamedTuple

import numpy as np

from cooplsvi.learners.compiled.arrays import Indices
from cooplsvi.learners.compiled.jit import inline
from cooplsvi.learners.compiled.lanes import Lanes, Vectors, count, floats, maximum, where, zeros
from cooplsvi.learners.settings import LANES, TIE
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.planning import cumulative


class Actions(NamedTuple):
    """Pairs (x, a) with equal features share a row."""

    rows: Indices  # (X, A)
    rivals: Indices  # (X,): how many actions to compare
    labels: Floats  # (A,): a
    turns: Floats  # (A,): a / A


def actions_of(rows: Indices, labelled: bool) -> Actions:
    """Where all of a state's actions share a row, the first stands for them, unless the label is wanted."""
    states, actions = rows.shape
    labels = np.arange(float(actions))
    rivals = [actions] * states if labelled else [actions if len(set(z)) > 1 else 1 for z in rows.tolist()]
    return Actions(rows, np.array(rivals, np.uint32), labels, labels / actions)


@inline
def rank_actions(actions: Actions, uniform: Lanes, priorities: Vectors) -> None:
    """`settings.tie_priorities`, lane by lane."""
    for a in range(len(priorities)):
        turn = uniform + actions.turns[a]
        priorities[a] = TIE * (turn - (turn >= 1.0))


@inline
def greedy(actions: Actions, x: int, q: Vectors, priorities: Vectors) -> tuple[Lanes, Lanes]:
    """The largest q in state x, and the action that wins it."""
    z = actions.rows[x, 0]
    best, leader, action = q[z], q[z] + priorities[0], 0.0
    for a in range(1, actions.rivals[x]):
        z = actions.rows[x, a]
        score = q[z] + priorities[a]
        action = where(score > leader, actions.labels[a], action)
        best, leader = maximum(best, q[z]), maximum(leader, score)
    return best, action


@inline
def chosen(actions: Actions, x: int, q: Vectors, action: Lanes) -> Lanes:
    """q at state x and that action."""
    value = q[actions.rows[x, 0]]
    for a in range(1, actions.rivals[x]):
        value = where(action >= actions.labels[a], q[actions.rows[x, a]], value)
    return value


def sampling_table(distributions: Floats) -> Vectors:
    """The distribution functions over the last axis, with eight states to a vector."""
    leading, states = distributions.shape[:-1], distributions.shape[-1]
    table = zeros(*leading, -(-states // LANES))
    numbers = floats(table).reshape(*leading, -1)
    numbers[..., :states], numbers[..., states:] = cumulative(distributions), 1
    return table


def fix_starts(start: Vectors, states: Ints) -> None:
    """Make each agent's distribution function in `start` (B, X) jump to 1 at its entry of `states`."""
    blocks, length, width = floats(start).shape
    floats(start)[:] = np.arange(length)[:, None] >= np.resize(states, (blocks, 1, width))


@inline
def sample(table: Vectors, uniform: float) -> np.uint32:
    """Invert a distribution function by counting, which needs no unpredictable branch."""
    outcome = count(uniform >= table[0])
    for n in range(1, len(table)):
        outcome += count(uniform >= table[n])
    return np.uint32(outcome)
