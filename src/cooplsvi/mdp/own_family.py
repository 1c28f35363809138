"""A family from a user's file, held to the contract in `family.py`."""

import inspect
import reprlib
from collections.abc import Callable, Collection, Iterator
from functools import cache, wraps
from typing import Any, Literal, get_origin

from cooplsvi import user_code
from cooplsvi.errors import UserError
from cooplsvi.mdp.contexts import ContextualMDP
from cooplsvi.mdp.family import Family, Hardness, Parameter
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.mdp.multiagent import MultiAgentMDP

_KINDS = [kind for plain in (int, float, int | float, bool, str) for kind in (plain, plain | None)]


@cache
def own_family(reference: str, function: Callable[..., Any], reserved: Collection[str]) -> Family:
    """`reserved` holds the names that mean something else in a config or in its results."""

    @wraps(function)
    def build(*rng: Any, **arguments: Any) -> Any:
        with user_code.blaming(function):
            built = function(*rng, **arguments)
        mdps = built if isinstance(built, list) and built and not family.joint else [built]
        kind = MultiAgentMDP if family.joint else LinearMDP if mdps is built else LinearMDP | ContextualMDP
        if not all(isinstance(mdp, kind) for mdp in mdps):
            raise UserError(
                f"{user_code.where(function)} returned {reprlib.repr(built)}; a family must return a"
                " LinearMDP or a list with one per agent, or a ContextualMDP, or else be annotated"
                " `-> MultiAgentMDP` and return that."
            )
        return built

    family = Family(reference, build)
    with user_code.blaming(function):  # annotations may be text, which is evaluated now
        declared = list(inspect.signature(function, eval_str=True).parameters.values())
    for problem in _problems(family, declared, reserved):
        raise UserError(f"{user_code.where(function)} {problem}.")
    return family


def _problems(family: Family, declared: list[inspect.Parameter], reserved: Collection[str]) -> Iterator[str]:
    if not declared or declared[0].default is not declared[0].empty or declared[0].kind > 1:
        yield "must take a NumPy Generator first, as in (rng, gap=0.1)"
    for found in declared[1:]:
        if found.kind not in (found.POSITIONAL_OR_KEYWORD, found.KEYWORD_ONLY):
            yield f"cannot take `{found}`: each parameter is a key of the config"
    for name, parameter in family.parameters.items():
        if name in reserved or name.startswith(("_", "model_")):
            yield f"has a parameter `{name}`, which means something else in a config; choose another name"
        if parameter.kind not in _KINDS and get_origin(parameter.kind) is not Literal:
            yield f"has a parameter `{name}` that is not a number, a bool, a str or a Literal"
        if isinstance(parameter.limits, Hardness):
            if name != family.hardness:
                yield f"has two hardness parameters, `{family.hardness}` and `{name}`"
            if not _searchable(parameter):
                form = f"`{name}: Annotated[float, Hardness(low, high)]`"
                yield f"needs {form}, with a default and finite 0 ≤ low < high"


def _searchable(parameter: Parameter) -> bool:
    kind, limits, default = parameter
    assert limits
    return kind is float and isinstance(default, int | float) and 0 <= limits.low < limits.high < float("inf")
