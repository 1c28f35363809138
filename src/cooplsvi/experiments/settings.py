"""One point of a grid: everything that decides a run, apart from its seed. config/README.md has the keys."""

import hashlib
import json
import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from cooplsvi.errors import UserError
from cooplsvi.experiments.values import Real, Whole, real, whole

Family = Literal["bandit", "bits", "dense", "file", "rivals", "dense-joint", "joint-file"]

_BONUS = {"bonus_scale", "bonus_form"}
_COMMON = _BONUS | {"family", "horizon", "agents", "episodes", "threshold", "threshold_rule", "audit"}
_PARALLEL = {"schedule", "bonus_dimension"}
_CONTEXTS = {"contexts", "k", "chi", "blind"}
_JOINT = {"rounds", "printed_trigger", "printed_bonus", "start", "concentration", "weights", "frontier"}
KEYS = {
    "bandit": _COMMON | _PARALLEL | _CONTEXTS | {"gap", "actions", "xi", "xi_decay", "enlarged_bonus"},
    "bits": _COMMON | _PARALLEL | _CONTEXTS | {"gap", "bits"},
    "dense": _COMMON | _PARALLEL | _CONTEXTS | {"states", "actions", "dimension"},
    "file": _COMMON | _PARALLEL | {"file"},
    "rivals": _COMMON | _JOINT | {"gap", "actions"},
    "dense-joint": _COMMON | _JOINT | {"states", "actions", "dimension"},
    "joint-file": _COMMON | _JOINT | {"file"},
}
_EXCLUSIVE = [
    ("xi", "contexts"),
    ("threshold", "threshold_rule"),
    ("concentration", "weights"),
    ("audit", "schedule"),
    ("audit", "frontier"),
]
_SHAPE = ("family", "states", "actions", "dimension", "bits", "horizon")


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True)

    # The MDP.
    family: Family
    file: str = Field("", description="the path of an .npz file")
    states: Whole = whole(1, 2048, 10)
    actions: Whole = whole(1, 2048, 4)
    dimension: Whole = whole(1, 1024, 8)
    bits: Whole = whole(1, 12, 2)
    horizon: Whole | None = whole(1, 10_000, None)
    gap: Real = real(0, 1, 0.2)
    # How the agents' MDPs differ.
    xi: Real = Field(0.0, ge=0, lt=1, description="a number from 0 up to, but not including, 1")
    xi_decay: Real = real(0, 10, 0.0)
    contexts: Literal["none", "additive", "interacting"] = "none"
    k: Whole = whole(0, 512, 0)
    chi: Whole = whole(0, 512, 0)
    # The learner.
    agents: Whole = whole(1, 4096)
    episodes: Whole = whole(1, 10**10)
    threshold: Real = real(0, math.inf, 2.0)
    threshold_rule: Literal["fixed", "remark-2", "remark-9"] = "fixed"
    rounds: Real = real(1, 1000, 2.0)
    schedule: Literal["trigger", "periodic", "geometric"] = "trigger"
    bonus_scale: Real = real(0, 10**6, 1.0)
    bonus_form: Literal["theorem", "proof"] = "theorem"
    bonus_dimension: Whole | None = whole(1, 10**6, None)
    enlarged_bonus: bool = False
    blind: bool = False
    printed_trigger: bool = False
    printed_bonus: bool = False
    start: Literal["worst", "random"] = "worst"
    concentration: Real = real(0.001, 10**6, 1.0)
    weights: tuple[Real, ...] = Field((), description="one weight per agent, which sum to 1")
    # What is recorded besides regret and syncs.
    audit: bool = False
    frontier: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, complaint in self._problems():
            found = repr(getattr(self, key)) if key in self.model_fields_set else "missing"
            raise UserError(f"{key} is {found}; {complaint}.")
        return self

    def _problems(self) -> Iterator[tuple[str, str]]:
        for key in sorted(self.model_fields_set - KEYS[self.family]):
            yield key, f"the {self.family} family has no such setting"
        required = "file" if "file" in KEYS[self.family] else "horizon"
        if not getattr(self, required):
            yield required, f"the {self.family} family needs one"
        if self.joint and self.dimension < 2:
            yield "dimension", "rewards and transitions need a dimension each"
        if self.threshold_rule not in (rules := ("fixed", "remark-9" if self.joint else "remark-2")):
            yield "threshold_rule", f"allowed here: {', '.join(rules)}"
        if "rounds" in self.changed and self.threshold_rule != "remark-9":
            yield "rounds", "it needs threshold_rule remark-9"
        for key, other in _EXCLUSIVE:
            if {key, other} <= self.changed.keys():
                yield key, f"it cannot be combined with `{other}`"
        yield from self._heterogeneity_problems()

    def _heterogeneity_problems(self) -> Iterator[tuple[str, str]]:
        if self.xi and min(self.agents, self.actions) == 1:
            yield "xi", "with 1 agent or 1 action, only 0 is allowed"
        if self.contexts == "none":
            yield from (
                (key, "it needs `contexts` as well") for key in sorted(_CONTEXTS & self.changed.keys())
            )
        if self.contexts == "interacting" and self.k == 0:
            yield "k", "interacting contexts need at least 1"
        if not min(1, self.k) <= self.chi <= (most := min(self.k, self.agents)):
            yield "chi", f"a rank is allowed from {min(1, self.k)} to min(k, agents) = {most}"
        if self.blind and (self.family, self.contexts) == ("bits", "additive"):
            yield "blind", "these features cannot express additive contexts without κ"

    @cached_property
    def changed(self) -> dict[str, Any]:
        """The keys off their defaults. Only these name a run, so that a new key changes no old run."""
        return self.model_dump(exclude_defaults=True)

    @cached_property
    def key(self) -> str:
        return self.digest()

    def digest(self, *without: str) -> str:
        """A name for these settings. A file counts by its contents, not its path."""
        values = {key: value for key, value in self.changed.items() if key not in without}
        return digest(values | ({"file": file_digest(self.file)} if self.file else {}))

    @property
    def joint(self) -> bool:
        """Whether Algorithm 2 runs, instead of Algorithm 1 or 3."""
        return "start" in KEYS[self.family]

    @property
    def anytime(self) -> bool:
        """Whether nothing is tuned to the final T, so that each checkpoint is a run of that length."""
        return not self.changed.keys() & {"threshold_rule", "schedule", "xi_decay", "enlarged_bonus"}

    @property
    def deviation(self) -> float:
        """ξ = xi·T^(−xi_decay)."""
        return self.xi * self.episodes**-self.xi_decay


class Run(NamedTuple):
    settings: Settings
    replicate: int
    master_seed: int

    @property
    def seed(self) -> int:
        """Recording leaves it alone, and a schedule gets the draws of the trigger that sets its budget."""
        name = self.settings.digest("audit", "frontier", "schedule")
        return int(digest([self.master_seed, self.replicate, name]), 16)

    @property
    def instance_seed(self) -> int:
        """Learners that are compared meet the same MDP."""
        return int(
            digest([self.master_seed, self.replicate, [getattr(self.settings, key) for key in _SHAPE]]), 16
        )


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def file_digest(path: str) -> str:
    try:
        status = Path(path).stat()
        return _content_digest(path, status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None


@lru_cache
def _content_digest(path: str, *version: int) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
