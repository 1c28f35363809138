"""Algorithm 2 on the compiled path: sets up the kernel's arrays, syncs, and reads the results."""

import copy
import time
from typing import Any

import numpy as np

from cooplsvi.learners.compiled import joint_kernel as kernel
from cooplsvi.learners.compiled import ridge
from cooplsvi.learners.compiled.jit import compiling
from cooplsvi.learners.compiled.lanes import zeros
from cooplsvi.learners.draws import stream_keys
from cooplsvi.learners.preferences import Preferences
from cooplsvi.learners.settings import Beta, JointRules
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.multiagent import MultiAgentMDP
from cooplsvi.mdp.planning import cumulative

CHUNK = 2**14  # weights drawn at a time


class JointLearner:
    """One run. The agents hold the same synced data and draws, so one plan stands for all of them."""

    width = 1  # learners in a recorded episode

    def __init__(
        self, mdp: MultiAgentMDP, seed: int, rules: JointRules, beta: Beta, preferences: Preferences
    ):
        self.mdp, self.rules, self.beta, self.preferences = mdp, rules, beta, preferences
        self.rng = np.random.default_rng([seed, 1])
        (x, a), pairs = ridge.distinct_rows(mdp.features)
        self.features = ridge.sparse_features(mdp.features[x, a])
        self.world = kernel.World(
            key=stream_keys(seed, 1)[0],
            worst_start=rules.worst_start,
            pairs=pairs,
            start=cumulative(mdp.start),
            transitions=cumulative(mdp.transitions[:, x, a]).copy(),
            rewards=mdp.rewards[:, x, a].copy(),
            dynamics=ridge.sparse_features(mdp.features[x, a, 0] * mdp.measures.any(axis=(0, 2))),
            measures=mdp.measures.swapaxes(1, 2).copy(),
            nothing=np.zeros(mdp.dimension),
        )
        horizon, states, d, agents, count = mdp.horizon, mdp.states, mdp.dimension, mdp.agents, len(x)
        data = [(count * agents,), (d,), (states, d), self.features.partners.shape]
        self.synced, self.running = (kernel.Data(*(np.zeros((horizon, *s)) for s in data)) for _ in range(2))
        self.scratch = self._scratch(count)
        self.covariances = np.zeros((horizon, count, agents, agents))
        self.trigger = kernel.Trigger(np.zeros((horizon, count)), np.zeros(horizon), np.zeros(horizon))
        self.sums = np.zeros(2)
        self.episode = self.syncs = self.last_sync = 0
        self.upcoming: Floats = np.zeros((0, agents))
        self._no_tape = self._tape(0)
        with compiling("joint"):
            self._refit()
            self._play(self.upcoming, self._no_tape)
            self.totals()
        self.seconds = 0.0

    def advance(self, episode: int) -> None:
        """Play up to and including this episode."""
        started = time.thread_time()
        while self.episode < episode:
            self._stretch(episode, self._no_tape)
        self.seconds += time.thread_time() - started

    def record(self, episode: int) -> list[Trace]:
        """Advance, and return the run's trace of those episodes."""
        first, tape = self.episode, self._tape(episode - self.episode)
        widths, synced, preferences = np.zeros_like(tape.q), np.zeros(len(tape.q), dtype=bool), []
        started = time.thread_time()
        while self.episode < episode:
            done, planned_with = self.episode - first, self.widths
            preferences.append(self._stretch(episode, kernel.Tape._make(array[done:] for array in tape)))
            widths[done : self.episode - first] = planned_with
            synced[self.episode - first - 1] = self.last_sync == self.episode
        self.seconds += time.thread_time() - started
        trace = Trace(
            weights=tape.weights[:, None],
            widths=widths[:, None][..., self.world.pairs],
            q=tape.q[:, None][..., self.world.pairs],
            policy=tape.policy[:, None].astype(np.int64),
            states=tape.states[:, None],
            synced=synced,
            preferences=np.concatenate(preferences),
        )
        return [trace]

    def totals(self) -> dict[str, Any]:
        """The totals so far, each with a leading axis of one run."""
        return {
            "regret": self.sums[[kernel.REGRET]],
            "visited_regret": self.sums[[kernel.VISITED_REGRET]],
            "syncs": np.array([self.syncs]),
            "sent": np.array([self.last_sync * self.mdp.agents * self.mdp.horizon]),
            "log_det": ridge.log_determinants(self.features, self.running.visits)[None],
        }

    def policy(self, weights: Floats) -> Ints:
        """The policy (H, X) that the agents would play next for these weights. Changes nothing."""
        rehearsal, tape = copy.copy(self), self._tape(1)
        rehearsal.running, rehearsal.trigger, rehearsal.sums = copy.deepcopy(
            (self.running, self.trigger, self.sums)
        )
        rehearsal._play(weights[None], tape)
        return tape.policy[0].astype(np.int64)

    def _stretch(self, episode: int, tape: kernel.Tape) -> Floats:
        """Play until that episode, a sync, or the end of the drawn weights. Returns the weights used."""
        if not len(self.upcoming):
            self.upcoming = self.preferences.sample(self.rng, CHUNK, self.mdp.agents)
        played, due = self._play(self.upcoming[: episode - self.episode], tape)
        used, self.upcoming = self.upcoming[:played], self.upcoming[played:]
        self.episode += played
        if due:
            self._refit()
            self.syncs, self.last_sync = self.syncs + 1, self.episode
        return used

    def _play(self, preferences: Floats, tape: kernel.Tape) -> tuple[int, bool]:
        state = (self.synced, self.widths, self.running, self.trigger, self.sums, self.scratch, tape)
        limit = self.rules.log_ratio_limit
        return kernel.play(self.features, self.world, *state, limit, self.beta, self.episode + 1, preferences)

    def _refit(self) -> None:
        kernel.synchronise(
            self.features, self.running, self.synced, self.trigger, self.scratch.pivots, self.covariances
        )
        operator_norms = np.linalg.eigvalsh(self.covariances)[..., -1].copy()
        self.widths: Floats = operator_norms if self.rules.printed_bonus else np.sqrt(operator_norms)

    def _scratch(self, pairs: int) -> kernel.Scratch:
        mdp = self.mdp
        return kernel.Scratch(
            preferences=zeros(mdp.agents),
            beta=zeros(1),
            uniform=zeros(1),
            priorities=zeros(mdp.actions),
            values=zeros(mdp.states),
            true_values=zeros(mdp.states),
            optimal_values=zeros(mdp.states),
            target=zeros(mdp.dimension),
            columns=zeros(ridge.tiled(self.features)),
            true_q=zeros(ridge.tiled(self.world.dynamics)),
            optimal_q=zeros(ridge.tiled(self.world.dynamics)),
            weights=zeros(mdp.horizon, mdp.dimension),
            q=zeros(mdp.horizon, pairs),
            policy=zeros(mdp.horizon, mdp.states),
            pivots=np.zeros(mdp.dimension),
            states=np.zeros(mdp.horizon + 1, dtype=np.int64),
        )

    def _tape(self, episodes: int) -> kernel.Tape:
        plans = (self.scratch.weights, self.scratch.q, self.scratch.policy)
        weights, q, policy = (np.zeros((episodes, *plan.shape)) for plan in plans)
        return kernel.Tape(weights, q, policy, np.zeros((episodes, self.mdp.horizon + 1), dtype=np.int64))
