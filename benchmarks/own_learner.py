"""Times the example's NumPy learner against the built-in one, with syncs that are logarithmic in T."""

import argparse
import statistics
import time
from functools import partial

import numpy as np

import cooplsvi
from cooplsvi.mdp.families.bandit import bandit
from cooplsvi.mdp.families.dense import dense
from cooplsvi.paths import ROOT
from cooplsvi.report.manual import markdown

RULE = {"schedule": f"{ROOT}/examples/rules.py:shared_doubling", "threshold": 2}
OWN = {"learner": f"{ROOT}/examples/ucbvi.py:UCBVI"}
BANDIT = bandit(np.random.default_rng(0), 0.01, horizon=2)
CASES = [
    ("`bandit`, H = 2", BANDIT, 1),
    ("`bandit`, H = 2", BANDIT, 8),
    ("`bandit`, H = 2", BANDIT, 32),
    ("The dense instance", dense(np.random.default_rng(0), 20, 4, 8, horizon=5), 8),
]
EPISODES_IN_PYTHON = 1000  # with replan="episode", whose time is in proportion to T


def timed(mdp: cooplsvi.LinearMDP, agents: int, episodes: int, **options: str) -> tuple[float, int]:
    """The CPU seconds of the whole call, and its syncs."""
    started = time.process_time()
    run = cooplsvi.simulate(mdp, agents=agents, episodes=episodes, **RULE, **options)
    return time.process_time() - started, run.syncs[-1]


def row(name: str, mdp: cooplsvi.LinearMDP, agents: int, episodes: int, repeats: int) -> dict[str, str]:
    built_in, own = partial(timed, mdp, agents), partial(timed, mdp, agents, **OWN)
    built_in(1), own(1)  # compiles
    pairs = [(built_in(episodes), own(episodes, replan="sync")) for _ in range(repeats)]
    usual, frozen = (statistics.median(seconds for seconds, _ in found) for found in zip(*pairs, strict=True))
    each_episode = own(EPISODES_IN_PYTHON)[0] * episodes / EPISODES_IN_PYTHON
    return {
        "MDP": name,
        "M": str(agents),
        "Built-in learner": f"{usual:.2f} s",
        "UCB-VI, `replan: sync`": f"{frozen / usual:.1f}×, with {pairs[0][1][1]} syncs",
        "UCB-VI, `replan: episode`": f"{each_episode / usual:,.0f}×",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=10**6)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print(markdown([row(*case, options.episodes, options.repeats) for case in CASES]))
