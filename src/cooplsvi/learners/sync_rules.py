"""What a sync rule is, and the shipped ones.

A sync rule is a plain function of one `View`. It is asked for each agent after each episode, and returns
whether that agent wants to sync. Its answer should depend on the view alone, or runs cannot be repeated.

With a synchronous exchange, one agent's wish makes all of them upload and download. With an asynchronous one,
only those that asked do.
"""

import inspect
import math
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

from cooplsvi import user_code
from cooplsvi.learners.settings import TIE


class View(NamedTuple):
    """What one agent knows after an episode."""

    episode: int  # t, from 1
    last_sync: int  # the episode of its last sync, and 0 at first
    log_det_ratio: float  # how much its unsent data has grown ln det Λ_h, at the step where that is most
    threshold: float  # S
    agents: int  # M
    agent: int  # from 0
    syncs: int  # how many it has taken part in
    final_episode: int  # T. A rule that reads it needs a run of its own for each T
    budget: int  # the trigger's number of syncs on this run. If a rule reads it, the trigger runs first


SyncRule = Callable[[View], bool]
Exchange = Literal["synchronous", "asynchronous"]


def trigger(view: View) -> bool:
    """Algorithm 1's: the log-determinant ratio exceeds S/(t − k_t)."""
    return view.log_det_ratio > view.threshold / (view.episode - view.last_sync) * (1 + TIE)


def determinant_ratio(view: View) -> bool:
    """A local determinant has grown by more than the factor S."""
    return view.threshold <= 0 or view.log_det_ratio > math.log(view.threshold) + TIE


def periodic(view: View) -> bool:
    """The trigger's number of syncs, evenly spaced."""
    left = view.budget - view.syncs
    return _due(view, view.last_sync + (view.final_episode - view.last_sync) / (left + 1))


def geometric(view: View) -> bool:
    """The trigger's number of syncs, each a constant factor later than the last."""
    left, last = view.budget - view.syncs, max(view.last_sync, 1)
    return _due(view, last * (view.final_episode / last) ** (1 / (left + 1)))


def _due(view: View, wanted: float) -> bool:
    """At the wanted episode, or earlier if the rest of the budget would not fit after it."""
    left = view.budget - view.syncs
    return left > 0 and view.episode >= min(round(wanted), view.final_episode - left + 1)


SHIPPED = {
    rule.__name__.replace("_", "-"): rule for rule in (trigger, determinant_ratio, periodic, geometric)
}


def find_rule(given: Any) -> SyncRule:
    """From a function, a shipped name or `FILE.py:NAME`."""
    rule = user_code.find("schedule", given, SHIPPED)
    if rule not in SHIPPED.values():
        user_code.require_arguments(rule, "view")
    return rule


def with_helpers(rule: Any) -> Iterator[Any]:
    """The rule's function, and the plain functions that it calls."""
    functions = [getattr(rule, "py_func", getattr(rule, "func", rule))]
    if not hasattr(functions[0], "__code__"):
        functions = [type(functions[0]).__call__]
    for function in functions:
        if hasattr(function, "__code__"):
            yield function
            found = inspect.getclosurevars(function)
            called = [getattr(v, "py_func", v) for v in {**found.globals, **found.nonlocals}.values()]
            functions += [f for f in called if inspect.isfunction(f) and f not in functions]


def reads(rule: SyncRule, field: str) -> bool:
    """Whether the rule names this field of the view. The last two are 0 for a rule that does not."""
    return any(field in function.__code__.co_names for function in with_helpers(rule))


class Schedule(NamedTuple):
    """When a learner's agents sync, and who takes part."""

    rule: SyncRule = trigger
    exchange: Exchange = "synchronous"
    episodes: int = 0  # T
    budgets: Any = 0  # for each run


PAPERS = Schedule()
