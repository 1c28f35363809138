"""Multi-agent MDPs with conflicting rewards.

Joint states and actions are the row-major indices of tuples with one entry per agent, so
`np.unravel_index(action, [actions] * agents)` gives each agent's own action.
"""

import itertools

import numpy as np
from numpy.random import Generator

from cooplsvi.mdp.checks import Ints
from cooplsvi.mdp.multiagent import MultiAgentMDP, require_joint_size


def product_space(size: int, agents: int) -> Ints:
    """Each joint index's tuple, (size^M, M)."""
    return np.array(list(itertools.product(range(size), repeat=agents)))


def rivals(rng: Generator, gap: float, agents: int, actions: int, horizon: int) -> MultiAgentMDP:
    """The hard family: d = M·A + 2, and each agent is in a bad or a good state.

    At each step one agent, drawn uniformly, decides its own next state: good with probability ½ + Δ/2 for
    one hidden action and ½ − Δ/2 for the others. The rest toss a coin. An agent earns 0.65 for being good
    and 0.25 times the share of its rivals who are bad, so the best joint action depends on υ.
    """
    require_joint_size(2**agents, actions**agents, agents, agents * actions + 2, horizon)
    good, moves = product_space(2, agents), product_space(actions, agents)
    bad_rivals = ((1 - good).sum(axis=1, keepdims=True) - (1 - good)) / max(agents - 1, 1)
    # Each coordinate gets the same share of a column's norm, which keeps θ and μ within √d.
    own_scale, common_scale = np.sqrt(np.array([1, actions]) / (agents * actions + 2))
    own = own_scale * np.stack([good, bad_rivals], axis=-1)
    common = common_scale * np.eye(actions)[moves].reshape(len(moves), -1)

    success = 0.5 + gap * (np.eye(actions)[rng.integers(actions, size=(horizon, agents))] - 0.5)
    is_good = good.T[:, None]
    measures = np.where(is_good, success[..., None], 1 - success[..., None]) / 2 ** (agents - 1)
    return MultiAgentMDP(
        np.repeat(own[:, None], len(moves), axis=1),
        np.repeat(common[None], len(good), axis=0),
        [np.array([0.65, 0.25]) / own_scale] * horizon,
        measures.reshape(horizon, agents * actions, -1) / (agents * common_scale),
        np.full(len(good), 1 / len(good)),
    )


def dense_joint(
    rng: Generator, agents: int, states: int, actions: int, dimension: int, horizon: int
) -> MultiAgentMDP:
    """Random features on product spaces, with `states` and `actions` per agent. Rewards are independent."""
    shape = (states**agents, actions**agents)
    require_joint_size(*shape, agents, dimension, horizon)
    d1, d2 = dimension // 2, dimension - dimension // 2
    own, common = np.sqrt([d1 / dimension, d2 / dimension])
    return MultiAgentMDP(
        own * rng.dirichlet(np.ones(d1), (*shape, agents)),
        common * rng.dirichlet(np.ones(d2), shape),
        np.array([rng.permutation(np.linspace(1, 0, d1)) for _ in range(horizon)]) / own,
        rng.dirichlet(np.ones(shape[0]), (horizon, d2)) / common,
        np.full(shape[0], 1 / shape[0]),
    )
