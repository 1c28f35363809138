"""The two random choices of an episode: among tied actions, and among next states."""

import numpy as np

from cooplsvi.learners.compiled.jit import inline
from cooplsvi.learners.compiled.lanes import Lanes, Vectors, maximum, where
from cooplsvi.learners.compiled.ridge import Indices
from cooplsvi.learners.settings import TIE
from cooplsvi.mdp.checks import Floats


@inline
def rank_actions(uniform: Lanes, priorities: Vectors) -> None:
    """`settings.tie_priorities`, lane by lane."""
    actions = len(priorities)
    for a in range(actions):
        turn = uniform + a / actions
        priorities[a] = TIE * (turn - (turn >= 1.0))


@inline
def greedy(q: Vectors, true_q: Vectors, rows: Indices, priorities: Vectors) -> tuple[Lanes, Lanes, Lanes]:
    """The largest q among a state's rows (A,), the action that wins it, and that action's true value."""
    best, leader, action, value = -np.inf, -np.inf, 0.0, 0.0
    for a in range(len(rows)):
        score = q[rows[a]] + priorities[a]
        ahead = score > leader
        best, leader = maximum(best, q[rows[a]]), maximum(leader, score)
        action, value = where(ahead, a, action), where(ahead, true_q[rows[a]], value)
    return best, action, value


@inline
def sample(cumulative: Floats, uniform: float) -> int:
    """Invert a distribution function by counting, which needs no unpredictable branch."""
    outcome = 0
    for x in range(len(cumulative) - 1):
        outcome += cumulative[x] <= uniform
    return outcome
