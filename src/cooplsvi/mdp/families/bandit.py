from typing import Annotated

import numpy as np
from numpy.random import Generator

from cooplsvi.errors import UserError
from cooplsvi.mdp.checks import Floats, require_size
from cooplsvi.mdp.family import Between, Count, Gap, Horizon
from cooplsvi.mdp.linear import LinearMDP

START, GOOD, BAD = range(3)


def bandit(
    rng: Generator,
    gap: Gap = 0.2,
    actions: Count = 4,
    *,
    horizon: Horizon,
    xi: Annotated[float, Between(0, 1, open=True)] = 0.0,
    agents: int = 1,
) -> LinearMDP | list[LinearMDP]:
    """One decision, with one-hot features: d = actions + 2. With `xi`, the agents' MDPs differ by that much.

    From the start, one hidden action reaches the good state with probability ½ + Δ/2 and the others with
    ½ − Δ/2. The good and bad states absorb, and the good one pays 1 per step.
    """
    require_size("measures", horizon, actions + 2, 3)
    coordinates = [range(actions), [actions] * actions, [actions + 1] * actions]
    success = np.full(actions, 0.5 - gap / 2)
    success[rng.integers(actions)] += gap
    one_hot = np.eye(actions + 2)
    common = LinearMDP(
        one_hot[coordinates], [_measures(success)] * horizon, [one_hot[actions]] * horizon, one_hot[START, :3]
    )
    if xi and min(agents, actions) == 1:
        raise UserError(f"xi is {xi:g}; with 1 agent or 1 action, only 0 is allowed.")
    return deviating(common, agents, xi) if xi else common


def deviating(common: LinearMDP, agents: int, xi: float) -> list[LinearMDP]:
    """Mix a share ξ of a private bandit into each agent's copy (Assumption 1).

    In agent m's private bandit, action m mod A always succeeds and pays 1, and the others fail and pay 0.
    Once ξ is large beside the gap, that action becomes the agent's best.
    """
    variants = []
    for action in range(min(agents, common.actions)):
        favourite = np.eye(common.actions)[action]
        measures = (1 - xi) * common.measures + xi * _measures(favourite)
        reward_weights = (1 - xi) * common.reward_weights + xi * np.append(favourite, [1, 0])
        variants.append(LinearMDP(common.features, measures, reward_weights, common.start))
    return [variants[agent % len(variants)] for agent in range(agents)]


def _measures(success: Floats) -> Floats:
    """μ (A + 2, 3) of a bandit whose actions reach the good state with these probabilities."""
    measures = np.zeros((len(success) + 2, 3))
    measures[:, GOOD] = *success, 1, 0
    measures[:, BAD] = 1 - measures[:, GOOD]
    return measures
