"""Prints the CPU seconds that rlberry's LSVI-UCB takes: `python rlberry_peer.py MDP.npz EPISODES`.

It runs in an environment of its own. rlberry pools data over steps, so it gets the first step's tables.
"""

import sys
import time

import numpy as np
from rlberry.envs import FiniteMDP
from rlberry_scool.agents.linear import LSVIUCBAgent

tables = dict(np.load(sys.argv[1]))


class TableFeatures:
    shape = tables["features"].shape[-1:]

    def map(self, observation: int, action: int) -> np.ndarray:
        return tables["features"][observation, action]


environment = FiniteMDP(tables["rewards"][0], tables["transitions"][0], tables["start"])
environment.reward_range = (0, 1)
agent = LSVIUCBAgent(environment, len(tables["rewards"]), lambda _: TableFeatures(), gamma=1, reg_factor=1)
agent.fit(2)  # leaves any compilation out of the timing
started = time.process_time()
agent.fit(int(sys.argv[2]))
print(time.process_time() - started)
