"""Times a user's own code on a short run, which also shows its errors before any job starts.

A timing differs from call to call, so it never decides which runs share a job. It only corrects the forecast
and the time that a job asks for.
"""

import math
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from cooplsvi.experiments import instances
from cooplsvi.experiments.costs import SECONDS_PER_RUN, Cost
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.settings import ParallelSettings, Settings
from cooplsvi.experiments.work import MDPSearch, Work
from cooplsvi.learners.own.interface import REPAIRED
from cooplsvi.learners.runner import ParallelRunner, make_runner
from cooplsvi.user_code import is_reference

PILOT_SECONDS, PILOT_EPISODES = 0.1, 1000  # if Python runs in every episode
SYNC_PILOT_SECONDS = 2.0  # if it runs only at the syncs, which are frequent at first and then thin out
KERNEL_SECONDS = 0.01  # for timing the episodes between syncs
SEARCH_RUNS = 36  # about how many of its longest runs a search costs, when they are played one at a time


class Pilot(NamedTuple):
    """A run's first doublings of T, and what later ones will cost."""

    set_up: float  # seconds
    episodes: list[int]
    seconds: list[float]  # up to each of those episodes
    cut_short: bool  # by the limit on its time, so that no longer pilot would go further
    episode_seconds: float
    sync_seconds: float = 0  # of all the syncs in the last doubling
    sync_growth: float = 1  # the factor by which that grows in each doubling: 1 for log T, and √2 for √T

    def run_seconds(self, episodes: int) -> float:
        if episodes <= self.episodes[-1]:
            return self.set_up + float(np.interp(episodes, self.episodes, self.seconds))
        doublings, growth = math.log2(episodes / self.episodes[-1]), max(self.sync_growth, 1 + 1e-6)
        syncing = self.sync_seconds * growth * (growth**doublings - 1) / (growth - 1)
        playing = self.episode_seconds * (episodes - self.episodes[-1])
        return self.set_up + self.seconds[-1] + playing + syncing


_pilots: dict[tuple, Pilot | None] = {}


def expected_seconds(task: Work, cost: Cost) -> float:
    """Measured if the user's learner or rule runs in Python, and otherwise as `cost` has it."""
    if isinstance(task, MDPSearch):
        return cost.seconds
    return _run_seconds(task.settings) * (1 if isinstance(task, Run) else SEARCH_RUNS) or cost.seconds


def run_times(points: Iterable[Settings]) -> dict[str, float]:
    """The seconds of the longest run, by the name of the code that runs in Python."""
    longest: dict[str, float] = {}
    for s in points:
        if seconds := _run_seconds(s):
            name = next(filter(is_reference, (s.changed.get("learner"), s.changed.get("schedule"))))
            longest[str(name)] = max(seconds, longest.get(str(name), 0))
    return longest


def _run_seconds(s: Settings) -> float:
    if not isinstance(s, ParallelSettings) or not (s.own_learner or is_reference(s.schedule)):
        return 0.0
    ignored = ["bonus_scale", *["threshold"] * (s.replan == "episode"), *["episodes"] * _alike_at_any_t(s)]
    key = (s.digest(s.source.hardness, *ignored), *s.own_code.values())
    known = _pilots.get(key)
    if key not in _pilots or (known and not known.cut_short and known.episodes[-1] < s.episodes):
        known = _pilots[key] = _pilot(s)
    return known.run_seconds(s.episodes) if known else 0.0


def _alike_at_any_t(s: ParallelSettings) -> bool:
    return s.replan == "episode" or s.anytime


def _pilot(s: ParallelSettings) -> Pilot | None:
    if (hardness := s.source.hardness) and hardness not in s.model_fields_set:
        low, high = s.source.hardness_range  # a search ends where the agents keep trying every action
        s = s.with_(**{hardness: max(low, high / 32)})
    started = time.thread_time()
    mdps = instances.parallel_mdps(Run(s, 0, 0))
    set_up = SECONDS_PER_RUN + time.thread_time() - started
    threshold, beta = instances.threshold(s, mdps[0].dimension), instances.beta(s, mdps[0], s.bonus_scale)

    def start(episodes: int) -> ParallelRunner:
        schedule = s.sync_schedule._replace(episodes=episodes)
        options: Any = {"replan": s.replan, "repaired": s.learner == REPAIRED, "starts": s.start_changes}
        return make_runner([mdps], [0], threshold, beta, schedule, s.own_learner, **options)

    if s.replan == "sync" and not s.rule_reads("budget"):
        runner = start(s.episodes)
        if not runner.exchanges.obstacle:
            return _between_syncs(runner, s.episodes, set_up)
    short = min(s.episodes, PILOT_EPISODES)
    runner = start(short)
    if not (s.own_learner or runner.exchanges.obstacle):
        return None
    before = runner.seconds  # those of the trigger's run, if the rule needs a budget
    while runner.episode < short and (runner.seconds < before + PILOT_SECONDS or not s.own_learner):
        runner.advance(min(short, 2 * runner.episode + 1))
    episode_seconds = before / short + (runner.seconds - before) / runner.episode
    return Pilot(set_up, [1], [episode_seconds], True, episode_seconds)


def _between_syncs(runner: ParallelRunner, final: int, set_up: float) -> Pilot:
    """Time the episodes and the syncs apart, since only the episodes cost in proportion to T."""
    episodes, seconds, syncs = [0], [0.0], [0]
    for halvings in reversed(range(final.bit_length())):
        runner.advance(final >> halvings)
        episodes.append(runner.episode)
        seconds.append(runner.seconds)
        syncs.append(runner.totals()["syncs"][0])
        if halvings and runner.seconds > SYNC_PILOT_SECONDS and len(syncs) > 3:
            break
    else:
        return Pilot(set_up, episodes, seconds, False, 0)

    runner.exchanges.close()
    runner.advance(runner.episode + 1)  # which may include a plan
    first, before = runner.episode, runner.seconds
    while runner.seconds < before + KERNEL_SECONDS and runner.episode < first + final:
        runner.advance(2 * runner.episode - first + 100)
    episode_seconds = (runner.seconds - before) / (runner.episode - first)
    per_sync = max(seconds[-1] - episode_seconds * episodes[-1], 0) / (syncs[-1] + 1)
    earlier, _, latest = np.diff(syncs[-4:]).tolist()
    growth = float(np.clip(np.sqrt(latest / max(earlier, 1)), 1, 2))
    return Pilot(set_up, episodes, seconds, True, episode_seconds, per_sync * latest, growth)
