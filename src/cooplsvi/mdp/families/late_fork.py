from typing import Annotated

import numpy as np
from numpy.random import Generator

from cooplsvi.mdp.contexts import ContextualMDP
from cooplsvi.mdp.family import Between

HORIZON, CHANCE, GAP = 5, 1 / 16, 1 / 4
STATES, ACTIONS = ("home", "fork", "goal"), ("bad", "good")
HOME, FORK, GOAL = range(3)
BAD, GOOD = range(2)


def late_fork(rng: Generator, chance: Annotated[float, Between(0, 1)] = CHANCE) -> ContextualMDP:
    """Two contexts and one start, on which Algorithm 3 as printed has linear regret. H = 5, d = 4 and k = 1.

    The first agent reaches a fork at step 2. The second reaches it at step 3, with probability `chance`.
    Nothing is drawn at random. docs/theorem-3.md has a drawing and the proof.
    """
    u, f, g, context = 0, 1, 2, 4  # coordinate 3 is unused, which keeps ‖μ(S)‖ within √d
    length, kappa, to = np.sqrt(3) / 2, 1 / 2, np.eye(3)
    moves, pays = np.zeros((HORIZON, 5, 3)), np.zeros((HORIZON, 5))
    moves[:, [u, f, g]] = to[[HOME, HOME, GOAL]]
    moves[0, [u, f, g]], moves[0, context] = to[FORK], to[HOME] - to[FORK]
    moves[1, u] = chance * to[FORK] + (1 - chance) * to[HOME]
    pays[1, g], pays[2, g] = 1, GAP
    scale = np.array([length] * 4 + [kappa])
    features = length * np.eye(4)[[[u, u], [f, g], [g, g]]]
    return ContextualMDP(features, [[0.0], [kappa]], moves / scale[:, None], pays / scale, to[HOME])
