"""Randomised exploration in place of Algorithm 1's bonus.

Hsu, Wang, Pajic and Xu propose randomised exploration for parallel MDPs in "Randomized Exploration in
Cooperative Multi-Agent Reinforcement Learning" (NeurIPS 2024). This is a simple learner of that kind, and
none of their algorithms: it makes one Gaussian draw of the weights per step and episode.
"""

import numpy as np


class RandomisedLSVI:
    def __init__(self, task):
        self.task = task
        states, _, d = task.features.shape
        self.gram = np.tile(np.eye(d), (task.horizon, 1, 1))  # Λ
        self.reward_sums = np.zeros((task.horizon, d))  # Σ φr
        self.next_sums = np.zeros((task.horizon, states, d))  # Σ φ, by next state

    def observe(self, transitions):
        step, state, action, reward, next_state, _ = transitions
        phi = self.task.features[state, action]
        weighted = transitions.times[:, None] * phi
        np.add.at(self.gram, step, weighted[:, :, None] * phi[:, None, :])
        np.add.at(self.reward_sums, step, weighted * reward[:, None])
        np.add.at(self.next_sums, (step, next_state), weighted)

    def plan(self, episode):
        features, horizon = self.task.features, self.task.horizon
        inverse = np.linalg.inv(self.gram)
        q, values = self.exploration(inverse, episode), np.zeros(len(features))
        for h in reversed(range(horizon)):
            q[h] += features @ (inverse[h] @ (self.reward_sums[h] + values @ self.next_sums[h]))
            values = q[h].max(axis=1).clip(0, horizon - h)
        return q

    def exploration(self, inverse, episode):
        """φ·ξ (H, X, A), for ξ ~ N(0, β²Λ⁻¹/d). Algorithm 1 adds β·√(φᵀΛ⁻¹φ) instead."""
        horizon, d, _ = inverse.shape
        noise = np.linalg.cholesky(inverse) @ self.task.rng.standard_normal((horizon, d, 1))
        return self.task.beta(episode) / d**0.5 * (self.task.features @ noise[:, None])[..., 0]
