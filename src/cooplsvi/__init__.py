"""Cooperative least-squares value iteration (Dubey & Pentland, 2021), and tests of its theorems.

The names below are the public API. They load on first use, so that commands and jobs start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cooplsvi.api import ParetoRun, Simulation, learn_pareto, simulate
    from cooplsvi.errors import UserError
    from cooplsvi.experiments.results import load_runs
    from cooplsvi.learners.own.interface import Task, Transitions
    from cooplsvi.learners.preferences import Dirichlet, PointMass
    from cooplsvi.learners.sync_rules import View
    from cooplsvi.mdp.family import Between, Hardness
    from cooplsvi.mdp.files import from_gymnasium, load_mdp, load_multiagent_mdp, save_mdp
    from cooplsvi.mdp.linear import LinearMDP
    from cooplsvi.mdp.multiagent import MultiAgentMDP

__all__ = [
    "Between",
    "Dirichlet",
    "Hardness",
    "LinearMDP",
    "MultiAgentMDP",
    "ParetoRun",
    "PointMass",
    "Simulation",
    "Task",
    "Transitions",
    "UserError",
    "View",
    "from_gymnasium",
    "learn_pareto",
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
)  # light first


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
