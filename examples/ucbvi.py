"""Cooperative UCB-VI: value iteration on the pooled empirical model, with a bonus for rarely tried actions.

It follows the idea of Azar, Osband and Munos, "Minimax Regret Bounds for Reinforcement Learning" (2017),
which is about one agent. The bonus is a plain Hoeffding one of our choice, and no theorem is claimed for it.
"""

import numpy as np


class UCBVI:
    def __init__(self, task):
        self.task = task
        states, actions, _ = task.features.shape
        self.moves = np.zeros((task.horizon, states, actions, states))  # how often each was seen
        self.reward_sums = np.zeros((task.horizon, states, actions))

    def observe(self, transitions):
        step, state, action, reward, next_state, _ = transitions
        np.add.at(self.moves, (step, state, action, next_state), transitions.times)
        np.add.at(self.reward_sums, (step, state, action), transitions.times * reward)

    def plan(self, episode):
        horizon, visits = self.task.horizon, self.moves.sum(axis=-1)
        samples = np.maximum(visits, 1)
        width = np.sqrt(np.log(1 + episode * self.task.agents * horizon) / samples)
        q, values = np.empty(visits.shape), np.zeros(visits.shape[1])
        for h in reversed(range(horizon)):
            most = horizon - h  # that can still be earned
            q[h] = (self.reward_sums[h] + self.moves[h] @ values) / samples[h] + most * width[h]
            values = q[h].max(axis=1).clip(0, most)
        return q
