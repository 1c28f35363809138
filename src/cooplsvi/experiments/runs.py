"""A run: one point, with one seed."""

from typing import NamedTuple

from cooplsvi.experiments.settings import Settings
from cooplsvi.fingerprints import digest

# An instance's seed names these sizes, whether or not its family has them. Changing this changes every run.
SIZES = {"states": 10, "actions": 4, "dimension": 8, "bits": 2, "horizon": None}


class Run(NamedTuple):
    settings: Settings
    replicate: int  # negative for a scout, so that no estimate uses a seed that chose where to measure
    master_seed: int

    @property
    def id(self) -> str:
        return f"{self.settings.key}-{self.master_seed}-{self.replicate}"

    @property
    def seed(self) -> int:
        """Recording leaves it alone, and every sync rule and learner gets the draws of the paper's.

        A scout meets the same draws at every length. The first draws afresh at each hardness, so that one
        lucky draw cannot hide a peak. The others do not, which makes their curves smoother.
        """
        shared = ["episodes"] * (self.replicate < 0) + [self.settings.source.hardness] * (self.replicate < -1)
        name = self.settings.digest("audit", "frontier", "schedule", "exchange", "learner", "replan", *shared)
        return int(digest([self.master_seed, self.replicate, name]), 16)

    @property
    def instance_seed(self) -> int:
        """Learners that are compared meet the same MDP."""
        sizes = [vars(self.settings).get(key, default) for key, default in SIZES.items()]
        return int(digest([self.master_seed, self.replicate, [self.settings.family, *sizes]]), 16)
