"""The small MDPs of the paper's four settings. Each meets its definition by construction, norms included.

At each step a feature pays a reward in eighths, and leads to at most two states. A pair (x, a) takes one
feature, which other pairs may share, or in a mixed space a blend of two. The measures μ are non-negative,
except in a signed space.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.contexts import ContextualMDP
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP
from cooplsvi.search.candidates import Candidate, Entry, Space

REWARDS = (0, 1, 1 / 2, 1 / 4, 3 / 4, 1 / 8, 3 / 8, 5 / 8, 7 / 8)
CHANCES = (0, 1 / 2, 1 / 4, 1 / 16, 1 / 64)  # of the second of two next states
BLENDS = (0, 1 / 2, 1 / 4)  # the weight of the second of two features
DISTANCES = (1, 2**-4, 2**-8, 2**-20)  # of a feature from feature 0, as a share of that between one-hot ones
HALF = np.sqrt(0.5)  # the length of a vector that has half of a squared norm of 1

_one_hot: Callable[[int], Floats] = cache(np.eye)


class Factors(NamedTuple):
    """The MDPs of G groups of agents, in one form that covers all four settings, without idle coordinates.

    A pair has C feature vectors: one in parallel MDPs, and one for each agent in a multi-agent MDP.
    """

    features: Floats  # (G, X, A, C, d)
    measures: Floats  # (G, H, d, X)
    reward_weights: Floats  # (G, H, d)
    start: Floats  # (X,)


@dataclass(frozen=True, eq=False)
class LinearSpace(Space):
    """Definition 1. Unless `random_start` is set, every episode starts in state 0.

    In a `signed` space a shared feature can lie close to feature 0, and still move as it likes. Its measure
    then has large positive and negative parts, which the printed definitions allow.
    """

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
        phi, mu, theta, start = self._base(candidate)
        return Factors(phi[None, :, :, None], mu[None], theta[None], start)

    def model(self, candidate: Candidate) -> Any:
        return LinearMDP(*self._base(candidate))

    def _by_feature(self, axes: str) -> str:
        return axes + ("F" if self.features else "XA")

    def _base(self, candidate: Candidate) -> tuple[Floats, Floats, Floats, Floats]:
        """φ (X, A, F), μ (H, F, X), θ (H, F or more) and the start distribution."""
        basis, start = _one_hot(self.coordinates), _one_hot(self.states)[0]
        measures = self._measures(candidate, "")
        if self.signed:
            basis = _blend(basis[0], basis, candidate["distance"])
            measures = _blend(measures[:, :1], measures, 1 / candidate["distance"])
        phi = basis[candidate["feature"]] if self.features else basis.reshape(self.states, self.actions, -1)
        if self.mixed:
            phi = _blend(phi, basis[candidate["second_feature"]], candidate["blend"])
        if self.random_start:
            start = _blend(start, _one_hot(self.states)[candidate["second_start"]], candidate["start_chance"])
        return phi, measures, candidate["reward"].reshape(self.horizon, -1), start

    def _moves(self, prefix: str, axes: str) -> dict[str, Entry]:
        random = (
            {"chance": Entry(axes, CHANCES), "second_next": Entry(axes, "X")} if self.random_moves else {}
        )
        return {prefix + name: entry for name, entry in (random | {"next": Entry(axes, "X")}).items()}

    def _measures(self, candidate: Candidate, prefix: str) -> Floats:
        measures = _one_hot(self.states)[candidate[prefix + "next"]]
        if self.random_moves:
            second = _one_hot(self.states)[candidate[prefix + "second_next"]]
            measures = _blend(measures, second, candidate[prefix + "chance"])
        return measures.reshape(self.horizon, -1, self.states)


class DeviatingSpace(LinearSpace):
    """Assumption 1. With the probability ξ of the setting `xi`, an agent has its own reward and move."""

    def entries(self) -> dict[str, Entry]:
        axes = self._by_feature("GH")
        return super().entries() | {"own_reward": Entry(axes, (0, 1)), "own_next": Entry(axes, "X")}

    def factors(self, candidate: Candidate) -> Factors:
        (phi, mu, theta, start), xi = self._base(candidate), candidate["xi"]
        moves, pays = (candidate[n].reshape(self.groups, *theta.shape) for n in ("own_next", "own_reward"))
        measures, weights = _blend(mu, _one_hot(self.states)[moves], xi), theta + xi * (pays - theta)
        return Factors(phi[None, :, :, None].repeat(self.groups, axis=0), measures, weights, start)

    def model(self, candidate: Candidate) -> Any:
        features, measures, weights, start = self.factors(candidate)
        return [LinearMDP(features[0, :, :, 0], *own, start) for own in zip(measures, weights, strict=True)]


class ContextSpace(LinearSpace):
    """Definition 2, with a one-hot context for each group. At some steps it pays its agent, or moves it.

    φ and κ each have half of the squared norm. Both are then padded to twice their length with idle
    coordinates, which keeps ‖μ(S)‖ within √d and ‖ν(S)‖ within √k.
    """

    @property
    def dimension(self) -> int:
        return 2 * (self.coordinates + self.groups)

    def entries(self) -> dict[str, Entry]:
        shares = {"context_moves": Entry("H", (0, 1)), "context_pays": Entry("H", (0, 1 / 2, 1))}
        own = {"context_reward": Entry("HG", REWARDS), **self._moves("context_", "HG")}
        return super().entries() | shares | own

    def factors(self, candidate: Candidate) -> Factors:
        (phi, mu, theta, start), d = self._base(candidate), self.coordinates
        moves, pays = candidate["context_moves"][:, None, None], candidate["context_pays"][:, None]
        features = np.empty((self.groups, self.states, self.actions, 1, d + self.groups))
        features[..., 0, :d], features[..., 0, d:] = phi, _one_hot(self.groups)[:, None, None]
        measures = np.concatenate([(1 - moves) * mu, moves * self._measures(candidate, "context_")], axis=1)
        weights = np.concatenate([(1 - pays) * theta, pays * candidate["context_reward"]], axis=1)
        measures, weights = (array[None].repeat(self.groups, axis=0) / HALF for array in (measures, weights))
        return Factors(HALF * features, measures, weights, start)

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

    @property
    def dimension(self) -> int:
        return 4 * self.coordinates * self.groups

    def entries(self) -> dict[str, Entry]:
        return super().entries() | {"reward": Entry(self._by_feature("HG"), self.rewards)}

    def factors(self, candidate: Candidate) -> Factors:
        phi, mu, theta, start = self._base(candidate)
        common = HALF / np.sqrt(self.groups)
        columns = np.concatenate([HALF * _one_hot(self.groups), np.full((self.groups, 1), common)], axis=1)
        features = (columns[:, :, None] * phi[:, :, None, None]).reshape(*phi.shape[:2], self.groups, -1)
        measures = np.concatenate([np.zeros((*theta.shape, self.states)), mu / common], axis=1)
        weights = np.concatenate([theta / HALF, np.zeros(mu.shape[:2])], axis=1)
        return Factors(features[None], measures[None], weights[None], start)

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


def _blend(first: Floats, second: Floats, weight: Floats) -> Floats:
    return first + weight[..., None] * (second - first)


def _padded(array: Floats, times: int, axis: int = -1) -> Floats:
    """With zeros that make the axis so many times as long."""
    return np.concatenate([array, *[np.zeros_like(array)] * (times - 1)], axis=axis)
