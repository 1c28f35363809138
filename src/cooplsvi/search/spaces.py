"""The small MDPs of the paper's four settings. Each meets its definition by construction, norms included.

At each step a feature pays a reward in eighths, and leads to at most two states. A pair (x, a) takes one
feature, which other pairs may share, or in a mixed space a blend of two. The measures μ are non-negative,
except in a signed space.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from cooplsvi.learners.compiled.jit import call
from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.contexts import ContextualMDP
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP
from cooplsvi.search.candidates import Candidate, Entry, Space
from cooplsvi.search.factors import CONTEXTS, DEVIATIONS, IDENTICAL, MULTIAGENT, Entries, Factors, fill

REWARDS = (0, 1, 1 / 2, 1 / 4, 3 / 4, 1 / 8, 3 / 8, 5 / 8, 7 / 8)
CHANCES = (0, 1 / 2, 1 / 4, 1 / 16, 1 / 64)  # of the second of two next states
BLENDS = (0, 1 / 2, 1 / 4)  # the weight of the second of two features
DISTANCES = (1, 2**-4, 2**-8, 2**-20)  # of a feature from feature 0, as a share of that between one-hot ones


@dataclass(frozen=True, eq=False)
class LinearSpace(Space):
    """Definition 1. Unless `random_start` is set, every episode starts in state 0.

    In a `signed` space a shared feature can lie close to feature 0, and still move as it likes. Its measure
    then has large positive and negative parts, which the printed definitions allow.
    """

    setting: ClassVar[int] = IDENTICAL

    mixed: bool = False
    signed: bool = False
    random_start: bool = False
    random_moves: bool = True
    rewards: Sequence[float] = REWARDS

    @property
    def coordinates(self) -> int:
        return self.features or self.states * self.actions

    @property
    def dimension(self) -> int:
        """The d in β and in the bounds, with any idle coordinates that the norms need."""
        return self.coordinates

    def __str__(self) -> str:
        return super().__str__() + ", signed measures" * self.signed

    def entries(self) -> dict[str, Entry]:
        entries = {
            "reward": Entry(self._by_feature("H"), self.rewards),
            **self._moves("", self._by_feature("H")),
        }
        if self.features:
            entries |= {"feature": Entry("XA", "F")}
        if self.mixed:
            entries |= {"blend": Entry("XA", BLENDS), "second_feature": Entry("XA", "F")}
        if self.signed:
            entries |= {"distance": Entry("F", DISTANCES)}
        if self.random_start:
            entries |= {"start_chance": Entry("", CHANCES), "second_start": Entry("", "X")}
        return super().entries() | entries

    def factors(self, candidate: Candidate) -> Factors:
        numbers, entries, shapes = _room(self)
        numbers[:] = candidate.numbers
        call(fill, entries, self.setting, factors := Factors(*map(np.empty, shapes)))
        return factors

    def model(self, candidate: Candidate) -> Any:
        features, measures, weights, start = self.factors(candidate)
        return LinearMDP(features[0, :, :, 0], measures[0], weights[0], start)

    def factor_sizes(self) -> tuple[int, int, int]:
        """The numbers of groups, of feature vectors for one pair and of coordinates in its `Factors`."""
        return 1, 1, self.coordinates

    def _by_feature(self, axes: str) -> str:
        return axes + ("F" if self.features else "XA")

    def _moves(self, prefix: str, axes: str) -> dict[str, Entry]:
        random = (
            {"chance": Entry(axes, CHANCES), "second_next": Entry(axes, "X")} if self.random_moves else {}
        )
        return {prefix + name: entry for name, entry in (random | {"next": Entry(axes, "X")}).items()}


class DeviatingSpace(LinearSpace):
    """Assumption 1. With the probability ξ of the setting `xi`, an agent has its own reward and move."""

    setting = DEVIATIONS

    def entries(self) -> dict[str, Entry]:
        axes = self._by_feature("GH")
        return super().entries() | {"own_reward": Entry(axes, (0, 1)), "own_next": Entry(axes, "X")}

    def factor_sizes(self) -> tuple[int, int, int]:
        return self.groups, 1, self.coordinates

    def model(self, candidate: Candidate) -> Any:
        features, measures, weights, start = self.factors(candidate)
        return [LinearMDP(features[0, :, :, 0], *own, start) for own in zip(measures, weights, strict=True)]


class ContextSpace(LinearSpace):
    """Definition 2, with a one-hot context for each group. At some steps it pays its agent, or moves it.

    φ and κ each have half of the squared norm. Both are then padded to twice their length with idle
    coordinates, which keeps ‖μ(S)‖ within √d and ‖ν(S)‖ within √k.
    """

    setting = CONTEXTS

    @property
    def dimension(self) -> int:
        return 2 * (self.coordinates + self.groups)

    def entries(self) -> dict[str, Entry]:
        shares = {"context_moves": Entry("H", (0, 1)), "context_pays": Entry("H", (0, 1 / 2, 1))}
        own = {"context_reward": Entry("HG", REWARDS), **self._moves("context_", "HG")}
        return super().entries() | shares | own

    def factor_sizes(self) -> tuple[int, int, int]:
        return self.groups, 1, self.coordinates + self.groups

    def model(self, candidate: Candidate) -> Any:
        (features, measures, weights, start), d = self.factors(candidate), self.coordinates
        mu, theta = (
            np.concatenate([_padded(array[0, :, :d], 2, 1), _padded(array[0, :, d:], 2, 1)], axis=1)
            for array in (measures, weights)
        )
        phi, kappa = features[0, :, :, 0, :d], features[:, 0, 0, 0, d:]
        return ContextualMDP(_padded(phi, 2), _padded(kappa, 2), mu, theta, start)


class JointSpace(LinearSpace):
    """Definition 5, with an agent for each group, and a reward for each agent.

    The reward features and the common ones each have half of ‖Φ‖², and idle coordinates keep θ and μ(S)
    within their limits.
    """

    setting = MULTIAGENT

    @property
    def dimension(self) -> int:
        return 4 * self.coordinates * self.groups

    def entries(self) -> dict[str, Entry]:
        return super().entries() | {"reward": Entry(self._by_feature("HG"), self.rewards)}

    def factor_sizes(self) -> tuple[int, int, int]:
        return 1, self.groups, (self.groups + 1) * self.coordinates

    def model(self, candidate: Candidate) -> Any:
        features, measures, weights, start = self.factors(candidate)
        paying, times = self.groups * self.coordinates, 2 * self.groups
        own, common = _padded(features[0, ..., :paying], 2), _padded(features[0, :, :, 0, paying:], times)
        theta, mu = _padded(weights[0, :, :paying], 2), _padded(measures[0, :, paying:], times, 1)
        return MultiAgentMDP(own, common, theta, mu, start)


SETTINGS: dict[str, type[LinearSpace]] = {
    "identical": LinearSpace,
    "deviations": DeviatingSpace,
    "contexts": ContextSpace,
    "multiagent": JointSpace,
}


@lru_cache
def _room(space: LinearSpace) -> tuple[Floats, Entries, list[tuple[int, ...]]]:
    """Memory for one candidate's numbers, the same memory by entry, and the shapes of its `Factors`."""
    numbers, views = np.empty(len(space.options)), dict[str, Floats]()
    for name, (place, shape, _) in space.layout.items():
        views[name] = numbers[place].reshape(shape[0] if shape else 1, -1)
    entries = Entries._make(views.get(name, np.empty((0, 0))) for name in Entries._fields)
    (groups, columns, d), states = space.factor_sizes(), space.states
    steps = groups, space.horizon, d
    return numbers, entries, [(groups, states, space.actions, columns, d), (*steps, states), steps, (states,)]


def _padded(array: Floats, times: int, axis: int = -1) -> Floats:
    """With zeros that make the axis so many times as long."""
    return np.concatenate([array, *[np.zeros_like(array)] * (times - 1)], axis=axis)
