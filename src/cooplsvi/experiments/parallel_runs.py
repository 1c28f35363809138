"""Runs of Algorithms 1 and 3."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cooplsvi.audit.auditor import Auditor, sampled_episodes
from cooplsvi.audit.subject import Subject
from cooplsvi.experiments import instances, recording
from cooplsvi.experiments.recording import Columns
from cooplsvi.experiments.settings import Run
from cooplsvi.learners.compiled.parallel import ParallelLearner
from cooplsvi.learners.settings import LANES


def play(runs: Sequence[Run]) -> Iterator[tuple[Run, Columns, float]]:
    """Each run with its columns and its share of the kernel's seconds."""
    for pack in _packs(runs):
        s, mdps = pack[0].settings, [instances.parallel_mdps(run) for run in pack]
        threshold = instances.threshold(s, mdps[0][0].dimension)
        beta = instances.beta(s, mdps[0][0], s.bonus_scale)
        learner = ParallelLearner(mdps, [run.seed for run in pack], threshold, beta)
        forced, budget_seconds = [], 0.0
        if s.schedule != "trigger":
            learner.advance(s.episodes)
            forced, budget_seconds = (
                sync_times(s.schedule, learner.totals()["syncs"][0], s.episodes),
                learner.seconds,
            )
            learner = ParallelLearner(mdps, [pack[0].seed], np.inf, beta)
        subjects = [Subject.of_parallel(own, beta, threshold) for own in mdps if s.audit]
        auditors = [Auditor(subject, sampled_episodes(s.episodes)) for subject in subjects]

        snapshots = []
        for checkpoint in instances.checkpoints(s.episodes):
            while forced and forced[0] <= checkpoint:
                learner.advance(forced.pop(0))
                learner.synchronise()
            recording.advance(learner, checkpoint, auditors)
            snapshots.append(recording.snapshot(learner, auditors))
        for run, own, columns in zip(pack, mdps, recording.by_run(snapshots), strict=True):
            seconds = (budget_seconds + learner.seconds) / len(pack)
            yield run, instances.describe(run.settings, own[0]) | columns, seconds


def sync_times(schedule: str, budget: int, episodes: int) -> list[int]:
    """`budget` distinct episodes: evenly spaced, or each a constant factor later than the last."""
    times = [0]
    for left in range(budget, 0, -1):
        last = times[-1]
        if schedule == "periodic":
            wanted = last + (episodes - last) / (left + 1)
        else:
            wanted = max(last, 1) * (episodes / max(last, 1)) ** (1 / (left + 1))
        times.append(min(max(round(wanted), last + 1), episodes - left + 1))
    return times[1:]


def _packs(runs: Sequence[Run]) -> Iterator[list[Run]]:
    """Small groups share the kernel's lanes, if they have the same features and learner."""
    alike: dict[object, list[Run]] = defaultdict(list)
    for run in runs:
        s = run.settings
        alone = s.family == "dense" or s.schedule != "trigger"
        alike[(s.key, run.replicate) if alone else s.digest("gap")].append(run)
    for group in alike.values():
        size = max(1, LANES // group[0].settings.agents)
        yield from (group[first : first + size] for first in range(0, len(group), size))
