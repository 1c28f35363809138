"""What a learner is.

A learner is a class, and each agent of a run is one instance of it:

- `__init__(self, task)` gets a `Task`.
- `plan(self, episode)` returns action values (H, X, A). The agent then plays the largest at each step and
  state, with ties broken at random. Episodes count from 1.
- `observe(self, transitions)` gets the agent's own `Transitions` after each episode, and those of the others
  when it takes part in a sync. It gets no transition twice.

The harness owns the MDP, the exact regret, the sync rule and the count of what is sent. Instances must share
no state, or they would communicate without being counted.
"""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, cast

from numpy.random import Generator
from numpy.typing import ArrayLike

from cooplsvi import user_code
from cooplsvi.errors import UserError
from cooplsvi.mdp.checks import Floats, Ints

PAPERS_LEARNER = "coop-lsvi"


class Task(NamedTuple):
    """What an agent is told beforehand."""

    features: Floats  # φ, (X, A, d), read-only
    horizon: int
    agents: int
    agent: int  # from 0
    beta: Callable[[int], float]  # the theorem's β in an episode, times `bonus_scale`
    rng: Generator  # the agent's own, and its only source of randomness


class Transitions(NamedTuple):
    """Arrays with one entry per transition, from the oldest episode. Rewards are in [0, 1]."""

    step: Ints  # from 0
    state: Ints
    action: Ints
    reward: Floats
    next_state: Ints
    agent: Ints


class Learner(Protocol):
    """The methods that a class needs, to be passed to `simulate` as its `learner`."""

    def __init__(self, task: Task): ...

    def plan(self, episode: int) -> ArrayLike: ...

    def observe(self, transitions: Transitions) -> None: ...


def find_learner(given: Any) -> type[Learner] | None:
    """From a class or `FILE.py:NAME`. None stands for the paper's, which the kernels play."""
    if (kind := user_code.find("learner", given, {PAPERS_LEARNER: None})) is None:
        return None
    if not isinstance(kind, type):
        raise UserError(f"{user_code.where(kind)} must be a class, with the methods plan and observe.")
    for name, argument in {"__init__": "task", "plan": "episode", "observe": "transitions"}.items():
        if not inspect.isfunction(method := getattr(kind, name, None)):
            raise UserError(f"{user_code.where(kind)} needs a method {name}(self, {argument}).")
        user_code.require_arguments(method, "self", argument)
    return cast(type[Learner], kind)
