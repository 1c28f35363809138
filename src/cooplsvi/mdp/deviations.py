"""Agents whose MDPs differ by at most ξ (Assumption 1)."""

from collections.abc import Sequence

import numpy as np

from cooplsvi.mdp.families import bandit_measures
from cooplsvi.mdp.linear import LinearMDP


def deviating(bandit: LinearMDP, agents: int, xi: float) -> list[LinearMDP]:
    """Mix a share ξ of a private bandit into each agent's copy of a `families.bandit` instance.

    In agent m's private bandit, action m mod A always succeeds and pays 1, and the others fail and pay 0.
    Once ξ is large beside the gap, that action becomes the agent's best.
    """
    variants = []
    for action in range(min(agents, bandit.actions)):
        favourite = np.eye(bandit.actions)[action]
        measures = (1 - xi) * bandit.measures + xi * bandit_measures(favourite)
        reward_weights = (1 - xi) * bandit.reward_weights + xi * np.append(favourite, [1, 0])
        variants.append(LinearMDP(bandit.features, measures, reward_weights, bandit.start))
    return [variants[agent % len(variants)] for agent in range(agents)]


def measured_deviation(mdps: Sequence[LinearMDP]) -> tuple[float, float]:
    """The largest total-variation distance (half the L1 distance) and reward gap between two agents."""
    distinct = list(dict.fromkeys(mdps))
    variation = max(
        np.abs(a.transitions - b.transitions).sum(-1).max() / 2 for a in distinct for b in distinct
    )
    return float(variation), float(np.ptp([mdp.rewards for mdp in distinct], axis=0).max())
