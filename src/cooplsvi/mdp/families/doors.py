import numpy as np
from numpy.random import Generator

from cooplsvi.mdp.family import Count, Horizon
from cooplsvi.mdp.multiagent import MultiAgentMDP, require_joint_size

INSIDE, OUTSIDE = range(2)


def doors(rng: Generator, agents: int, doors: Count = 8, *, horizon: Horizon) -> MultiAgentMDP:
    """Hard for Algorithm 2's sync count: at each step, walk on or leave by one of the doors. d = doors + 3.

    Episodes start inside, nobody returns from outside, and there are no rewards. Each door, walking on and
    being outside has a one-hot feature, and one more coordinate belongs to the rewards. With one agent this
    meets all of Definition 5's printed norms.
    """
    walk_on, stay_out = doors, doors + 1
    require_joint_size(2, doors + 1, agents, doors + 3, horizon)
    coordinates = [np.arange(doors + 1), np.full(doors + 1, stay_out)]
    leads_to = np.where(np.arange(doors + 2) == walk_on, INSIDE, OUTSIDE)
    return MultiAgentMDP(
        np.zeros((2, doors + 1, agents, 1)),
        np.eye(doors + 2)[coordinates],
        np.zeros((horizon, 1)),
        [np.eye(2)[leads_to]] * horizon,
        np.eye(2)[INSIDE],
    )
