"""Rebuilds, from the observed paths alone, the data that each learner should hold, and plans on it.

This catches learners that are wrong but lucky, which no statistical check can, and it gives the noise and
bias terms of the concentration lemmas.
"""

import numpy as np

from cooplsvi.audit.subject import Subject
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp import planning
from cooplsvi.mdp.checks import Floats

TOLERANCE = 1e-6  # far above rounding, and far below the effect of one sample


class Replay:
    def __init__(self, subject: Subject):
        self.subject, self.episode, self.last_sync = subject, 0, 0
        # Transition counts (L, H, X, A, X), by the learner that saw them.
        self.shared, self.unsent = np.zeros((2, *subject.transitions.shape))

    def advance(self, trace: Trace) -> None:
        shared = int(np.flatnonzero(trace.synced).max(initial=-1)) + 1
        if shared:
            self.shared += self.unsent + self._counts(trace[:shared])
            self.unsent, self.last_sync = np.zeros_like(self.unsent), self.episode + shared
        self.unsent += self._counts(trace[shared:])
        self.episode += len(trace)

    def inspect(self, trace: Trace, beta: float) -> dict[str, float]:
        """Check the next episode, a trace of length 1. The `wrong_` entries are errors over TOLERANCE."""
        found = [self._inspect_plan(trace, learner, beta) for learner in range(self.subject.learners)]
        largest = {name: np.max([entries[name] for entries in found]) for name in found[0]}
        return largest | {"wrong_sync": self._sync_error(trace) / TOLERANCE}

    def log_determinants(self) -> Floats:
        """ln det Λ_h of all learners' data, (H,)."""
        return np.linalg.slogdet(self._gram((self.shared + self.unsent).sum(axis=(0, -1))))[1]

    def _inspect_plan(self, trace: Trace, learner: int, beta: float) -> dict[str, float]:
        subject, features = self.subject, self.subject.features
        counts = self.shared.copy()
        if not subject.joint:
            counts[learner] += self.unsent[learner]
        visits = counts.sum(axis=-1)
        inverse = np.linalg.inv(self._gram(visits.sum(axis=0)))

        def total(residuals: Floats) -> Floats:
            """Σ φ·residual (H, d), from residuals summed over each (L, H, X, A, C or 1)."""
            return np.einsum("hxac,xacd->hd", residuals.sum(axis=0), features)

        def norm(vectors: Floats) -> float:
            return np.sqrt(np.einsum("hi,hij,hj->h", vectors, inverse, vectors).max())

        q, weights = trace.q[0, learner], trace.weights[0, learner]
        next_values = subject.values(q)[1:]
        observed = np.einsum("lhxay,hy->lhxa", counts, next_values)[..., None]
        expected = np.einsum("lhxay,hy->lhxa", subject.transitions, next_values)[..., None]
        visits = visits[..., None]
        fitted = np.einsum("hij,hj->hi", inverse, total(visits * subject.rewards + observed))
        covariances = features @ inverse[:, None, None] @ features.mT
        widths = np.linalg.eigvalsh(covariances)[..., -1] ** subject.bonus_power
        planned = np.einsum("xacd,hd,c->hxa", features, weights, trace.preferences[0]) + beta * widths

        # What another agent's sample adds to the target, beyond what this learner's own MDP would.
        bias = (subject.rewards + expected) - (subject.rewards + expected)[learner]
        shortfall = q.max(axis=-1) - planning.chosen(q, trace.policy[0, learner])
        # Λ's condition number and the regression's sums both grow with the samples.
        rounding = np.finfo(float).eps * (subject.agents * self.episode) ** 2
        return {
            "wrong_weights": np.abs(features @ (weights - fitted).T).max() / (TOLERANCE + rounding),
            "wrong_bonus": np.abs(q - planned).max() / TOLERANCE,
            "wrong_action": shortfall.max() / TOLERANCE,
            "noise": norm(total(observed - visits * expected)),
            "bias": norm(total(visits * bias)) / max(np.abs(bias).max(), TOLERANCE),
        }

    def _sync_error(self, trace: Trace) -> float:
        """By how much the log-determinant ratio is on the wrong side of the trigger."""
        shared, unsent = self.shared.sum(axis=(0, -1)), (self.unsent + self._counts(trace)).sum(axis=-1)
        growth = np.linalg.slogdet(self._gram(shared + unsent))[1] - np.linalg.slogdet(self._gram(shared))[1]
        margin = growth.max() - self.subject.log_ratio_limit(self.episode + 1 - self.last_sync)
        return max(0, -margin if trace.synced[0] else margin)

    def _gram(self, visits: Floats) -> Floats:
        """I + Σ ΦΦᵀ (..., d, d), from visits (..., X, A)."""
        columns, d = self.subject.features.shape[2:]
        rows = self.subject.features.reshape(-1, d)
        weights = np.repeat(visits.reshape(*visits.shape[:-2], 1, -1), columns, axis=-1)
        return np.eye(d) + rows.T * weights @ rows

    def _counts(self, trace: Trace) -> Floats:
        learner, step = np.indices(self.shared.shape[:2])
        places = (learner, step, trace.states[..., :-1], trace.actions, trace.states[..., 1:])
        flat = np.ravel_multi_index(places, self.shared.shape).ravel()
        return np.bincount(flat, minlength=self.shared.size).reshape(self.shared.shape).astype(float)
