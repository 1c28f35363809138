"""Times a user's own code on a short run, which also shows its errors before any job starts.

A timing differs from call to call, so it never decides which runs share a job. It only corrects the forecast
and the time that a job asks for.
"""

from collections.abc import Iterable

from cooplsvi.experiments import instances
from cooplsvi.experiments.costs import Cost
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.settings import ParallelSettings, Settings
from cooplsvi.experiments.work import SCOUTING_RUNS, Work
from cooplsvi.learners.runner import make_runner
from cooplsvi.user_code import is_reference

PILOT_SECONDS = 0.1
PILOT_EPISODES = 1000

_episode_seconds: dict[tuple, float] = {}


def expected_seconds(task: Work, cost: Cost) -> float:
    """Measured if the learner or the rule runs in Python, and otherwise as `cost` has it."""
    return _run_seconds(task.settings) * (1 if isinstance(task, Run) else SCOUTING_RUNS) or cost.seconds


def speeds(points: Iterable[Settings]) -> dict[str, list[float]]:
    """Seconds per agent and episode at each point, by the name of the code that runs in Python."""
    found: dict[str, list[float]] = {}
    for s in points:
        if seconds := _run_seconds(s):
            name = s.changed["learner" if is_reference(s.changed.get("learner")) else "schedule"]
            found.setdefault(name, []).append(seconds / s.episodes / s.agents)
    return found


def _run_seconds(s: Settings) -> float:
    if not isinstance(s, ParallelSettings) or not (s.own_learner or is_reference(s.schedule)):
        return 0.0
    key = (s.digest(s.source.hardness, "episodes", "threshold", "bonus_scale"), *s.own_code.values())
    if key not in _episode_seconds:
        _episode_seconds[key] = _pilot(s, s.with_(episodes=min(s.episodes, PILOT_EPISODES)))
    return s.episodes * _episode_seconds[key]


def _pilot(s: ParallelSettings, short: ParallelSettings) -> float:
    mdps = instances.parallel_mdps(Run(s, 0, 0))
    threshold, beta = instances.threshold(s, mdps[0].dimension), instances.beta(s, mdps[0], s.bonus_scale)
    learner = make_runner([mdps], [0], threshold, beta, short.sync_schedule, s.own_learner, replan=s.replan)
    if not (s.own_learner or learner.exchanges.obstacle):
        return 0.0
    while learner.episode < short.episodes and (learner.seconds < PILOT_SECONDS or not s.own_learner):
        learner.advance(min(short.episodes, 2 * learner.episode + 1))
    return learner.seconds / learner.episode
