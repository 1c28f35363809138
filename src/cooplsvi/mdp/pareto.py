"""Exact Pareto frontiers (Definition 4), found without scalarisation and with it."""

import itertools

import numpy as np
from numpy.typing import NDArray

from cooplsvi.mdp import checks
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.multiagent import MultiAgentMDP

MARGIN = 1e-9  # values this close are equal


def all_policies(mdp: MultiAgentMDP) -> Ints:
    """Every deterministic policy, (A^(H·X), H, X)."""
    decisions = mdp.horizon * mdp.states
    checks.require_size("all policies", mdp.actions**decisions, decisions)
    policies = np.array(list(itertools.product(range(mdp.actions), repeat=decisions)))
    return policies.reshape(-1, mdp.horizon, mdp.states)


def dominated(points: Floats, rivals: Floats) -> NDArray[np.bool_]:
    """For each point (n, K), whether some rival (m, K) is nowhere lower and somewhere higher."""
    lead = rivals[None] - points[:, None]
    return np.count_nonzero((lead > -MARGIN).all(axis=-1) & (lead > MARGIN).any(axis=-1), axis=-1) > 0


def frontier(points: Floats) -> Floats:
    """The distinct undominated points, sorted."""
    distinct = np.unique(points.round(12), axis=0)
    return distinct[~dominated(distinct, distinct)]


def deterministic_frontier(mdp: MultiAgentMDP) -> Floats:
    """All undominated returns of an MDP whose start and moves are certain, by set-valued value iteration."""
    fronts: list[Floats] = [np.zeros((1, mdp.agents))] * mdp.states
    for rewards, moves in zip(mdp.rewards[::-1], mdp.transitions.argmax(axis=-1)[::-1], strict=True):
        fronts = [
            frontier(np.concatenate([rewards[x, a] + fronts[moves[x, a]] for a in range(mdp.actions)]))
            for x in range(mdp.states)
        ]
    return fronts[mdp.start.argmax()]


def weight_pairs(count: int) -> Floats:
    """Evenly spaced positive weights for two agents, (count, 2)."""
    first = (np.arange(count) + 0.5) / count
    return np.stack([first, 1 - first], axis=-1)


def supported_frontier(mdp: MultiAgentMDP, count: int = 2000) -> Floats:
    """The two agents' values, averaged over the start, that `count` linear weights make optimal."""
    policies = np.array(list({p.tobytes(): p for p in mdp.optimal_policy(weight_pairs(count))}.values()))
    return frontier(mdp.start @ mdp.value_vectors(policies))
