"""Algorithms 1 and 3 on the compiled path: sets up the kernel's arrays and reads its results."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from cooplsvi.learners.compiled import parallel_kernel as kernel
from cooplsvi.learners.compiled import ridge
from cooplsvi.learners.compiled.jit import compiling
from cooplsvi.learners.compiled.lanes import LANES, zeros
from cooplsvi.learners.draws import stream_keys
from cooplsvi.learners.settings import Beta, require_room
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.planning import cumulative


class ParallelLearner:
    """Independent runs side by side. A run's results do not depend on which runs accompany it.

    Args:
        runs: for each run, each agent's MDP. All have the same features, and all runs as many agents.
        seeds: one per run.
        threshold: S. 0 syncs after every episode, and infinity never.
    """

    def __init__(
        self, runs: Sequence[Sequence[LinearMDP]], seeds: Sequence[int], threshold: float, beta: Beta
    ):
        self.runs, self.group, self.threshold, self.beta = len(runs), len(runs[0]), float(threshold), beta
        self.mdp = mdp = runs[0][0]
        self.width = self.runs * self.group  # learners in a recorded episode
        require_room(mdp, self.width)
        self.pairs, self.rows = ridge.distinct_rows(mdp.features)
        self.features = ridge.sparse_features(mdp.features[self.pairs])
        self.blocks = -(-self.width // LANES)
        self.world = self._world([mdp for run in runs for mdp in run], seeds)
        self.agents, self.server = self._knowledge()
        self.scratch = self._scratch()
        self.episode, self.seconds = 0, 0.0
        self._no_tape = self._tape(0)
        with compiling("parallel"):
            kernel.rebuild(self.features, self.agents, self.scratch, 0, self.blocks * LANES)
            self.advance(0)
            self.totals()
        self.seconds = 0.0

    def advance(self, episode: int, tape: kernel.Tape | None = None) -> None:
        """Play up to and including this episode."""
        started = time.perf_counter()
        state = (self.features, self.world, self.agents, self.server, self.scratch, tape or self._no_tape)
        kernel.play(*state, self.group, self.threshold, self.beta, self.episode + 1, int(episode))
        self.seconds += time.perf_counter() - started
        self.episode = int(episode)

    def record(self, episode: int) -> list[Trace]:
        """Advance, and return each run's trace of those episodes."""
        tape = self._tape(episode - self.episode)
        self.advance(episode, tape)
        weights, variances, q, policy, states = (self._by_run(array, axis=1) for array in tape[:-1])
        widths, q, policy = np.sqrt(variances)[..., self.rows], q[..., self.rows], policy.astype(np.int64)
        ones = np.ones((len(tape.synced), 1))
        return [
            Trace(weights[:, r], widths[:, r], q[:, r], policy[:, r], states[:, r], tape.synced[:, r], ones)
            for r in range(self.runs)
        ]

    def synchronise(self) -> None:
        """Sync every run now, whatever the trigger says."""
        for run in range(self.runs):
            kernel.synchronise(
                self.features, self.agents, self.server, self.scratch, run, self.group, self.episode
            )

    def totals(self) -> dict[str, Any]:
        """Each run's totals so far. `log_det` is ln det Λ_h of all agents' data, (runs, H)."""
        visits = self._by_run(self.agents.visits).sum(axis=1) - (self.group - 1) * self.server.visits
        return {
            "regret": self._by_run(self.agents.regret).sum(axis=1),
            "syncs": self.server.syncs.copy(),
            "sent": self.server.last_sync * self.group * self.mdp.horizon,
            "log_det": ridge.log_determinants(self.features, visits),
        }

    def _by_run(self, array: np.ndarray, axis: int = 0) -> Any:
        """Turn the block axis and the lane axis into the axes (runs, M)."""
        before, after = array.shape[:axis], array.shape[axis + 1 : -1]
        lanes = np.moveaxis(array, -1, axis + 1).reshape(*before, self.blocks * LANES, *after)
        used = lanes[(slice(None),) * axis + (slice(self.width),)]
        return used.reshape(*before, self.runs, self.group, *after)

    def _world(self, mdps: list[LinearMDP], seeds: Sequence[int]) -> kernel.World:
        number = {mdp: n for n, mdp in enumerate(dict.fromkeys(mdps))}
        horizon, states, d = self.mdp.horizon, self.mdp.states, self.mdp.dimension
        index = np.resize([number[mdp] for mdp in mdps], (self.blocks, LANES)).astype(np.uint32)
        reward_weights, measures = zeros(self.blocks, horizon, d), zeros(self.blocks, horizon, states, d)
        for agent, mdp in enumerate(mdps):
            reward_weights[agent // LANES, ..., agent % LANES] = mdp.reward_weights
            measures[agent // LANES, ..., agent % LANES] = mdp.measures.swapaxes(1, 2)
        x, a = self.pairs
        return kernel.World(
            rows=self.rows,
            lanes=np.minimum(LANES, self.width - LANES * np.arange(self.blocks)).astype(np.uint32),
            keys=np.resize(np.concatenate([stream_keys(seed, self.group) for seed in seeds]), index.shape),
            mdp=index,
            start=np.array([cumulative(mdp.start) for mdp in number]),
            transitions=np.array([cumulative(mdp.transitions[:, x, a]) for mdp in number], order="C"),
            rewards=np.array([mdp.rewards[:, x, a] for mdp in number], order="C"),
            optimal=np.array([mdp.optimal_values()[0] for mdp in number]),
            reward_weights=reward_weights,
            measures=measures,
        )

    def _knowledge(self) -> tuple[kernel.Agents, kernel.Server]:
        horizon, d, rows = self.mdp.horizon, self.mdp.dimension, len(self.features.values)
        data = {"visits": (rows,), "reward_sums": (d,), "next_sums": (self.mdp.states, d)}
        derived = {"inverse": self.features.partners.shape, "variances": (ridge.tiled(rows),), "growth": ()}
        known = {name: zeros(self.blocks, horizon, *shape) for name, shape in (data | derived).items()}
        synced: dict[str, Any] = {
            name: np.zeros((self.runs, horizon, *shape)) for name, shape in data.items()
        }
        last_sync, syncs = np.zeros((2, self.runs), dtype=np.int64)
        return kernel.Agents(**known, regret=zeros(self.blocks)), kernel.Server(
            **synced, last_sync=last_sync, syncs=syncs
        )

    def _scratch(self) -> kernel.Scratch:
        mdp, rows = self.mdp, ridge.tiled(len(self.features.values))
        return kernel.Scratch(
            values=zeros(mdp.states),
            true_values=zeros(mdp.states),
            weights=zeros(mdp.dimension),
            true_weights=zeros(mdp.dimension),
            vector=zeros(mdp.dimension),
            direction=zeros(mdp.dimension),
            matrix=zeros(*self.features.partners.shape),
            q=zeros(rows),
            true_q=zeros(rows),
            policy=zeros(mdp.horizon, mdp.states),
            priorities=zeros(mdp.actions),
            per_lane=zeros(1),
            reward=zeros(1),
            states=np.zeros((mdp.horizon + 1, LANES), dtype=np.int64),
        )

    def _tape(self, episodes: int) -> kernel.Tape:
        mdp, lead = self.mdp, (episodes, self.blocks, self.mdp.horizon)
        return kernel.Tape(
            weights=zeros(*lead, mdp.dimension),
            variances=zeros(*lead, len(self.features.values)),
            q=zeros(*lead, len(self.features.values)),
            policy=zeros(*lead, mdp.states),
            states=np.zeros((episodes, self.blocks, mdp.horizon + 1, LANES), dtype=np.int64),
            synced=np.zeros((episodes, self.runs), dtype=bool),
        )
