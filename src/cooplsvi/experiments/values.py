"""Config values as people type them, and errors that say what is allowed."""

import math
import re
import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from cooplsvi.errors import UserError, suggestion
from cooplsvi.mdp.family import Parameter

Model = TypeVar("Model", bound=BaseModel)


def _number(value: Any) -> Any:
    """YAML hands over 1e5, inf and 2^16 as text, and `yes` as a boolean that would pass for 1."""
    if isinstance(value, bool):
        raise ValueError
    if isinstance(value, str):
        if power := re.fullmatch(r"(\d{1,9})(?:\^|\*\*)(\d{1,2})", value):
            return int(power[1]) ** int(power[2])
        return int(value) if value.isdigit() else float(value.replace(".inf", "inf"))
    return value + 0 if isinstance(value, float) else value  # −0.0 is 0.0


Whole = Annotated[int, BeforeValidator(_number)]
Real = Annotated[float, BeforeValidator(_number)]


def whole(low: int, high: int, default: Any = ...) -> Any:
    return Field(default, ge=low, le=high, description=f"a whole number from {low:,} to {high:,}")


def real(low: float, high: float, default: Any = ...) -> Any:
    limit = "inf" if math.isinf(high) else f"{high:g}"
    return Field(default, ge=low, le=high, description=f"a number from {low:g} to {limit}")


def as_field(parameter: Parameter) -> tuple[Any, Any]:
    """A family's parameter as a model's field."""
    kind, limits, default = parameter
    numbers: dict[Any, Any] = {
        int: Whole,
        float: Real,
        int | float: Annotated[int | float, BeforeValidator(_number)],
    }
    typed = (numbers | {plain | None: read | None for plain, read in numbers.items()}).get(kind, kind)
    if limits is None:
        return typed, Field(default, description={str: "text", bool: None}.get(kind, "a number"))
    if limits.open:
        description = f"a number from {limits.low:g} up to, but not including, {limits.high:g}"
        return typed, Field(default, ge=limits.low, lt=limits.high, description=description)
    if kind in (int, int | None):
        return typed, whole(int(limits.low), int(limits.high), default)
    return typed, real(limits.low, limits.high, default)


def listed(value: Any) -> list:
    """A single value stands for a list."""
    return list(value) if isinstance(value, list | tuple) else [value]


def shown(value: Any) -> str:
    short = reprlib.Repr()
    short.maxstring, short.maxlevel = 80, 2
    return short.repr(value)


def validated(model: type[Model], values: Any, place: str = "") -> Model:
    """Build the model, or name the first bad key, its value and what is allowed."""
    if not isinstance(values, Mapping):
        raise UserError(
            f"{place.rstrip('.') or 'the config'} is {shown(values)}; it must hold `key: value` lines"
        )
    known = model.model_fields
    for key in values:
        if key not in known:
            hint = suggestion(str(key), known) or f" Allowed: {', '.join(known)}."
            raise UserError(f"{place}{key} is not a known key.{hint}")
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        if not problem["loc"]:
            raise UserError(place + str(problem["ctx"]["error"])) from None
        key = str(problem["loc"][0])
        found = shown(values[key]) if key in values else "missing"
        raise UserError(f"{place}{key} is {found}; {_allowed(model, key, values.get(key))}") from None


def _allowed(model: type[BaseModel], key: str, value: Any) -> str:
    field = model.model_fields[key]
    if get_origin(field.annotation) is Literal:
        choices = get_args(field.annotation)
        return f"allowed: {', '.join(choices)}.{suggestion(str(value), choices)}"
    return f"allowed: {field.description or 'true or false'}."
