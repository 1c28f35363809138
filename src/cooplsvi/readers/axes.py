"""Orders of axes, written with H (step), X (state), A (action) and Y (next state)."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from cooplsvi.errors import UserError, notice
from cooplsvi.mdp.checks import is_sparse
from cooplsvi.mdp.sparse import Table, by_rows
from cooplsvi.readers.options import option


def parsed(name: str, text: str) -> str:
    """The order that a user wrote as "AXX", "(A, S, S')" or "axy"."""
    letters = re.sub("X['′]", "Y", re.sub(r"[\s,()\[\]]", "", str(text)).upper().replace("S", "X"))
    order = re.sub("(X.*)X", r"\1Y", letters)
    if "X" not in order or len(set(order) & set("HXAY")) != len(order):
        raise UserError(
            f"{name} is {text!r}; write the axes in order, with H for the step, X for the state, A for the"
            " action, and a second X or Y for the next state, such as AXX"
        )
    return order


def shown(order: str) -> str:
    return f"({', '.join(order).replace('Y', 'X′')}{',' * (len(order) == 1)})"


def fitting(shape: tuple[int, ...], orders: Iterable[str], **lengths: int | None) -> list[str]:
    """The orders that an array of this shape can have, given the lengths that are known."""

    def fits(order: str) -> bool:
        known = {axis: length for axis, length in lengths.items() if length}
        return len(order) == len(shape) and all(
            known.setdefault(axis, n) == n for axis, n in zip(order.replace("Y", "X"), shape, strict=True)
        )

    return list(filter(fits, dict.fromkeys(orders)))


def arranged(table: Table, order: str, target: str = "HXAY") -> Table:
    """A view in the target's order, with length 1 for the axes that the table lacks."""
    lacking = "".join(axis for axis in target if axis not in order)
    return table.reshape(table.shape + (1,) * len(lacking)).transpose([*map((order + lacking).index, target)])


def chosen(
    name: str, key: str, readings: Mapping[str, Table], defaults: Collection[str], rare: Collection[str] = ()
) -> str:
    """The first reading, with every other one named that gives different numbers.

    It wins over such rivals only if it is a default, or if they are all rare and it is not.
    """
    order, *others = readings
    rivals = [other for other in others if not _same(readings[order], readings[other])]
    if order not in defaults and any(order in rare or rival not in rare for rival in rivals):
        choices = " or ".join(option(key, typed(each)) for each in (order, *rivals))
        raise UserError(f"{name} could be {' or '.join(map(shown, (order, *rivals)))}; give {choices}")
    if rivals:
        choices = "; ".join(f"for {shown(rival)}, give {option(key, typed(rival))}" for rival in rivals)
        notice(f"{name} is read as {shown(order)}, but its shape fits another order: {choices}")
    elif order not in defaults:
        notice(f"{name} is read as {shown(order)}")
    return order


def place(name: str, order: str, first: int, index: Sequence[int]) -> str:
    """The entry or row at (h, x, a, y, m), as the user would index it: from 0 in Python, from 1 in MATLAB."""
    numbers = {axis: str(first + n) for axis, n in zip("HXAYM", index, strict=False)}
    text = ", ".join(numbers.get(axis, ":") for axis in order)
    return f"{name}({text})" if first else f"{name}[{text.removesuffix(', :')}]"


def typed(order: str) -> str:
    return re.sub("(X.*)Y", r"\1X", order)


def _same(first: Table, second: Table) -> bool:
    if is_sparse(first):
        return first.shape == second.shape and not (by_rows(first) != by_rows(second)).nnz
    steps_agree = len(first) == len(second) or 1 in (len(first), len(second))
    comparable = steps_agree and first.shape[1:] == second.shape[1:]
    return comparable and np.allclose(first, second, rtol=1e-12, atol=0, equal_nan=True)
