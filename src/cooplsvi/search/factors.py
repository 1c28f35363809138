"""Turns a candidate's entries into φ, μ and θ. It is compiled, because a search does this in every trial.

A space has F features. The first F coordinates are those of one linear MDP, and each of the paper's settings
adds its own to them or changes them. `spaces.py` describes the settings.
"""

from typing import NamedTuple

import numpy as np

from cooplsvi.learners.compiled.jit import inline, kernel
from cooplsvi.mdp.checks import Floats

IDENTICAL, DEVIATIONS, CONTEXTS, MULTIAGENT = range(4)
HALF = np.sqrt(0.5)  # the length of a vector that has half of a squared norm of 1


class Factors(NamedTuple):
    """The MDPs of G groups of agents, in one form that covers all four settings, without idle coordinates.

    A pair has C feature vectors: one in parallel MDPs, and one for each agent in a multi-agent MDP.
    """

    features: Floats  # (G, X, A, C, d)
    measures: Floats  # (G, H, d, X)
    reward_weights: Floats  # (G, H, d)
    start: Floats  # (X,)


class Entries(NamedTuple):
    """Each entry that `spaces.py` may declare, as a matrix. One that the space lacks is empty."""

    reward: Floats  # (H, C·F)
    next: Floats  # (H, F)
    second_next: Floats
    chance: Floats
    feature: Floats  # (X, A)
    second_feature: Floats
    blend: Floats
    distance: Floats  # (F, 1)
    second_start: Floats  # (1, 1)
    start_chance: Floats
    xi: Floats
    own_reward: Floats  # (G, H·F)
    own_next: Floats
    context_moves: Floats  # (H, 1)
    context_pays: Floats
    context_reward: Floats  # (H, G)
    context_next: Floats
    context_second_next: Floats
    context_chance: Floats


@kernel
def fill(e: Entries, setting: int, out: Factors) -> None:
    groups, states, actions, columns, d = out.features.shape
    for x in range(states):
        out.start[x] = _between(0.0, e.second_start, e.start_chance, 0, 0, x)
    for g in range(groups):
        for i in range(d):
            for x in range(states):
                for a in range(actions):
                    for c in range(columns):
                        out.features[g, x, a, c, i] = _feature(e, setting, out, g, x, a, c, i)
            for h in range(len(e.next)):
                out.reward_weights[g, h, i] = _weight(e, setting, g, h, i)
                for y in range(states):
                    out.measures[g, h, i, y] = _measure(e, setting, columns, g, h, i, y)


@inline
def _feature(e: Entries, setting: int, out: Factors, g: int, x: int, a: int, c: int, i: int) -> float:
    (block, f), (actions, agents) = divmod(i, e.next.shape[1]), out.features.shape[2:4]
    phi = _basis(e, e.feature[x, a], f) if len(e.feature) else _same(f, x * actions + a)
    if len(e.blend):
        phi = _blend(phi, _basis(e, e.second_feature[x, a], f), e.blend[x, a])
    if setting == CONTEXTS:
        return HALF * (_same(i - e.next.shape[1], g) if block else phi)
    if setting == MULTIAGENT:  # a block of coordinates pays each agent, and the last one moves them all
        return phi * (HALF * _same(block, c) if block < agents else HALF / np.sqrt(agents))
    return phi


@inline
def _weight(e: Entries, setting: int, g: int, h: int, i: int) -> float:
    size = e.reward.shape[1]
    theta = e.reward[h, i] if i < size else 0.0
    if setting == DEVIATIONS:
        return _blend(theta, e.own_reward[g, h * size + i], e.xi[0, 0])
    if setting == CONTEXTS:
        pays = e.context_pays[h, 0]
        return ((1 - pays) * theta if i < size else pays * e.context_reward[h, i - size]) / HALF
    return theta / HALF if setting == MULTIAGENT else theta


@inline
def _measure(e: Entries, setting: int, agents: int, g: int, h: int, i: int, y: int) -> float:
    size = e.next.shape[1]
    block, f = divmod(i, size)
    mu = _between(e.next[h, f], e.second_next, e.chance, h, f, y)
    if len(e.distance):
        mu = _blend(_between(e.next[h, 0], e.second_next, e.chance, h, 0, y), mu, 1 / e.distance[f, 0])
    if setting == DEVIATIONS:
        return _blend(mu, _same(e.own_next[g, h * size + f], y), e.xi[0, 0])
    if setting == CONTEXTS and block:
        nu = _between(e.context_next[h, i - size], e.context_second_next, e.context_chance, h, i - size, y)
        return e.context_moves[h, 0] * nu / HALF
    if setting == CONTEXTS:
        return (1 - e.context_moves[h, 0]) * mu / HALF
    if setting == MULTIAGENT:
        return mu / (HALF / np.sqrt(agents)) if block == agents else 0.0
    return mu


@inline
def _basis(e: Entries, feature: float, f: int) -> float:
    """Coordinate f of a shared feature, which is one-hot unless it has a distance from feature 0."""
    own = _same(f, feature)
    return _blend(_same(f, 0), own, e.distance[int(feature), 0]) if len(e.distance) else own


@inline
def _between(first: float, seconds: Floats, chances: Floats, row: int, column: int, y: int) -> float:
    """The probability of state y, when `first` gives way to a second state with some chance."""
    certain = _same(y, first)
    return _blend(certain, _same(y, seconds[row, column]), chances[row, column]) if len(chances) else certain


@inline
def _blend(first: float, second: float, weight: float) -> float:
    return first + weight * (second - first)


@inline
def _same(first: float, second: float) -> float:
    return 1.0 if first == second else 0.0
