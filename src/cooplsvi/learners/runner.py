"""The one interface through which the API and the experiments play a learner, and the choice of kernel.

A *learner* is an algorithm: the paper's, or a user's class. A *runner* plays one or more seeded runs of it.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Protocol, cast

from cooplsvi.learners.own.interface import Learner
from cooplsvi.learners.settings import Beta, Replan, is_tabular
from cooplsvi.learners.starts import ChangingStarts, Starts
from cooplsvi.learners.sync_rules import PAPERS, Schedule, reads
from cooplsvi.learners.trace import Trace
from cooplsvi.mdp.checks import Ints
from cooplsvi.mdp.linear import LinearMDP

if TYPE_CHECKING:
    from cooplsvi.learners.compiled.exchange import Exchanges


class Runner(Protocol):
    episode: int  # the last one that was played
    seconds: float  # of CPU time so far, without compilation
    trace_entries: int  # the size of one episode's largest array in a trace

    def advance(self, episode: int) -> None:
        """Play up to and including this episode."""

    def record(self, episode: int) -> list[Trace]:
        """Advance, and return each run's trace of those episodes."""

    def totals(self, log_det: bool = True) -> dict[str, Any]:
        """Regret, communication and, if asked for, ln det Λ so far, each with one entry per run."""


class ParallelRunner(Runner, Protocol):
    """Plays Algorithm 1 or 3, or a user's learner in their place."""

    exchanges: "Exchanges"

    def start_in(self, states: Ints) -> None:
        """From now on, start every episode in these states, (runs, M)."""

    def next_policies(self) -> Ints:
        """What the first run's agents would play next, (M, H, X). The run cannot go on afterwards."""


def choose_kernel(
    mdp: LinearMDP,
    agents: int,
    own: type[Learner] | None = None,
    audited: bool = False,
    replan: Replan = "episode",
) -> Literal["frozen", "tabular", "dense"]:
    """The frozen kernel plays what is planned in Python. Only the dense one records enough for the audit."""
    if own or replan == "sync":
        return "frozen"
    return "tabular" if not audited and is_tabular(mdp, agents) else "dense"


def make_runner(
    runs: Sequence[Sequence[LinearMDP]],
    seeds: Sequence[int],
    threshold: float,
    beta: Beta,
    schedule: Schedule,
    own: type[Learner] | None = None,
    audited: bool = False,
    replan: Replan = "episode",
    repaired: bool = False,
    starts: Starts | None = None,
) -> ParallelRunner:
    """A runner at episode 0. Its `seconds` include the trigger's run, if the rule needs a budget."""
    # These load Numba, which planning a grid does without.
    from cooplsvi.learners.compiled.frozen import FrozenRunner
    from cooplsvi.learners.compiled.frozen_lsvi import FrozenLSVI
    from cooplsvi.learners.compiled.parallel import ParallelLearner
    from cooplsvi.learners.compiled.tabular import TabularLearner
    from cooplsvi.learners.own.harness import harness

    def start(schedule: Schedule) -> ParallelRunner:
        runner = on_kernel(schedule)
        return runner if starts is None else cast(ParallelRunner, ChangingStarts(runner, runs, starts))

    def on_kernel(schedule: Schedule) -> ParallelRunner:
        kernel = choose_kernel(runs[0][0], len(runs[0]), own, audited, replan)
        if kernel == "frozen":
            built_in = partial(FrozenLSVI, beta, repaired)
            planner = harness(own, beta, replan, schedule.exchange) if own else built_in
            return FrozenRunner(planner, runs, seeds, threshold, schedule, replan)
        if kernel == "tabular":
            # Its features share nothing between contexts, so the repair would change no action.
            return TabularLearner(runs, seeds, threshold, beta, schedule=schedule)
        return ParallelLearner(runs, seeds, threshold, beta, schedule=schedule, repaired=repaired)

    budgets, seconds = 0, 0.0
    if schedule.rule is not PAPERS.rule and reads(schedule.rule, "budget"):
        (first := start(PAPERS)).advance(schedule.episodes)
        budgets, seconds = first.totals()["syncs"], first.seconds
    runner = start(schedule._replace(budgets=budgets))
    runner.seconds += seconds
    if runner.exchanges.obstacle and not (own and replan == "episode"):  # where the rule's time hardly counts
        (usual := start(PAPERS)).advance(runner.exchanges.timed_episodes)
        runner.exchanges.usual_seconds = usual.seconds / usual.episode
    return runner
