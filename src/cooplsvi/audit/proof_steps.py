"""The steps from the confidence event to the regret bound, measured in every episode."""

from typing import NamedTuple

import numpy as np

from cooplsvi.audit.subject import Subject
from cooplsvi.learners.settings import TIE
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp import planning
from cooplsvi.mdp.checks import Floats


class Measurements(NamedTuple):
    largest: dict[str, float]  # left/right ratios
    sums: dict[str, float]
    width_sums: Floats  # Σσ over the actions taken, (H,)


def measure(subject: Subject, trace: Trace, learner: int, betas: Floats) -> Measurements:
    """One learner's episodes, against its own true MDP."""
    transitions, reachable = subject.transitions[learner], subject.reachable[learner]
    preferences = trace.preferences if subject.joint else trace.preferences[:1]
    rewards = np.tensordot(preferences, subject.rewards[learner], axes=(-1, -1))
    q, policy, states = trace.q[:, learner], trace.policy[:, learner], trace.states[:, learner]
    bonus = betas[:, None, None, None] * trace.widths[:, learner]
    values = subject.values(q)

    # The confidence event, |φᵀw − r − PV| ≤ βσ, and optimism, Q ≥ Q*.
    backed_up = [planning.expected(transitions[h], values[:, h + 1]) for h in range(subject.horizon)]
    error = np.abs(q - bonus - rewards - np.stack(backed_up, axis=1))
    optimal = planning.optimal_q(transitions, rewards)
    optimism = ((optimal - TIE) / np.maximum(q, TIE))[:, :, reachable].reshape(len(q), -1).max(axis=1)

    # The recursion, δ_h ≤ δ_{h+1} + ζ_{h+1} + 2βσ, with δ = V − V^π along the path taken.
    excess = values.copy()
    excess[:, :-1] -= planning.policy_values(transitions, rewards, policy)
    episode, step = np.arange(len(q))[:, None], np.arange(subject.horizon + 1)
    taken = (step[:-1], states[:, :-1], trace.actions[:, learner])
    delta = excess[episode, step, states]
    expected_delta = np.einsum("nhx,nhx->nh", transitions[taken], excess[:, 1:])
    widths = trace.widths[:, learner][episode, *taken]
    allowance = 2 * betas[:, None] * widths

    largest = {
        "confidence": (error / (bonus + TIE))[:, :, reachable].max(),
        "optimism": optimism.max(),
        "recursion": ((delta[:, :-1] - expected_delta) / (allowance + 2 * TIE)).max(),
    }
    sums = {
        "pessimistic_episodes": (optimism > 1).sum(),
        "optimistic_regret": delta[:, 0].sum(),
        "martingale_sum": (expected_delta - delta[:, 1:]).sum(),
        "bonus_sum": allowance.sum(),
    }
    return Measurements(largest, sums, widths.sum(axis=0))
