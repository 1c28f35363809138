"""The paper's learner with `replan="sync"`. After a sync, all who took part know what the server knows."""

from collections.abc import Sequence

import numpy as np

from cooplsvi.learners.compiled.frozen_state import Server, World
from cooplsvi.learners.settings import Beta, beta_at
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.linear import LinearMDP


class FrozenLSVI:
    """A `Planner` that makes one plan for the whole party, from the server's sums."""

    def __init__(self, beta: Beta, world: World, mdps: Sequence[LinearMDP], seed: int):
        self.beta, self.world, self.shape = beta, world, mdps[0].rewards.shape

    def plan(self, party: Ints, episode: int, server: Server) -> Floats:
        """Least-squares value iteration, with features that are whitened so that Λ becomes the identity."""
        (horizon, states, _), block = self.shape, self.world.block
        features = self._whitened(server.gram)
        q = beta_at(self.beta, episode) * np.sqrt(np.vecdot(features, features))
        values, weights = np.zeros(states), np.zeros(server.gram.shape[:-1])
        for h in reversed(range(horizon)):
            targets = server.reward_sums[h] + np.vecdot(server.moves[h], values[self.world.successors[h]])
            np.add.at(weights[h], block, features[h] * targets[:, None])
            q[h] += np.vecdot(features[h], weights[h, block])
            values = np.minimum(q[h].reshape(states, -1).max(axis=1, initial=0), horizon - h)
        return q.reshape(1, *self.shape)

    def played(self, path: Ints, episode: int) -> None:
        """The server's sums are all that it needs."""

    def synced(self, party: Ints, episode: int, unsent: Ints) -> None:
        """Likewise."""

    def _whitened(self, gram: Floats) -> Floats:
        """D^(−½)·L⁻¹·φ for each step and pair, (H, Z, n), where Λ = L·D·Lᵀ."""
        features, size = self.world.features, gram.shape[-1]
        if size > 1:  # then there is one block
            features = features @ np.linalg.inv(np.tril(gram[:, 0], -1) + np.eye(size)).mT
        return features / np.sqrt(gram.diagonal(axis1=-2, axis2=-1))[:, self.world.block]
