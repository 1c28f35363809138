"""The paper's learner with `replan="sync"`. After a sync, all who took part know what the server knows."""

from collections.abc import Sequence

import numpy as np

from cooplsvi.learners.compiled.frozen_state import Server, World
from cooplsvi.learners.settings import Beta, beta_at
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.contexts import in_own_context
from cooplsvi.mdp.linear import LinearMDP


class FrozenLSVI:
    """A `Planner` that makes one plan for the whole party, or one for each context if it is `repaired`."""

    def __init__(self, beta: Beta, repaired: bool, world: World, mdps: Sequence[LinearMDP], seed: int):
        self.beta, self.world, self.shape = beta, world, mdps[0].rewards.shape
        # For each agent, the state whose value stands in for each next state in its regression.
        stand_ins = (
            [in_own_context(mdp) for mdp in mdps] if repaired else [np.arange(mdps[0].states)] * len(mdps)
        )
        self.stand_ins, self.kind = np.unique(stand_ins, axis=0, return_inverse=True)

    def plan(self, party: Ints, episode: int, server: Server) -> Floats:
        if len(self.stand_ins) == 1:
            return self._iterate(episode, server, self.stand_ins[0])[None]
        kinds, places = np.unique(self.kind[party], return_inverse=True)
        return np.array([self._iterate(episode, server, self.stand_ins[kind]) for kind in kinds])[places]

    def played(self, path: Ints, episode: int) -> None:
        """The server's sums are all that it needs."""

    def synced(self, party: Ints, episode: int, unsent: Ints) -> None:
        """Likewise."""

    def _iterate(self, episode: int, server: Server, stand_ins: Ints) -> Floats:
        """Least-squares value iteration, with features that are whitened so that Λ becomes the identity."""
        (horizon, states, _), block = self.shape, self.world.block
        features = self._whitened(server.gram)
        q = beta_at(self.beta, episode) * np.sqrt(np.vecdot(features, features))
        values, weights = np.zeros(states), np.zeros(server.gram.shape[:-1])
        for h in reversed(range(horizon)):
            targets = server.reward_sums[h] + np.vecdot(server.moves[h], values[self.world.successors[h]])
            np.add.at(weights[h], block, features[h] * targets[:, None])
            q[h] += np.vecdot(features[h], weights[h, block])
            values = np.minimum(q[h].reshape(states, -1).max(axis=1, initial=0), horizon - h)[stand_ins]
        return q.reshape(self.shape)

    def _whitened(self, gram: Floats) -> Floats:
        """D^(−½)·L⁻¹·φ for each step and pair, (H, Z, n), where Λ = L·D·Lᵀ."""
        features, size = self.world.features, gram.shape[-1]
        if size > 1:  # then there is one block
            features = features @ np.linalg.inv(np.tril(gram[:, 0], -1) + np.eye(size)).mT
        return features / np.sqrt(gram.diagonal(axis1=-2, axis2=-1))[:, self.world.block]
