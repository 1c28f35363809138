"""What a family of MDPs is.

A family is a function that builds one random instance. `families/NAME.py` holds the function NAME, and a
config calls it `family: NAME`, with hyphens for underscores. A user's own is `family: FILE.py:NAME`. Its
signature declares everything else:

- The first parameter is a NumPy `Generator`, the only source of randomness.
- Each other parameter is a config key, and is required if it has no default. `Annotated[int, Between(1, 9)]`
  gives its type and limits, or else the default gives its type. A parameter named like a key of the learner,
  such as `agents`, gets that value.
- The one annotated with `Hardness` is what the search for the worst case varies. It needs a default, and
  must not change the instance's size.
- It returns a `LinearMDP`, or a list with one per agent, for Algorithm 1, or a `ContextualMDP` for
  Algorithm 3. If it is annotated to return a `MultiAgentMDP`, Algorithm 2 runs.

Its docstring's first line describes it in the docs. It raises `UserError` for values that do not go together.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from cooplsvi.mdp.multiagent import MultiAgentMDP


@dataclass(frozen=True)
class Between:
    low: float
    high: float
    open: bool = False  # `high` itself is not allowed


class Hardness(Between):
    """The search covers this range geometrically, so `low` may not be negative."""


Gap = Annotated[float, Hardness(0, 1)]
Horizon = Annotated[int, Between(1, 10_000)]
FileHorizon = Annotated[int | None, Between(1, 10_000)]  # a file may give its own
Count = Annotated[int, Between(1, 2048)]


class Parameter(NamedTuple):
    kind: Any
    limits: Between | None
    default: Any  # ... if it is required


@dataclass(frozen=True)
class Family:
    name: str
    build: Callable[..., Any]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        _, *declared = inspect.signature(self.build, eval_str=True).parameters.values()
        return {parameter.name: _read(parameter) for parameter in declared}

    @cached_property
    def hardness(self) -> str:
        """The hardness parameter's name, if there is one."""
        return next((name for name, p in self.parameters.items() if isinstance(p.limits, Hardness)), "")

    @cached_property
    def hardness_range(self) -> tuple[float, float]:
        limits = self.parameters[self.hardness].limits
        assert limits
        return limits.low, limits.high

    @cached_property
    def joint(self) -> bool:
        return inspect.signature(self.build, eval_str=True).return_annotation is MultiAgentMDP


def _read(parameter: inspect.Parameter) -> Parameter:
    kind, default = parameter.annotation, ... if parameter.default is parameter.empty else parameter.default
    kind, *notes = get_args(kind) if get_origin(kind) is Annotated else [kind]
    if kind is parameter.empty:  # `size=1` may well be set to 0.5
        kind = int | float if default in (..., None) or type(default) is int else type(default)
    return Parameter(kind, next((note for note in notes if isinstance(note, Between)), None), default)
