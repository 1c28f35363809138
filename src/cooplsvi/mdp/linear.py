"""The linear MDP of Definition 1, on finitely many states."""

import numpy as np
from numpy.typing import ArrayLike

from cooplsvi.mdp import checks, planning
from cooplsvi.mdp.checks import Floats


class LinearMDP:
    """P_h(·|x, a) = ⟨φ(x, a), μ_h⟩ and r_h(x, a) = ⟨φ(x, a), θ_h⟩. Construction checks Definition 1.

    Args:
        features: φ, (X, A, d).
        measures: μ, (H, d, X).
        reward_weights: θ, (H, d).
        start: the distribution of the first state, (X,).
    """

    def __init__(self, features: ArrayLike, measures: ArrayLike, reward_weights: ArrayLike, start: ArrayLike):
        self.features = checks.as_floats("features", features, X=None, A=None, d=None)
        self.states, self.actions, self.dimension = self.features.shape
        self.measures = checks.as_floats("measures", measures, H=None, d=self.dimension, X=self.states)
        self.horizon = len(self.measures)
        self.reward_weights = checks.as_floats(
            "reward_weights", reward_weights, H=self.horizon, d=self.dimension
        )
        self.start = checks.as_distributions("start", start, X=self.states)

        checks.require_size("transitions", self.horizon, self.states, self.actions, self.states)
        self.transitions: Floats = self.features @ self.measures[:, None]
        self.rewards: Floats = np.einsum("xad,hd->hxa", self.features, self.reward_weights)
        checks.require_distributions("transitions", self.transitions)
        checks.require_unit_interval("rewards", self.rewards)
        checks.require_norms("features", self.features, 1)
        checks.require_norms("the features' reward weights θ", self.reward_weights, np.sqrt(self.dimension))
        checks.require_norms("the features' total measure μ", self.measures.sum(-1), np.sqrt(self.dimension))

    @classmethod
    def from_tables(
        cls, transitions: ArrayLike, rewards: ArrayLike, start: ArrayLike, features: ArrayLike | None = None
    ) -> "LinearMDP":
        """Factor transitions (H, X, A, X) and rewards (H, X, A) through `features`, one-hot if absent."""
        p = checks.as_transitions(transitions)
        horizon, states, actions, _ = p.shape
        r = checks.as_floats("rewards", rewards, H=horizon, X=states, A=actions)
        checks.require_unit_interval("rewards", r)
        pairs = states * actions
        if features is None:
            checks.require_size("one-hot features", states, actions, pairs)
            one_hot = np.eye(pairs).reshape(states, actions, pairs)
            return cls(one_hot, p.reshape(horizon, pairs, states), r.reshape(horizon, pairs), start)
        phi = checks.as_floats("features", features, X=states, A=actions, d=None)
        return cls(phi, _factor("transitions", p, phi), _factor("rewards", r[..., None], phi)[..., 0], start)

    def optimal_values(self) -> Floats:
        """V* (H, X)."""
        return planning.optimal_values(self.transitions, self.rewards)

    def optimal_value(self) -> float:
        """V*₁ averaged over the start distribution."""
        return float(self.start @ self.optimal_values()[0])


def _factor(name: str, table: Floats, features: Floats) -> Floats:
    """The smallest weights (H, d, n) with features @ weights = table (H, X, A, n)."""
    rows = features.reshape(-1, features.shape[-1])
    # The cut-off keeps float32 rounding from passing for an extra direction of the features.
    weights = np.linalg.pinv(rows, rtol=1e-6) @ table.reshape(len(table), len(rows), -1)
    misfit = np.abs(features @ weights[:, None] - table).max(axis=-1)
    complaint = "is not linear in the features: the best fit misses it by {}"
    checks.refuse_where(misfit > checks.TOLERANCE, name, misfit, complaint)
    return weights
