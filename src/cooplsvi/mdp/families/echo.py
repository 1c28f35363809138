import numpy as np
from numpy.random import Generator

from cooplsvi.errors import UserError
from cooplsvi.mdp.family import Gap, Horizon
from cooplsvi.mdp.multiagent import MultiAgentMDP, require_joint_size

GOOD, BAD, RARE = range(3)
WAGE, CASH, TOKEN = range(3)  # the reward features
SCALE = 0.5  # of every feature, which keeps each column of Φ within 1, and θ and μ within √d


def echo(rng: Generator, agents: int = 3, gap: Gap = 0.2, *, horizon: Horizon) -> MultiAgentMDP:
    """Hard for Algorithm 2's regret in M, because its regression counts one random move M times: d = 4.

    Whatever the agents do, the next state is good with probability ½, rare with probability 1/(2M), and
    otherwise bad. In the rare state every agent holds a token, which is worth nothing. In the good state
    every agent earns 1 − Δ, and the joint action deals three tickets to the first three agents: Δ in cash,
    half a token, and minus half a token. An agent who misjudges the token, either way, passes up the cash.

    Φ as a whole exceeds Definition 5's limit of 1.
    """
    if agents < 3:
        raise UserError(f"agents is {agents}; the echo family needs at least 3.")
    require_joint_size(3, 3, agents, 4, horizon)
    tickets = np.zeros((3, 3))
    tickets[0, CASH], tickets[1:, TOKEN] = 1, [0.5, -0.5]
    own = np.zeros((3, 3, agents, 3))
    own[GOOD, :, :3] = [np.roll(tickets, shift, axis=0) for shift in rng.permutation(3)]
    own[GOOD, ..., WAGE] = own[RARE, ..., TOKEN] = 1
    moves = np.array([agents, agents - 1, 1]) / (2 * agents)
    return MultiAgentMDP(
        own * SCALE,
        np.full((3, 3, 1), SCALE),
        [np.array([1 - gap, gap, 0]) / SCALE] * horizon,
        [[moves / SCALE]] * horizon,
        moves,
    )
