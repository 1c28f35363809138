"""Gymnasium's toy-text environments as finite-horizon MDPs."""

from typing import Any

import numpy as np

from cooplsvi.errors import UserError
from cooplsvi.mdp import checks
from cooplsvi.mdp.linear import LinearMDP


def from_gymnasium(environment: Any, horizon: int) -> LinearMDP:
    """Convert an environment, or its id, with one-hot features.

    Every terminating move leads to one extra state, which absorbs and pays 0. If the expected rewards leave
    [0, 1], one affine map brings them all into it, that 0 included, which keeps the order of policies.
    """
    model = (_make(environment) if isinstance(environment, str) else environment).unwrapped
    if not (hasattr(model, "P") and hasattr(model, "initial_state_distrib")):
        raise UserError(f"{model} publishes no transition table; FrozenLake, CliffWalking and Taxi do")
    if horizon < 1:
        raise UserError(f"the horizon is {horizon}; it must be at least 1")
    end, actions = len(model.P), len(model.P[0])
    checks.require_size("transitions", horizon, end + 1, actions, end + 1)
    transitions, rewards = np.zeros((end + 1, actions, end + 1)), np.zeros((end + 1, actions))
    transitions[end, :, end] = 1
    for x, a in np.ndindex(end, actions):
        for probability, following, reward, terminated in model.P[x][a]:
            transitions[x, a, end if terminated else following] += probability
            rewards[x, a] += probability * reward
    if rewards.min() < 0 or rewards.max() > 1:
        rewards = (rewards - rewards.min()) / np.ptp(rewards)
    start = np.append(model.initial_state_distrib, 0)
    return LinearMDP.from_tables([transitions] * horizon, [rewards] * horizon, start)


def _make(name: str) -> Any:
    try:
        import gymnasium
    except ImportError:
        raise UserError('converting needs Gymnasium: in the checkout, pip install ".[gymnasium]"') from None
    try:
        return gymnasium.make(name)
    except gymnasium.error.Error as error:
        raise UserError(f"Gymnasium cannot make {name!r}: {error}") from None
