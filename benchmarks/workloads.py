"""What is timed inside a process, in CPU seconds. It runs under the release's interpreter too.

A call is a JSON list: a function's name and its arguments. One may be the script's argument, or else each
line of the input holds one. Each result is printed as a line of JSON.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

import cooplsvi
from cooplsvi.experiments import parallel_runs, settings
from cooplsvi.mdp import contexts

if IS_RELEASE := not hasattr(settings, "point"):
    from cooplsvi.mdp.multiagent_families import dense_joint

    from cooplsvi.experiments.settings import Run
    from cooplsvi.mdp.families import dense
else:
    from cooplsvi.experiments.runs import Run
    from cooplsvi.mdp.families.dense import dense
    from cooplsvi.mdp.families.dense_joint import dense_joint

INSTANCE = {"states": 20, "actions": 4, "dimension": 8, "horizon": 5}
GROUP = {"agents": 8, "threshold": 10}
DENSE_EPISODES = 30_000
TABLE_AXES = {"transition_axes": "HXAX", "reward_axes": "HXA"}

load = cache(cooplsvi.load_mdp)


def instance() -> cooplsvi.LinearMDP:
    return dense(np.random.default_rng(0), **INSTANCE)


def save_instance(file: str) -> None:
    cooplsvi.save_mdp(file, instance())


def timed(work: Callable[[], Any]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def kernel(algorithm: int, episodes: int, agents: int = 8, runs: int = 1) -> float:
    """The mean time inside a dense kernel."""
    rng, mdp = np.random.default_rng(1), instance()
    if algorithm == 2:
        joint = dense_joint(rng, agents=2, states=4, actions=3, dimension=8, horizon=5)
        return cooplsvi.learn_pareto(joint, episodes=episodes).kernel_seconds
    mdps = mdp if algorithm == 1 else contexts.additive(rng, mdp, k=4, chi=2).lifted(agents)
    given = GROUP | {"agents": agents, "episodes": episodes}
    return sum(cooplsvi.simulate(mdps, **given).kernel_seconds for _ in range(runs)) / runs


def with_contexts(learner: str) -> float:
    """The time inside the kernel on the benchmark instance, where each agent has a context of its own."""
    mdp = contexts.additive(np.random.default_rng(1), instance(), k=GROUP["agents"], chi=GROUP["agents"])
    return cooplsvi.simulate(mdp, **GROUP, episodes=1000, learner=learner).kernel_seconds


def tiny_call(kind: str) -> tuple[float, float]:
    """The median time of a whole call on a new tiny model, and that of the call's episodes."""
    rng, times = np.random.default_rng(0), []
    for _ in range(200):
        mdp = dense(rng, states=3, actions=3, dimension=3, horizon=3)
        play = partial(cooplsvi.simulate, agents=2, threshold=1)
        if kind == "tabular":
            mdp = cooplsvi.LinearMDP.from_tables(mdp.transitions, mdp.rewards, mdp.start, **TABLE_AXES)
        elif kind == "contextual":
            mdp = contexts.additive(rng, mdp, k=2, chi=2)
        elif kind == "joint":
            mdp = dense_joint(rng, agents=2, states=2, actions=2, dimension=4, horizon=3)
            play = partial(cooplsvi.learn_pareto)
        started = time.process_time()
        run = play(mdp, episodes=256)
        times.append((time.process_time() - started, run.kernel_seconds))
    whole, episodes = np.median(times, axis=0)
    return whole, episodes


def matmul_rate() -> float:
    """Multiply-adds per second."""
    matrix = np.random.default_rng(0).random((1000, 1000))
    return 5e9 / timed(lambda: [matrix @ matrix for _ in range(5)])


def dense_seconds() -> float:
    """For one agent-episode of the benchmark instance."""
    return kernel(1, DENSE_EPISODES) / (GROUP["agents"] * DENSE_EPISODES)


def multiply_adds_done() -> int:
    """In such an agent-episode: the entries of each matrix, times its uses. Direct solves are left out."""
    from cooplsvi.learners.compiled.parallel import ParallelLearner
    from cooplsvi.learners.settings import theorem_beta

    mdp, agents = instance(), GROUP["agents"]
    beta = theorem_beta(mdp.dimension, mdp.horizon, agents)
    learner = ParallelLearner([[mdp] * agents], [0], GROUP["threshold"], beta)
    stops = range(100, DENSE_EPISODES + 1, 100)
    policies = np.concatenate([learner.record(stop)[0].policy.astype(np.uint8) for stop in stops])
    changed = (policies[1:] != policies[:-1]).any(axis=(1, 3))
    evaluations = np.logical_or.accumulate(changed[:, :0:-1], axis=1).sum(axis=1).mean()  # of Q^π

    patterns = (learner.matrices.rows, learner.matrices.links, learner.world.moves)
    rows, links, moves = (len(pattern.columns) * learner.layout.tile_rows for pattern in patterns)
    each_step = 2 * rows + 3 * links + 3 * mdp.states * mdp.actions + (agents + 2) * mdp.dimension
    return round(mdp.horizon * each_step + (mdp.horizon - 1) * moves + evaluations * (moves + rows))


def simulate(file: str, horizon: int | None, episodes: int, scale: float = 1) -> tuple[float, float]:
    """The whole call, and its regret."""
    mdp, started = load(file, horizon), time.process_time()
    regret = cooplsvi.simulate(mdp, **GROUP, episodes=episodes, bonus_scale=scale).regret[-1]
    return time.process_time() - started, regret


def numpy_learner(file: str, horizon: int | None, episodes: int, scale: float) -> tuple[float, float]:
    import numpy_peer

    mdp, started = load(file, horizon), time.process_time()
    regret = numpy_peer.regret(mdp, **GROUP, episodes=episodes, scale=scale, seed=0)
    return time.process_time() - started, mdp.units.regret(regret)


def read_list(file: str) -> tuple[float, float]:
    """Loading a CSV list as a model, and parsing it alone."""
    import pandas as pd

    return timed(lambda: cooplsvi.load_mdp(file, 5)), timed(lambda: pd.read_csv(file))


def grid_run(keys: dict[str, Any], runs: int = 1) -> float:
    """Runs as a job plays them."""
    point = settings.Settings(**GROUP | keys) if IS_RELEASE else settings.point(GROUP | keys)
    return timed(lambda: list(parallel_runs.play([Run(point, n, 0) for n in range(runs)])))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for line in sys.argv[1:] or sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(globals()[name](*arguments)), flush=True)
