"""Algorithm 1 with one-hot features on the compiled path: runs the kernel and reads its results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cooplsvi.learners.compiled import tabular_kernel, tabular_state
from cooplsvi.learners.compiled.choices import fix_starts
from cooplsvi.learners.compiled.exchange import Exchanges
from cooplsvi.learners.compiled.jit import entry_point
from cooplsvi.learners.compiled.lanes import floats
from cooplsvi.learners.draws import stream_keys
from cooplsvi.learners.settings import LANES, Beta, require_room
from cooplsvi.learners.stopwatch import KERNEL_TIME
from cooplsvi.learners.sync_rules import PAPERS, Schedule
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp.checks import Ints
from cooplsvi.mdp.linear import LinearMDP


class TabularLearner:
    """`ParallelLearner` for MDPs with `coordinates`. Its traces lack w, σ and Q, which the audit needs."""

    def __init__(
        self,
        runs: Sequence[Sequence[LinearMDP]],
        seeds: Sequence[int],
        threshold: float,
        beta: Beta,
        lanes: int | None = None,
        schedule: Schedule = PAPERS,
    ):
        self.runs, self.group, self.mdp = len(runs), len(runs[0]), runs[0][0]
        self.beta = Beta._make(map(float, beta))
        self.width = self.runs * self.group
        self.trace_entries = self.width * self.mdp.horizon * self.mdp.states
        require_room(self.mdp, self.width, tabular=True)
        keys = np.concatenate([stream_keys(seed, self.group) for seed in seeds])
        lanes = lanes or (1 if self.width <= 2 else LANES)
        self.world = tabular_state.world_of([mdp for run in runs for mdp in run], keys, lanes)
        self.agents, self.server = tabular_state.knowledge(
            self.world, self.runs, self.group, self.mdp.horizon
        )
        self.plan, self.evaluation = tabular_state.working_space(self.world, self.width, self.mdp.horizon)
        self.exchanges = Exchanges(schedule, threshold, self.runs, self.group, self.mdp)
        self.episode, self.seconds = 0, 0.0
        self._kernel = entry_point(tabular_kernel.play, self._arguments(0), form=lanes)

    def advance(self, episode: int) -> None:
        """Play up to and including this episode."""
        self.seconds += KERNEL_TIME.timing(self._kernel, *self._arguments(int(episode)))
        self.episode = int(episode)
        self.exchanges.check(self.episode)

    def record(self, episode: int) -> list[Trace]:
        """Advance, and return each run's policies, states and syncs in those episodes."""
        played = [self._recorded(t) for t in range(self.episode + 1, episode + 1)]
        policy, states, synced = (np.stack(column, axis=1) for column in zip(*played, strict=True))
        lacking, ones = np.zeros((len(played), 0)), np.ones((len(played), 1))
        return [
            Trace(lacking, lacking, lacking, policy[r], states[r], synced[r], ones) for r in range(self.runs)
        ]

    def start_in(self, states: Ints) -> None:
        fix_starts(self.world.start, states)

    def next_policies(self) -> Ints:
        self.exchanges.close()  # a kernel shows its plan only by playing it
        return self.record(self.episode + 1)[0].policy[0]

    def totals(self, log_det: bool = True) -> dict[str, Any]:
        """Each run's totals so far. `log_det` is ln det Λ_h of all agents' data, (runs, H)."""
        totals = {"regret": self._by_run(self.agents.regret).sum(axis=1), **self.exchanges.totals()}
        return totals | {"log_det": np.log1p(self.server.all_visits).sum(axis=-1)} if log_det else totals

    def _arguments(self, episode: int) -> tuple:
        state = (self.world, self.agents, self.server, self.plan, self.evaluation, self.exchanges.ledger)
        return (*state, self.beta, self.episode + 1, episode)

    def _recorded(self, episode: int) -> tuple[np.ndarray, ...]:
        syncs = self.exchanges.totals()["syncs"]
        self.advance(episode)
        seen, unseen = self.agents.is_seen[..., None], floats(self.plan.unseen_action)[:, :, None]
        actions = np.moveaxis(np.where(seen, floats(self.plan.policy), unseen), -1, 1)
        policy, states = self._by_run(np.concatenate(actions)), self._by_run(self.plan.path)
        return policy.astype(np.int64), states.astype(np.int64), self.exchanges.totals()["syncs"] > syncs

    def _by_run(self, by_agent: np.ndarray) -> np.ndarray:
        return by_agent[: self.width].reshape(self.runs, self.group, *by_agent.shape[1:])
