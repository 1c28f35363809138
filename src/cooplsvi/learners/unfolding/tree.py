"""Runs a rule on symbols along every path, and joins the paths into one decision tree."""

import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cooplsvi.learners.unfolding.sealed import Outside
from cooplsvi.learners.unfolding.symbols import Symbol, Unsupported

MAX_LINES, MAX_DEPTH = 400, 80  # compiling takes seconds at this size, and Python indents at most 100 times


class Tree(NamedTuple):
    """Python source in the fields' names and the constants c0, c1, ..., all of which are floats.

    Each path ends in the statement YES or NO, or in ASK where only Python can give the answer or the error.
    """

    lines: list[str]
    constants: list[float]
    fields: list[str]  # on which the answer may depend
    outside_changed: Callable[[], bool]  # whether a global or an attribute that it read has been set since


def unfold(rule: Callable, view: Any, **known: float) -> Tree:
    """The tree of a function of one `view`, a named tuple's class, or else `Unsupported` with the cause."""
    writer, outside = _Writer(), Outside()
    while writer.pending:
        writer.begin_path()
        symbols = {name: Symbol(writer, name, kind) for name, kind in view.__annotations__.items()}
        try:
            with warnings.catch_warnings(action="ignore"):  # a run may never take this path
                answer = outside.sealed(rule)(view(**symbols | known))
        except (ArithmeticError, AssertionError, ValueError):  # the rule's own, for symbols raise none
            answer = None
        except Exception as error:
            raise Unsupported(_cause(error)) from None
        writer.write(("YES" if answer else "NO") if type(answer) in (bool, np.bool_) else "ASK")
    if not any(line.endswith(("YES", "NO")) for line in writer.lines):  # so a trial run reports its error
        raise Unsupported("no path through it returns True or False")
    fields = sorted(writer.used & set(view._fields))
    return Tree(writer.lines, list(writer.constants.values()), fields, outside.changed)


class _Writer:
    """A path is a list of outcomes. Each repeats the start of an earlier one, and writes only the rest."""

    def __init__(self) -> None:
        self.lines, self.used, self.constants = list[str](), set[str](), dict[tuple, float]()
        self.pending = [list[bool]()]

    def begin_path(self) -> None:
        self.repeated, self.path, self.count = self.pending.pop(), list[bool](), 0

    def write(self, line: str) -> None:
        if len(self.lines) > MAX_LINES or sum(self.path) > MAX_DEPTH:
            raise Unsupported("it has too many branches, or a loop whose length depends on the view")
        if len(self.path) >= len(self.repeated):
            self.lines.append("    " * sum(self.path) + line)

    def operand(self, number: Symbol | float) -> str:
        if isinstance(number, Symbol):
            self.used.add(number._name)
            return number._name
        self.count += 1
        self.constants[place := (self.count, *self.path)] = float(number)
        return f"c{list(self.constants).index(place)}"

    def assign(self, expression: str, condition: str) -> str:
        self.count += 1
        self.write(f"{(name := f'v{self.count}')} = {expression}")
        if condition:
            self.write(f"if not ({condition.format(result=name)}): ASK")
        return name

    def decide(self, comparison: str) -> bool:
        if len(self.path) < len(self.repeated):
            self.path.append(self.repeated[len(self.path)])
        else:
            self.write(f"if {comparison}:")
            self.pending.append([*self.path, False])
            self.path.append(True)
        return self.path[-1]


def _cause(error: Exception) -> str:
    """With the last line of the user's that ran."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    cause = str(error) if isinstance(error, Unsupported) else "it uses an operation that is not supported"
    return cause + (f", in line {lines[-1]}" if lines else "")
