"""Plays a user's learner, with the same draws, regret and ledger as the kernels."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from cooplsvi import user_code
from cooplsvi.errors import UserError
from cooplsvi.learners.compiled.exchange import Exchanges, convene_from_python
from cooplsvi.learners.compiled.jit import compiling
from cooplsvi.learners.draws import MOVE, START, TIE_BREAK, draw, stream_keys
from cooplsvi.learners.own.interface import Learner, Task, Transitions
from cooplsvi.learners.settings import Beta, beta_at, tie_priorities
from cooplsvi.learners.sync_rules import Schedule
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp.checks import Floats, Ints, require_size
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.planning import cumulative


class Harness:
    """Runs of one kind of learner. It takes what `ParallelLearner` takes, and reports the same totals."""

    def __init__(
        self,
        kind: type[Learner],
        runs: Sequence[Sequence[LinearMDP]],
        seeds: Sequence[int],
        threshold: float,
        beta: Beta,
        schedule: Schedule,
    ):
        self.mdp, self.trace_entries = runs[0][0], 1
        self.exchanges = Exchanges(schedule, threshold, len(runs), len(runs[0]), self.mdp)
        self.teams = [_Team(kind, mdps, seed, beta) for mdps, seed in zip(runs, seeds, strict=True)]
        self.episode, self.seconds = 0, 0.0
        with compiling("harness"):  # before the clock starts
            self.teams[0].world.uniforms(0, 1, START)
            convene_from_python(self.exchanges.ledger._replace(address=0), 0, 1, np.zeros(len(runs[0])))

    def advance(self, episode: int) -> None:
        """Play up to and including this episode."""
        started, ledger = time.thread_time(), self.exchanges.ledger
        ratios = np.zeros((len(self.teams), len(self.teams[0].agents)))
        for t in range(self.episode + 1, int(episode) + 1):
            for run, team in enumerate(self.teams):
                ratios[run] = team.play(t)
                if (size := convene_from_python(ledger, run, t, ratios[run])) < 0:
                    self.exchanges.check(ratios, t)
                if size:
                    team.synchronise(ledger.party[:size], t)
            self.episode = t
        self.seconds += time.thread_time() - started

    def record(self, episode: int) -> list[Trace]:
        raise UserError("a learner of your own cannot be audited, since its weights are hidden.")

    def next_policies(self) -> Ints:
        return self.teams[0].policies(self.episode + 1)

    def totals(self) -> dict[str, Any]:
        return {
            "regret": np.array([team.regret for team in self.teams]),
            **self.exchanges.totals(),
            "log_det": np.array([team.growth.log_det() for team in self.teams]),
        }


class _Team:
    """One run's agents. All that reaches them passes through here, as copies."""

    def __init__(self, kind: type[Learner], mdps: Sequence[LinearMDP], seed: int, beta: Beta):
        mdp, group = mdps[0], len(mdps)
        self.kind, self.shape, self.regret = kind, (mdp.horizon, mdp.states, mdp.actions), 0.0
        self.world, self.growth = _World(mdps, seed), _Growth(mdp, group)
        self.history = np.zeros((0, group, mdp.horizon, len(Transitions._fields)))  # by episode
        self.uploaded = np.zeros(group, dtype=np.int64)  # how many episodes of each agent the server has
        self.downloaded = np.zeros((group, group), dtype=np.int64)  # and how many each other agent has
        self.agents = []
        for m, rng in enumerate(np.random.default_rng(seed).spawn(group)):
            features = np.array(mdp.features)
            features.flags.writeable = False
            with user_code.blaming(kind):
                self.agents.append(kind(Task(features, mdp.horizon, group, m, partial(beta_at, beta), rng)))

    def policies(self, t: int) -> Ints:
        with user_code.blaming(self.kind.plan):
            plans = [np.array(agent.plan(t)) for agent in self.agents]
        for plan in plans:
            if plan.shape != self.shape or plan.dtype.kind not in "biuf":
                array = f"an array of {plan.dtype} with shape {plan.shape}"
                raise self._wrong_plan(array if plan.ndim else repr(plan.item()), t)
        if np.isnan(q := np.array(plans, dtype=float)).any():
            raise self._wrong_plan("a NaN", t)
        uniforms: Any = self.world.uniforms(t, self.shape[0], TIE_BREAK)[..., None, None]
        return (q + tie_priorities(self.shape[2], uniforms)).argmax(axis=-1)

    def play(self, t: int) -> Floats:
        """One episode of every agent. Returns their log-determinant ratios."""
        samples, regret = self.world.play(self.policies(t), t)
        self.regret += regret
        if t > len(self.history):
            self.history = np.concatenate([self.history, np.empty((t, *samples.shape))])
        self.history[t - 1] = samples
        self._deliver(zip(self.agents, samples, strict=True))
        return self.growth.add(samples[..., 1].astype(int), samples[..., 2].astype(int))

    def synchronise(self, party: Ints, t: int) -> None:
        self.uploaded[party] = t
        for m in party:
            had = self.downloaded[m]
            had[m] = t  # its own
            episodes = np.arange(first := had[had < self.uploaded].min(initial=t), t)[:, None]
            if len(news := self.history[first:t][(had <= episodes) & (episodes < self.uploaded)]):
                self._deliver([(self.agents[m], news.reshape(-1, news.shape[-1]))])
            had[:] = self.uploaded
        self.growth.synchronise(party)

    def _deliver(self, deliveries: Any) -> None:
        with user_code.blaming(self.kind.observe):
            for agent, rows in deliveries:
                step, state, action, _, next_state, sender = rows.T.astype(np.int64)
                agent.observe(Transitions(step, state, action, rows[:, 3].copy(), next_state, sender))

    def _wrong_plan(self, found: str, t: int) -> UserError:
        return UserError(
            f"{user_code.where(self.kind.plan)} returned {found} in episode {t}; it must return action values"
            f" with shape (H, X, A) = {self.shape}."
        )


