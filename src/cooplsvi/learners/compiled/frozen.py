"""The runner for learners that plan in Python: they hand their policies to a kernel, which plays them."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from cooplsvi.errors import UserError
from cooplsvi.learners.compiled import frozen_kernel
from cooplsvi.learners.compiled.exchange import Exchanges
from cooplsvi.learners.compiled.frozen_state import Server, World, knowledge, world_of
from cooplsvi.learners.compiled.jit import compiling
from cooplsvi.learners.settings import Replan
from cooplsvi.learners.stopwatch import KERNEL_TIME
from cooplsvi.learners.sync_rules import Schedule
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.linear import LinearMDP


class Planner(Protocol):
    """Plans for the agents of one run."""

    def plan(self, party: Ints, episode: int, server: Server) -> Floats:
        """Action values (H, X, A) for each of these agents, or one table for all, along a first axis."""

    def played(self, path: Ints, episode: int) -> None:
        """Hear of an episode's moves. This is called only if the agents replan after every episode."""

    def synced(self, party: Ints, episode: int, unsent: Ints) -> None:
        """Hear of a sync, with each agent's counts of the moves that it had not sent."""


PlannerMaker = Callable[[World, Sequence[LinearMDP], int], Planner]  # from a run's world, MDPs and seed


class FrozenRunner:
    """Runs with the same draws, regret and ledger as the other kernels', one after the other."""

    def __init__(
        self,
        planner: PlannerMaker,
        runs: Sequence[Sequence[LinearMDP]],
        seeds: Sequence[int],
        threshold: float,
        schedule: Schedule,
        replan: Replan,
    ):
        self.mdp, self.replan, self.trace_entries = runs[0][0], replan, 1
        self.exchanges = Exchanges(schedule, threshold, len(runs), len(runs[0]), self.mdp)
        self.teams = [_Team(planner, mdps, seed) for mdps, seed in zip(runs, seeds, strict=True)]
        self.episode, self.seconds = 0, 0.0
        with compiling("frozen"):  # before the clock starts
            team, nobody = self.teams[0], np.zeros(0, np.int64)
            frozen_kernel.adopt(team.world, team.agents, nobody, np.zeros((1, 1, 1, 1)), 1)
            frozen_kernel.play(team.world, team.agents, self.exchanges.ledger, 0, 1, 0)
            frozen_kernel.upload(team.world, team.agents, nobody, team.server)

    def advance(self, episode: int) -> None:
        """Play up to and including this episode."""
        self.seconds += KERNEL_TIME.timing(self._play_until, int(episode))
        self.exchanges.check(self.episode)

    def _play_until(self, episode: int) -> None:
        every_episode = self.replan == "episode"
        for run, team in enumerate(self.teams):
            t = self.episode
            while t < episode:
                team.plan(t + 1)
                last = t + 1 if every_episode else episode
                t, size = frozen_kernel.play(team.world, team.agents, self.exchanges.ledger, run, t + 1, last)
                if size < 0:
                    self.exchanges.check(t)
                if every_episode:
                    team.planner.played(team.agents.path, t)
                if size:
                    team.synchronise(self.exchanges.ledger.party[:size].copy(), t)
                if every_episode:
                    team.stale = team.everyone
        self.episode = episode

    def record(self, episode: int) -> list[Trace]:
        raise UserError(
            "only the paper's learner can be audited, and only if it replans after every episode."
        )

    def start_in(self, states: Ints) -> None:
        for team, own in zip(self.teams, states, strict=True):
            team.world.start[:] = np.arange(self.mdp.states) >= own[:, None]

    def next_policies(self) -> Ints:
        self.teams[0].plan(self.episode + 1)
        return self.teams[0].agents.policy.astype(np.int64) % self.mdp.actions

    def totals(self, log_det: bool = True) -> dict[str, Any]:
        """Each run's totals so far. `log_det` is ln det Λ_h of all agents' data, (runs, H)."""
        regrets = np.array([team.agents.regret.sum() for team in self.teams])
        totals = {"regret": regrets, **self.exchanges.totals()}
        return totals | {"log_det": np.array([team.log_det() for team in self.teams])} if log_det else totals


class _Team:
    """One run's agents, their server and their planner."""

    def __init__(self, planner: PlannerMaker, mdps: Sequence[LinearMDP], seed: int):
        self.world = world_of(mdps, seed)
        self.agents, self.server = knowledge(self.world)
        self.planner = planner(self.world, mdps, seed)
        self.everyone = np.arange(len(mdps))
        self.stale: Ints | None = self.everyone  # those who plan before they play again

    def plan(self, episode: int) -> None:
        if self.stale is not None:
            q = np.ascontiguousarray(self.planner.plan(self.stale, episode, self.server))
            frozen_kernel.adopt(self.world, self.agents, self.stale, q, episode)
        self.stale = None

    def synchronise(self, party: Ints, episode: int) -> None:
        frozen_kernel.upload(self.world, self.agents, party, self.server)
        self.planner.synced(party, episode, self.agents.unsent)
        self.agents.gram[party] = self.server.gram
        self.agents.unsent[party], self.agents.growth[party], self.stale = 0, 0, party

    def log_det(self) -> Floats:
        informed = Server._make(map(np.copy, self.server))
        frozen_kernel.upload(self.world, self.agents, self.everyone, informed)
        return np.log(informed.gram.diagonal(axis1=-2, axis2=-1)).sum(axis=(1, 2))
