"""Runs of Algorithm 2."""

from collections.abc import Iterator, Sequence

from cooplsvi.audit.auditor import Auditor, sampled_episodes
from cooplsvi.audit.spec import AuditSpec
from cooplsvi.experiments import instances, recording
from cooplsvi.experiments.policy_set import PolicySet
from cooplsvi.experiments.recording import Columns, Observer
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.settings import JointSettings
from cooplsvi.learners.compiled.joint import JointLearner
from cooplsvi.learners.preferences import Dirichlet, PointMass
from cooplsvi.learners.settings import JointRules


def play(runs: Sequence[Run]) -> Iterator[tuple[Run, Columns]]:
    """Each run with its columns."""
    for run in runs:
        s, mdp = run.settings, instances.joint_mdp(run)
        assert isinstance(s, JointSettings)
        threshold, beta = instances.threshold(s, mdp.dimension), instances.beta(s, mdp, s.bonus_scale)
        rules = JointRules(threshold, s.printed_trigger, s.printed_bonus, worst_start=s.start == "worst")
        preferences = PointMass(s.weights) if s.weights else Dirichlet(s.concentration)
        learner = JointLearner(mdp, run.seed, rules, beta, preferences)
        observers: list[Observer] = []
        if s.audit:
            observers.append(Auditor(AuditSpec.of_joint(mdp, beta, rules), sampled_episodes(s.episodes)))
        if s.frontier:
            observers.append(PolicySet(learner, run.seed))
        (columns,) = recording.play(learner, instances.checkpoints(s.episodes), observers)
        yield run, instances.describe(s, mdp) | columns
