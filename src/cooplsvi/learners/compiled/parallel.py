"""Algorithms 1 and 3 on the compiled path: runs the kernel and reads its results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cooplsvi.learners.compiled import parallel_kernel as kernel
from cooplsvi.learners.compiled import ridge
from cooplsvi.learners.compiled.choices import actions_of, fix_starts
from cooplsvi.learners.compiled.exchange import Exchanges
from cooplsvi.learners.compiled.jit import entry_point
from cooplsvi.learners.compiled.lanes import floats
from cooplsvi.learners.compiled.parallel_state import Layout, Tape
from cooplsvi.learners.settings import Beta, require_room
from cooplsvi.learners.stopwatch import KERNEL_TIME
from cooplsvi.learners.sync_rules import PAPERS, Schedule
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.linear import LinearMDP


class ParallelLearner:
    """Independent runs side by side. A run's results do not depend on which runs accompany it.

    Args:
        runs: for each run, each agent's MDP. All have the same features, and all runs as many agents.
        seeds: one per run.
        threshold: S. 0 syncs after every episode, and infinity never.
        lanes: agents in a block, 1 or 8. It changes only the speed, and by default suits the sizes.
        schedule: the sync rule, and who takes part.
        repaired: whether an agent values every sample's next state in its own context.
    """

    def __init__(
        self,
        runs: Sequence[Sequence[LinearMDP]],
        seeds: Sequence[int],
        threshold: float,
        beta: Beta,
        lanes: int | None = None,
        schedule: Schedule = PAPERS,
        repaired: bool = False,
    ):
        self.runs, self.group = len(runs), len(runs[0])
        self.threshold, self.beta = float(threshold), Beta._make(map(float, beta))
        self.mdp = runs[0][0]
        self.width = self.runs * self.group
        self.trace_entries = self.width * self.mdp.rewards.size
        require_room(self.mdp, self.width)
        self.layout = layout = Layout(runs, lanes)
        self.world = layout.world(seeds, repaired)
        self.scratch, self._no_tape = layout.scratch(), layout.tape(0)
        self.matrices, self.widths = layout.matrices(), layout.widths()
        self.plans, self._tape = layout.plans(), self._no_tape
        self.exchanges = Exchanges(schedule, threshold, self.runs, self.group, self.mdp)
        self.agents, self.server = layout.knowledge(self.exchanges.asynchronous)
        self._actions = {labelled: actions_of(layout.rows, labelled) for labelled in (False, True)}
        self.episode, self.seconds = 0, 0.0
        self._regrets = layout.by_run(self.plans.regret)
        arguments = self._arguments(0, self._no_tape, labelled=False)
        self._kernel = entry_point(kernel.play, arguments, form=(layout.width, layout.one_hot))

    def advance(self, episode: int) -> None:
        """Play up to and including this episode."""
        self._play(int(episode), self._no_tape, labelled=False)

    def _play(self, episode: int, tape: Tape, labelled: bool) -> None:
        self.seconds += KERNEL_TIME.timing(self._kernel, *self._arguments(episode, tape, labelled))
        self.episode = episode
        self.exchanges.check(episode)

    def _arguments(self, episode: int, tape: Tape, labelled: bool) -> tuple:
        given = (self.matrices, self.widths, self._actions[labelled], self.world)
        state = (self.agents, self.plans, self.server, self.scratch, tape, self.exchanges.ledger)
        return (*given, *state, self.beta, self.episode + 1, episode)

    def record(self, episode: int) -> list[Trace]:
        """Advance, and return each run's trace of those episodes. The next recording overwrites it."""
        episodes = episode - self.episode
        if episodes > len(self._tape.synced):  # fresh memory would take longer than the episodes
            self._tape = self.layout.tape(episodes)
        tape = Tape._make(array[:episodes] for array in self._tape)
        tape.synced[:] = False
        self._play(int(episode), tape, labelled=True)
        weights, widths, q, policy = (self.layout.by_run(array[:, ::-1]).swapaxes(1, 2) for array in tape[:4])
        states = self.layout.by_run(tape.states).swapaxes(1, 2)
        policy, states, ones = policy.view(np.int64), states.view(np.int64), np.ones((len(tape.q), 1))
        return [
            Trace(weights[r], widths[r], q[r], policy[r], states[r], tape.synced[:, r], ones)
            for r in range(self.runs)
        ]

    def start_in(self, states: Ints) -> None:
        fix_starts(self.world.start, states)

    def next_policies(self) -> Ints:
        self.exchanges.close()  # a kernel shows its plan only by playing it
        self._play(self.episode + 1, self._no_tape, labelled=True)
        policies = floats(self.plans.policy).transpose(0, 3, 1, 2)
        return policies.reshape(-1, *policies.shape[2:])[: self.group].astype(np.int64)

    def totals(self, log_det: bool = True) -> dict[str, Any]:
        """Each run's totals so far. `log_det` is ln det Λ_h of all agents' data, (runs, H)."""
        totals = {"regret": self._regrets.sum(axis=1), **self.exchanges.totals()}
        return totals | {"log_det": self._log_determinants()} if log_det else totals

    def _log_determinants(self) -> Floats:
        known = self.layout.by_run(self.agents.visits.transpose(1, 2, 0)).sum(axis=1)
        copies = self.server.visits
        downloaded = copies[:, 1:].sum(axis=1) if self.exchanges.asynchronous else self.group * copies[:, 0]
        visits = known - (downloaded - copies[:, 0]).reshape(known.shape)
        if self.matrices is None:
            return np.log(1 + np.ascontiguousarray(visits)).sum(axis=-1)
        return ridge.log_determinants(self.matrices.features, visits)
