"""A grid: named experiments, each the product of its keys' values."""

import itertools
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, Field

from cooplsvi.errors import UserError
from cooplsvi.experiments.config_files import merged, read_yaml
from cooplsvi.experiments.settings import Settings, digest
from cooplsvi.experiments.values import Real, Whole, real, shown, validated, whole
from cooplsvi.paths import ROOT

DEFAULT_CONFIG = ROOT / "config" / "config.yaml"
DEFAULT_SEEDS = 10
MAX_POINTS, MAX_RUNS = 100_000, 2_000_000
NAME = r"\w[\w .+-]{0,59}"
NAME_RULE = "up to 60 letters, digits, spaces and _ . + -, starting with a letter or digit"

Computation = Literal["counterexamples", "lemmas", "pareto", "calibration", "bugs"]


class Rules(BaseModel):
    """How fits are judged: the same for every claim and control."""

    tolerance: Real = real(0.001, 1, 0.1)
    doublings: Whole = whole(2, 12, 5)
    min_points: Whole = whole(3, 100, 4)
    min_seeds: Whole = whole(2, 10_000, 8)
    resamples: Whole = whole(200, 20_000, 2000)


def _listed(value: Any) -> list:
    return list(value) if isinstance(value, list | tuple) else [value]


class _Replicates(BaseModel):
    seeds: Whole = whole(1, 10_000, DEFAULT_SEEDS)


class _TopLevel(_Replicates):
    name: Any
    seed: Whole = whole(0, 2**63 - 1, 0)
    job_seconds: Real = real(0.01, 10**6, 30.0)
    rules: dict = Field({}, description="`key: value` lines")
    computations: Annotated[list[Computation], BeforeValidator(_listed)] = Field(
        [], description=f"any of {', '.join(get_args(Computation))}"
    )
    experiments: dict = Field({}, description="a name for each experiment, with its settings below it")


class Experiment(NamedTuple):
    points: list[Settings]
    seeds: int


@dataclass(frozen=True)
class Config:
    name: str
    seed: int
    seeds: int
    job_seconds: float
    rules: Rules
    computations: list[str]
    experiments: dict[str, Experiment]

    @property
    def folder(self) -> Path:
        return Path("results") / self.name

    @property
    def sources(self) -> list[str]:
        """Where evidence comes from."""
        return ["runs", *self.computations]

    @property
    def digest(self) -> str:
        return digest(self.as_yaml())

    def as_yaml(self) -> str:
        """A config file that gives this grid again."""
        experiments = {name: _specification(experiment) for name, experiment in self.experiments.items()}
        values = {**vars(self), "rules": self.rules.model_dump(), "experiments": experiments}
        return yaml.safe_dump(values, sort_keys=False, default_flow_style=None, allow_unicode=True)


def load_config(paths: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Config:
    """The given files, or else the default grid. A grid without a name is called after its first file."""
    paths = paths or [DEFAULT_CONFIG]
    values: dict[str, Any] = {"name": paths[0].stem}
    for layer in [*map(read_yaml, paths), dict(overrides or {})]:
        values = merged(values, layer)
    top = validated(_TopLevel, values)
    grid_name = _checked_name("name", top.name)
    if grid_name.lower() == "reference":
        raise UserError("name is 'reference', which holds the published results; choose another.")
    if not (top.experiments or top.computations):
        raise UserError("experiments is empty; list at least one experiment or computation.")

    experiments: dict[str, Experiment] = {}
    for typed, specification in sorted(top.experiments.items(), key=lambda item: str(item[0])):
        if (name := _checked_name("an experiment's name", typed)) in experiments:
            raise UserError(f"the experiment {name!r} appears twice.")
        room = MAX_POINTS - sum(len(experiment.points) for experiment in experiments.values())
        experiments[name] = _expand(specification, top.seeds, f"experiments.{name}", room)
    if (runs := sum(len(points) * seeds for points, seeds in experiments.values())) > MAX_RUNS:
        raise UserError(
            f"the grid has {runs:,} runs; the limit is {MAX_RUNS:,}. Lower `seeds`, or split the grid."
        )
    rules, computations = validated(Rules, top.rules, "rules."), sorted(set(top.computations))
    return Config(grid_name, top.seed, top.seeds, top.job_seconds, rules, list(computations), experiments)


def _checked_name(what: str, typed: Any) -> str:
    """Names become paths, so none may hold a separator. Accents may arrive decomposed."""
    name = unicodedata.normalize("NFC", str(typed))
    if typed is None or not re.fullmatch(NAME, name) or name != name.strip():
        raise UserError(f"{what} is {shown(typed)}; allowed: {NAME_RULE}.")
    return name


def _expand(specification: Any, seeds: int, place: str, room: int) -> Experiment:
    if not isinstance(specification, Mapping):
        raise UserError(f"{place} is {shown(specification)}; it must hold `key: value` lines.")
    axes = {key: _listed(value) for key, value in specification.items() if key != "seeds"}
    if "file" in axes:
        axes = _own_mdp_defaults(axes)
    if "weights" in axes and not any(isinstance(value, list | tuple) for value in axes["weights"]):
        axes["weights"] = [axes["weights"]]
    for key in [key for key, values in axes.items() if not values]:
        raise UserError(f"{place}.{key} is an empty list; give at least one value.")
    if (size := math.prod(map(len, axes.values()))) > room:
        raise UserError(f"{place} has {size:,} points; the limit for a whole grid is {MAX_POINTS:,}.")
    combinations = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    points = [validated(Settings, combination, f"{place}.") for combination in combinations]
    replicates = validated(_Replicates, {"seeds": specification.get("seeds", seeds)}, f"{place}.")
    return Experiment(list({point.key: point for point in points}.values()), replicates.seeds)


def _own_mdp_defaults(axes: dict[str, list]) -> dict[str, list]:
    """A user's MDP gets the audit, and isolated agents to measure the cooperation gain against."""
    axes = {"family": ["file"], "audit": [not axes.keys() & {"schedule", "frontier"}], **axes}
    if axes["family"] == ["file"] and "threshold_rule" not in axes and axes.get("threshold") != []:
        axes["threshold"] = [*axes.get("threshold", [Settings.model_fields["threshold"].default]), math.inf]
    return axes


def _specification(experiment: Experiment) -> dict[str, Any]:
    axes = {}
    for key in [key for key in Settings.model_fields if key in experiment.points[0].model_fields_set]:
        values = list(dict.fromkeys(getattr(point, key) for point in experiment.points))
        axes[key] = values if len(values) > 1 else values[0]
    return axes | {"seeds": experiment.seeds}