class _World:
    """The true MDPs of one run's agents."""

    def __init__(self, mdps: Sequence[LinearMDP], seed: int):
        distinct = list(dict.fromkeys(mdps))
        self.index, self.keys = (
            np.array([distinct.index(mdp) for mdp in mdps]),
            list(stream_keys(seed, len(mdps))),
        )
        self.transitions = np.array([mdp.transitions for mdp in distinct])
        self.rewards = np.array([mdp.rewards for mdp in distinct])
        self.moves = cumulative(self.transitions)
        self.start = cumulative(np.array([mdp.start for mdp in distinct]))[self.index]
        self.optimal = np.array([mdp.optimal_values()[0] for mdp in distinct])[self.index]

    def uniforms(self, t: int, steps: int, purpose: int) -> Floats:
        """(M, steps)."""
        return np.array([[draw(key, t, h, purpose) for h in range(steps)] for key in self.keys])

    def play(self, policies: Ints, t: int) -> tuple[Floats, float]:
        """The fields of `Transitions` (M, H, 6), and the policies' exact regret."""
        (group, horizon, states), own = policies.shape, self.index
        agents, values = np.arange(group), np.zeros((group, states, 1))
        for h in reversed(range(horizon)):
            taken = own[:, None], h, np.arange(states), policies[:, h]
            values = self.rewards[taken][..., None] + self.transitions[taken] @ values
        x = (self.uniforms(t, 1, START) >= self.start).sum(axis=1)
        regret = (self.optimal[agents, x] - values[agents, x, 0]).sum()

        samples, uniforms = np.empty((6, group, horizon)), self.uniforms(t, horizon, MOVE)
        samples[0], samples[5] = np.arange(horizon), agents[:, None]
        for h in range(horizon):
            a = policies[agents, h, x]
            following = (uniforms[:, h, None] >= self.moves[own, h, x, a]).sum(axis=1)
            samples[1:5, :, h], x = (x, a, self.rewards[own, h, x, a], following), following
        return samples.transpose(1, 2, 0), regret


class _Growth:
    """Each agent's Λ, for the sync rule's sake. It is kept in blocks: one in all, or one per coordinate."""

    def __init__(self, mdp: LinearMDP, group: int):
        features = mdp.features
        if np.count_nonzero(features, axis=-1).max() > 1:
            self.block, self.vector = np.zeros(features.shape[:2], dtype=np.int64), features
        else:
            self.block, self.vector = np.abs(features).argmax(axis=-1), features.sum(axis=-1, keepdims=True)
        size = self.vector.shape[-1]
        require_size("the agents' Gram matrices (agents, H, d, d)", group, mdp.horizon, mdp.dimension, size)
        self.server = np.zeros((mdp.horizon, mdp.dimension // size, size, size)) + np.eye(size)
        self.known, self.downloaded = np.array([[self.server] * group] * 2)
        self.ratios = np.zeros((group, mdp.horizon))
        self._places = np.indices(self.ratios.shape)

    def add(self, states: Ints, actions: Ints) -> Floats:
        """Take in a sample per agent and step. Returns each agent's largest log-determinant ratio."""
        place, phi = (*self._places, self.block[states, actions]), self.vector[states, actions][..., None]
        gram = self.known[place]
        self.ratios += np.log1p((phi * np.linalg.solve(gram, phi)).sum(axis=(-2, -1)))
        self.known[place] = gram + phi * phi.swapaxes(-2, -1)
        return self.ratios.max(axis=1)

    def synchronise(self, party: Ints) -> None:
        self.server += (self.known[party] - self.downloaded[party]).sum(axis=0)
        self.known[party] = self.downloaded[party] = self.server
        self.ratios[party] = 0

    def log_det(self) -> Floats:
        """Of all agents' data, (H,)."""
        return np.linalg.slogdet(self.server + (self.known - self.downloaded).sum(axis=0))[1].sum(axis=-1)
