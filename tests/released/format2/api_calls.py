"""Calls of the public API, whose results from release 0.2 are in api.json."""

import warnings
from pathlib import Path

import numpy as np
from released.format2 import own

import cooplsvi

HERE = Path(__file__).parent
CURVES = "episodes", "regret", "syncs", "sent", "messages", "numbers", "policy", "policy_value"


def machine():
    with warnings.catch_warnings(action="ignore"):
        return cooplsvi.load_mdp(
            HERE / "machine.csv", 4, costs=True, start="good", names={"rewards": "price"}
        )


def numbers():
    rng = np.random.default_rng(1)
    transitions, rewards = rng.dirichlet(np.ones(3), (2, 3)), rng.random((3, 2))
    toolbox = cooplsvi.LinearMDP.from_tables(transitions, rewards, start=0, horizon=3, transition_axes="AXX")
    lake = cooplsvi.from_gymnasium("FrozenLake-v1", 8, is_slippery=False)
    calls = {
        "costs": (machine(), {}),
        "saved": (cooplsvi.load_mdp(HERE / "machine.npz"), {"schedule": "geometric"}),
        "rule": (toolbox, {"schedule": own.doubling, "exchange": "asynchronous"}),
        "named rule": ([toolbox] * 3, {"schedule": f"{HERE / 'own.py'}:doubling", "progress": bool}),
        "learner": (own.lottery(rng, 0.4, 3), {"learner": own.Averages, "schedule": "determinant-ratio"}),
        "tabular": (lake, {"schedule": "periodic"}),
    }
    found = {}
    for name, (mdp, options) in calls.items():
        run = cooplsvi.simulate(mdp, agents=3, episodes=400, threshold=2, bonus_scale=0.05, seed=3, **options)
        found[name] = [
            run.optimal_value,
            *(x for curve in CURVES for x in getattr(run, curve).ravel().tolist()),
        ]
    return found
