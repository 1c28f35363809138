"""Runs of Algorithms 1 and 3."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cooplsvi.audit.auditor import Auditor, sampled_episodes
from cooplsvi.audit.spec import AuditSpec
from cooplsvi.experiments import instances, recording
from cooplsvi.experiments.recording import Columns
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.settings import ParallelSettings, Settings
from cooplsvi.learners.own.interface import REPAIRED
from cooplsvi.learners.runner import make_runner
from cooplsvi.learners.settings import pack_size
from cooplsvi.mdp.linear import LinearMDP

CACHED_ENTRIES = 2**12  # of all the agents' statistics in a pack, which then stay in the processor's cache


def play(runs: Sequence[Run]) -> Iterator[tuple[Run, Columns]]:
    """Each run with its columns."""
    for pack, mdps in _packs(runs):
        yield from _play_pack(pack, mdps)


def _play_pack(pack: list[Run], mdps: list[list[LinearMDP]]) -> Iterator[tuple[Run, Columns]]:
    """A function of its own, so that its arrays are freed before the next pack's are made."""
    s = pack[0].settings
    assert isinstance(s, ParallelSettings)
    threshold = instances.threshold(s, mdps[0][0].dimension)
    beta = instances.beta(s, mdps[0][0], s.bonus_scale)
    seeds, repaired, starts = [run.seed for run in pack], s.learner == REPAIRED, s.start_changes
    learner = make_runner(
        mdps, seeds, threshold, beta, s.sync_schedule, s.own_learner, s.audit, s.replan, repaired, starts
    )
    triggers_at = None if "schedule" in s.changed else threshold
    specs = [AuditSpec.of_parallel(own, beta, triggers_at, repaired, starts) for own in mdps if s.audit]
    auditors = [Auditor(spec, sampled_episodes(s.episodes)) for spec in specs]
    recorded = recording.play(learner, instances.checkpoints(s.episodes), auditors)
    for run, own, columns in zip(pack, mdps, recorded, strict=True):
        yield run, instances.describe(run.settings, own[0]) | columns


def _packs(runs: Sequence[Run]) -> Iterator[tuple[list[Run], list[list[LinearMDP]]]]:
    """Runs with their MDPs. Small groups with the same features and learner share the kernel's lanes."""
    alike = defaultdict(list)
    for run in runs:
        alike[run.settings.digest(run.settings.source.hardness)].append(run)
    for group in alike.values():
        s, pack, mdps, size = group[0].settings, list[Run](), list[list[LinearMDP]](), 0
        for run in group:
            own = instances.parallel_mdps(run)
            if pack and (len(pack) == size or not own[0].has_features_of(mdps[0][0])):
                yield pack, mdps
                pack, mdps = [], []
            if not pack:
                size = _pack_size(s, own[0])
            pack.append(run)
            mdps.append(own)
        yield pack, mdps


def _pack_size(s: Settings, mdp: LinearMDP) -> int:
    """Enough runs to fill the lanes. Tiny runs come in several times as many, which share their set-up.

    Audited runs do not, because their traces would get shorter. Nor do those that plan in Python, where a
    user's learner may take any amount of memory.
    """
    assert isinstance(s, ParallelSettings)
    runs = pack_size(mdp, s.agents, instances.plays_tabular(s, mdp))
    entries = runs * s.agents * mdp.horizon * mdp.states * mdp.dimension
    return runs if s.audit or s.plans_in_python else runs * min(max(1, CACHED_ENTRIES // entries), 16)
