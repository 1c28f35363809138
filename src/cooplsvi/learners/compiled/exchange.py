"""Decides who syncs, and counts what that costs. Every learner of parallel MDPs uses it.

After an episode, a kernel calls `convene` for each run, and moves the data of the agents that it names:

    size = convene(ledger, run, t, ratios)
    if size < 0:
        return
    if size:
        ...  # all of ledger.party[:size] upload what they have not sent, and then download

Its driver holds an `Exchanges`, passes its `ledger` to the kernel, and calls `check` afterwards.
"""

from typing import Any, NamedTuple

import numpy as np

from cooplsvi import user_code
from cooplsvi.errors import UserError, notice
from cooplsvi.learners.compiled import rules
from cooplsvi.learners.compiled.jit import inline, subroutine
from cooplsvi.learners.sync_rules import Schedule, View, reads, trigger
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.linear import LinearMDP

COSTS = ("syncs", "messages", "sent", "numbers")
SYNCS, MESSAGES, SENT, NUMBERS, BUDGET = range(5)
LAST_SYNC, JOINED, HELD = range(3)  # HELD: the server's transitions at the agent's last sync
NUMBERS_PER_TRANSITION = 4  # x, a, r and x′
TIMED_EPISODES = 1000  # before a slow rule's notice

_trigger = inline(trigger)


class Ledger(NamedTuple):
    address: int  # of the rule's C function. With 0, the paper's trigger is merged into the kernel
    asynchronous: bool
    threshold: float
    final_episode: int
    horizon: int
    table: int  # the numbers in a table of counts and reward sums, which can stand for any transitions
    agents: Ints  # (runs, 3, M)
    totals: Ints  # (runs, 5)
    party: Ints  # (M + 3,): who syncs now. Then how many asked, and the last poll's run and episode


@inline
def convene(ledger: Ledger, run: int, t: int, ratios: Floats) -> int:
    """How many of a run's agents sync after episode t, given their log-determinant ratios. −1 if it fails."""
    group, size = ledger.agents.shape[2], 0
    if ledger.address:
        party, agents = ledger.party, ledger.agents[run]
        party[group], party[group + 1], party[group + 2] = -1, run, t
        given = (t, ledger.threshold, group, ledger.final_episode, ledger.totals[run, BUDGET])
        rules.call(ledger.address, given + (ratios, agents[LAST_SYNC], agents[JOINED], party))  # noqa: RUF005
        size = party[group].item()
    else:
        last_sync = ledger.agents[run, LAST_SYNC, 0]
        for m in range(group):
            size |= _trigger(View(t, last_sync, ratios[np.uint64(m)], ledger.threshold, group, m, 0, 0, 0))
    return _book(ledger, run, t, size) if size > 0 else size


@subroutine
def _book(ledger: Ledger, run: int, t: int, asking: int) -> int:
    """Each member sends one message and gets one, as transitions or as a table, whichever is shorter."""
    agents, totals, party = ledger.agents[run], ledger.totals[run], ledger.party
    size = asking if ledger.asynchronous else agents.shape[1]
    for n in range(size):
        if not ledger.asynchronous:
            party[n] = n
        totals[SENT] += (t - agents[LAST_SYNC, party[n]]) * ledger.horizon
    for n in range(size):
        m = party[n]
        up = (t - agents[LAST_SYNC, m]) * ledger.horizon
        for transitions in (up, totals[SENT] - agents[HELD, m] - up):
            numbers = NUMBERS_PER_TRANSITION * transitions
            totals[NUMBERS] += numbers if numbers < ledger.table else ledger.table
        agents[LAST_SYNC, m], agents[HELD, m] = t, totals[SENT]
        agents[JOINED, m] += 1
    totals[SYNCS] += 1
    totals[MESSAGES] += 2 * size
    return size


class Exchanges:
    """The ledger of `runs` runs with `group` agents each, and the rule behind it."""

    def __init__(self, schedule: Schedule, threshold: float, runs: int, group: int, mdp: LinearMDP):
        self.rule, self.asynchronous = schedule.rule, schedule.exchange == "asynchronous"
        self._in_python = rules.InPython(self.rule, self.asynchronous)
        self.timed_episodes = min(TIMED_EPISODES, schedule.episodes)
        self.usual_seconds = 0.0  # of an episode with the trigger. If it is set, `check` gives the slowdown
        self.obstacle, address = "", 0  # why the rule is not compiled
        if self.rule is not trigger or self.asynchronous:
            self._code = rules.compiled(self.rule, self.asynchronous)
            if isinstance(self._code, str):
                self.obstacle, self._code = self._code, self._in_python
            address = self._code.address
        self.ledger = Ledger(
            address=address,
            asynchronous=self.asynchronous,
            threshold=float(threshold),
            final_episode=int(schedule.episodes) * reads(self.rule, "final_episode"),
            horizon=mdp.horizon,
            table=mdp.horizon * mdp.states * mdp.actions * (mdp.states + 1),
            agents=np.zeros((runs, 3, group), dtype=np.int64),
            totals=np.zeros((runs, 5), dtype=np.int64),
            party=np.zeros(group + 3, dtype=np.int64),
        )
        self.ledger.totals[:, BUDGET] = schedule.budgets

    def check(self, ratios: Floats, episode: int) -> None:
        """Raise what stopped the kernel, or say once how slow the rule makes it. `ratios` is (runs, M)."""
        if self.ledger.party[-3] < 0:
            raise self._failure(ratios)
        if self.usual_seconds and episode >= self.timed_episodes:
            slowdown, self.usual_seconds = 1 + self._in_python.seconds / episode / self.usual_seconds, 0.0
            notice(
                f"{user_code.where(self.rule)} cannot be compiled ({self.obstacle}). It runs in Python, which"
                f" makes the run about {slowdown:.{int(slowdown < 10)}f} times as slow."
            )

    def close(self) -> None:
        """Ask the rule no more, and never sync again."""
        self.ledger = self.ledger._replace(address=0, threshold=np.inf)

    def totals(self) -> dict[str, Any]:
        """Each run's communication so far."""
        return dict(zip(COSTS, self.ledger.totals.T.copy(), strict=False))

    def _failure(self, ratios: Floats) -> BaseException:
        """Compiled code leaves no traceback, so Python puts the same question again."""
        ledger, (run, t) = self.ledger, self.ledger.party[-2:].tolist()
        if not self.obstacle:
            given = (
                t,
                ledger.threshold,
                ratios.shape[1],
                ledger.final_episode,
                int(ledger.totals[run, BUDGET]),
            )
            self._in_python.poll(*given, ratios[run].tolist(), *ledger.agents[run, :2].tolist(), ledger.party)
            return self._in_python.error or UserError(f"{user_code.where(self.rule)} failed in episode {t}.")
        return self._in_python.error or KeyboardInterrupt()  # which ctypes does not pass on
