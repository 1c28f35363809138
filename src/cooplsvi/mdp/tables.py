"""The one form that every format is read into, and that models are built from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cooplsvi.mdp import checks
from cooplsvi.mdp.checks import Bools, Floats, Ints
from cooplsvi.mdp.sparse import Sparse
from cooplsvi.mdp.units import Units

END = "(end)"  # the extra state that follows the end of an episode


@dataclass(frozen=True)
class Labels:
    """The user's names for states and actions. A barred action is modelled as a copy of an allowed one."""

    states: tuple[int | str, ...]
    actions: tuple[int | str, ...]
    allowed: Bools  # (H or 1, X, A)

    @classmethod
    def plain(cls, states: int, actions: int, first: int = 0) -> "Labels":
        """Numbers from `first`, with every action allowed."""
        allowed = np.ones((1, states, actions), dtype=bool)
        return cls(tuple(range(first, first + states)), tuple(range(first, first + actions)), allowed)

    @cached_property
    def stand_ins(self) -> Ints:
        """The action that each choice takes, (H or 1, X, A): itself, or else the first allowed one."""
        return np.where(self.allowed, np.arange(len(self.actions)), self.allowed.argmax(-1, keepdims=True))

    def taken(self, policy: Ints) -> Ints:
        """The actions that a policy (..., H, X) really takes."""
        steps, states, _ = self.allowed.shape
        return self.stand_ins[np.arange(steps)[:, None], np.arange(states), policy]


@dataclass(frozen=True)
class Tables:
    """A checked finite MDP. A table that is the same at every step has a first axis of length 1.

    Every row is a distribution, and a barred action repeats the rows of its stand-in.
    """

    horizon: int
    moves: Sparse  # the transitions, with (H or 1)·X·A rows
    rewards: Floats  # in [0, 1], (H or 1, X, A, M), with M = 1 unless rewards are vectors
    start: Floats  # (X,)
    features: Floats | None  # (X, A, d)
    units: Units
    labels: Labels

    def dense(self) -> tuple[Floats, Floats]:
        """The transitions (H, X, A, X) and the rewards (H, X, A, M)."""
        states, actions = self.rewards.shape[1:3]
        checks.require_size("transitions", self.horizon, states, actions, states)
        transitions = self.moves.toarray().reshape(-1, states, actions, states)
        return self.each_step(transitions), self.each_step(self.rewards)

    def each_step(self, table: Floats) -> Floats:
        """A view with all H steps."""
        return np.broadcast_to(table, (self.horizon, *table.shape[1:]))
