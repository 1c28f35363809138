"""Cooperative least-squares value iteration (Dubey & Pentland, 2021), and tests of its theorems.

Build a model with `LinearMDP`, or read one with `load_mdp`. `simulate` runs Algorithm 1 on it with exact
regret, and `learn_pareto` runs Algorithm 2 on a `MultiAgentMDP`. `load_runs` opens a grid's results, and
`find_counterexample` searches small MDPs for one that breaks an inequality of yours.

The names in `__all__` are the public API. They load on first use, so that commands and jobs start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cooplsvi.api import ParetoRun, Simulation, learn_pareto, simulate
    from cooplsvi.counterexamples import Counterexample, find_counterexample
    from cooplsvi.errors import Notice, UserError
    from cooplsvi.experiments.results import load_runs
    from cooplsvi.learners.own.interface import Learner, Task, Transitions
    from cooplsvi.learners.preferences import Dirichlet, PointMass
    from cooplsvi.learners.sync_rules import SyncRule, View
    from cooplsvi.mdp.contexts import ContextualMDP
    from cooplsvi.mdp.family import Between, Hardness
    from cooplsvi.mdp.files import (
        from_gymnasium,
        load_contextual_mdp,
        load_mdp,
        load_multiagent_mdp,
        save_mdp,
    )
    from cooplsvi.mdp.linear import LinearMDP
    from cooplsvi.mdp.multiagent import MultiAgentMDP

__all__ = [
    "Between",
    "ContextualMDP",
    "Counterexample",
    "Dirichlet",
    "Hardness",
    "Learner",
    "LinearMDP",
    "MultiAgentMDP",
    "Notice",
    "ParetoRun",
    "PointMass",
    "Simulation",
    "SyncRule",
    "Task",
    "Transitions",
    "UserError",
    "View",
    "find_counterexample",
    "from_gymnasium",
    "learn_pareto",
    "load_contextual_mdp",
    "load_mdp",
    "load_multiagent_mdp",
    "load_runs",
    "save_mdp",
    "simulate",
]
_HOMES = (
    "errors",
    "mdp.family",
    "mdp.files",
    "learners.sync_rules",
    "learners.own.interface",
    "learners.preferences",
    "api",
    "experiments.results",
    "counterexamples",
)  # light first


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{home}"), name):
            return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
