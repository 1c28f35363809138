"""A rule, a learner and a family, as a user of release 0.2 wrote them."""

import math
from typing import Annotated

import numpy as np

from cooplsvi import Between, Hardness, LinearMDP


def doubling(view):
    _, _, ratio, threshold, agents, _, _, _, _ = view
    return agents * ratio > math.log(threshold)


class Averages:
    def __init__(self, task):
        features, horizon, _, _, self.beta, self.rng = task
        self.visits = np.ones((horizon, *features.shape[:2]))
        self.rewards = np.zeros_like(self.visits)

    def plan(self, episode):
        noise = self.beta(episode) * self.rng.random(self.visits.shape)
        return self.rewards / self.visits + noise / self.visits**0.5

    def observe(self, transitions):
        step, state, action, reward, _, _ = transitions
        np.add.at(self.visits, (step, state, action), 1)
        np.add.at(self.rewards, (step, state, action), reward)


def lottery(rng, gap: Annotated[float, Hardness(0, 1)] = 0.2, tickets: Annotated[int, Between(2, 9)] = 2):
    pays = np.full(tickets, (1 - gap) / 2)
    pays[rng.integers(tickets)] += gap
    return LinearMDP(np.eye(tickets)[None], np.ones((1, tickets, 1)), [pays], start=[1])
