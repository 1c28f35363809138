"""Seeded families of linear MDPs.

A hard family hides which actions are best behind a gap Δ in the transitions, because the paper's rewards
are deterministic. Its features do not depend on the seed or the gap.
"""

import numpy as np
from numpy.random import Generator

from cooplsvi.mdp.checks import Floats, require_size
from cooplsvi.mdp.linear import LinearMDP

START, GOOD, BAD = range(3)
ACTION_WEIGHT = 0.75  # in `bits`, the share of the next state that the action decides


def dense(rng: Generator, states: int, actions: int, dimension: int, horizon: int) -> LinearMDP:
    """Features uniform on the simplex, with random next-state distributions and rewards."""
    require_size("features", states, actions, dimension)
    require_size("measures", horizon, dimension, states)
    return LinearMDP(
        features=rng.dirichlet(np.ones(dimension), (states, actions)),
        measures=rng.dirichlet(np.ones(states), (horizon, dimension)),
        reward_weights=rng.random((horizon, dimension)),
        start=np.full(states, 1 / states),
    )


def bandit(rng: Generator, gap: float, actions: int, horizon: int) -> LinearMDP:
    """One decision, with one-hot features: d = A + 2.

    From the start, one hidden action reaches the good state with probability ½ + Δ/2 and the others with
    ½ − Δ/2. The good and bad states absorb, and the good one pays 1 per step.
    """
    require_size("measures", horizon, actions + 2, 3)
    coordinates = np.array([np.arange(actions), np.full(actions, actions), np.full(actions, actions + 1)])
    success = np.full(actions, 0.5 - gap / 2)
    success[rng.integers(actions)] += gap
    measures = bandit_measures(success)
    pays = np.eye(actions + 2)[actions]
    return LinearMDP(
        np.eye(actions + 2)[coordinates], [measures] * horizon, [pays] * horizon, np.eye(3)[START]
    )


def bandit_measures(success: Floats) -> Floats:
    """μ (A + 2, 3) of a bandit whose actions reach the good state with these probabilities."""
    good = np.append(success, [1, 0])
    return np.stack([np.zeros_like(good), good, 1 - good], axis=-1)


def bits(rng: Generator, gap: float, bit_count: int, horizon: int) -> LinearMDP:
    """A decision at every step, with overlapping features: d = 2n + 2 for actions of n bits.

    Each bit selects one of two coordinates, which lead to the good state with probability ½ ± Δ/2; the
    sign is drawn per step and bit. The last two coordinates are the state, and the good state pays 1.
    """
    actions, dimension = 2**bit_count, 2 * bit_count + 2
    mixture = np.zeros((2, actions, dimension))
    for action in range(actions):
        selected = [2 * bit + (action >> bit & 1) for bit in range(bit_count)]
        mixture[:, action, selected] = ACTION_WEIGHT / bit_count
    mixture[:, :, -2:] = (1 - ACTION_WEIGHT) * np.eye(2)[:, None]

    signs = rng.choice([-1, 1], (horizon, bit_count))
    good = np.full((horizon, dimension), 0.5)
    good[:, 0:-2:2] += signs * gap / 2
    good[:, 1:-2:2] -= signs * gap / 2
    pays = np.eye(dimension)[-1] / (1 - ACTION_WEIGHT)
    norm = np.linalg.norm(mixture[0, 0])
    measures = np.stack([1 - good, good], axis=-1)
    return LinearMDP(mixture / norm, measures * norm, [pays * norm] * horizon, [1, 0])
