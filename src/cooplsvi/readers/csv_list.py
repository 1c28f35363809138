"""CSV files with one transition per row."""

import csv
import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cooplsvi.errors import UserError, listed, notice, suggestion
from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.tables import Tables
from cooplsvi.readers import cells, names
from cooplsvi.readers.moves import tabulated
from cooplsvi.readers.normalising import distribution, first_state
from cooplsvi.readers.options import Reading, option

COLUMNS = {
    "state": (
        "state s x from fromstate statefrom idstatefrom currentstate source src origin",
        "startstate s0",
    ),
    "action": ("action a idaction act decision", "u"),
    "next_state": (
        "nextstate next to tostate stateto idstateto statenext newstate sprime xprime stateprime snext nexts"
        " target destination dst successor",
        "endstate s1 s2 sp ns y",
    ),
    "probability": ("probability prob p pr proba probabilities transitionprobability transitionprob",),
    "rewards": ("reward rewards r payoff expectedreward",),
    "costs": ("cost costs",),
    "done": ("done terminated terminal isterminal",),
    "step": ("step stage h",),
}
PAIR = ("state", "action", "next_state")
USUAL = (*PAIR, "probability", "rewards")
SEPARATORS = ",;\t| "

Row = tuple[int, list[str]]  # a line's number and its cells


def read(path: Path, reading: Reading) -> Tables:
    reading.refuse("transition_axes", "reward_axes", "first_index", source="a CSV list")
    sheet, separator = _sheet(cells.decoded(path.read_bytes()), reading.names or {})
    amounts = sheet["costs" if "costs" in sheet else "rewards"]
    if "probability" not in sheet:
        notice("there is no column of probabilities, so every move is certain")
        sheet["probability"] = "1"
    mark = reading.decimal or cells.decimal_mark(sheet["probability"], amounts)
    if not mark and separator == "," and not amounts.str.contains(",").any():
        mark = "."
    both = cells.labels(pd.concat([sheet["state"], sheet["next_state"]], keys=["from", "to"]))
    moves = pd.DataFrame(
        {
            "state": both["from"],
            "action": cells.labels(sheet["action"]),
            "next_state": both["to"],
            "probability": cells.numbers(sheet["probability"], mark),
            "rewards": cells.numbers(amounts, mark),
            "place": [f"line {line}" for line in sheet.index],
        }
    )
    if "done" in sheet:
        moves["done"] = cells.truths(sheet["done"])
    if "step" in sheet:
        moves["step"] = _steps(sheet["step"])
    states, actions = _in_order("state", both), _in_order("action", moves["action"])
    reading = replace(reading, costs=reading.costs or "costs" in sheet)
    return tabulated(moves, states, actions, _start(reading.start, states), reading)


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold something."""
    text = text.replace("\t", " ") if separator == " " else text
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(row := [" ".join(cell.split()) for cell in row]):
                yield reader.line_num, row
    except csv.Error as error:
        raise UserError(f"line {reader.line_num}: {error}") from None


def _header(text: str, given: Mapping[str, str]) -> tuple[str, int, list[str]]:
    """The separator, the header's line and its names: those with which most columns are known."""
    tops = [(separator, *row) for separator in SEPARATORS for row in islice(_rows(text, separator), 50)]
    if not tops:
        raise UserError("the file is empty")

    def known(top: tuple[str, int, list[str]]) -> tuple[int, bool, int]:
        separator, line, row = top
        roles = names.matches(row, COLUMNS, given).keys()
        return len(roles & {*USUAL, "costs"}), separator != " ", line if len(roles) > 2 else -line

    # A title can hold the same words, so spaces come last, and of two likely lines the later wins.
    separator, line, row = best = max(tops, key=known)
    if known(best)[0] > 2:
        return best
    for other in SEPARATORS:
        _, first = next(_rows(text, other), (0, []))
        if len(first) == len(USUAL) and all(any(map(str.isdigit, cell)) for cell in first[-2:]):
            notice(f"there is no header, so the columns are read as {', '.join(USUAL)}")
            return other, 0, list(USUAL)
    return (
        (separator, line, row) if known(best)[0] else max(tops, key=lambda top: (top[0] != " ", len(top[2])))
    )


def _sheet(text: str, given: Mapping[str, str]) -> tuple[pd.DataFrame, str]:
    """The cells, by line number and role, and their separator."""
    separator, top, header = _header(text, given)
    roles = names.roles(header, COLUMNS, given)
    for role in (*PAIR, "costs" if "costs" in roles else "rewards"):
        if role not in roles:
            raise UserError(
                f"no column for the {role}; line {top} has {listed(header, 20)}. To name one, give"
                f" {option('names', {role: 'NAME'})}"
            )
    rows, skipped = {}, []
    for line, row in _rows(text, separator):
        if line < top or (row[0].startswith("#") and len(list(filter(None, row))) < len(roles)):
            skipped.append(line)
        elif any(row[len(header) :]):
            raise UserError(
                f"line {line} has {len(row)} cells, and the header {len(header)}; a cell that holds"
                f" {separator!r} needs quotes"
            )
        elif row != header:
            rows[line] = (row + [""] * len(header))[: len(header)]
    if not rows:
        raise UserError(f"there are no transitions below the header in line {top}")
    if skipped:
        notice(f"these lines are read as titles or comments, and are not used: {listed(skipped)}")
    table = pd.DataFrame.from_dict(rows, orient="index")
    unused = [
        name or f"column {n + 1}"
        for n, name in enumerate(header)
        if name not in roles.values() and table[n].ne("").any()
    ]
    if unused:
        notice(f"these columns are not used: {listed(unused, 50)}")
    names.state_guesses(roles, given)
    sheet = pd.DataFrame({role: table[header.index(name)] for role, name in roles.items()})
    if (empty := sheet.drop(columns="done", errors="ignore").eq("")).any(axis=None):
        line = empty.any(axis=1).idxmax()
        raise UserError(f"line {line}: the cell for {roles[empty.loc[line].idxmax()]!r} is empty")
    return sheet, separator


def _in_order(name: str, column: pd.Series) -> list[Any]:
    """Numbers in rising order, and other labels as they first appear."""
    found = list(column.unique())
    if all(isinstance(label, int) for label in found):
        return sorted(found)
    spellings: dict[str, str] = {}
    for label in found:
        if (other := spellings.setdefault(label.casefold(), label)) != label:
            notice(f"{other!r} and {label!r} differ only in case, and are read as two {name}s")
    return found


def _steps(column: pd.Series) -> pd.Series:
    steps = cells.labels(column)
    if (
        not isinstance(first := steps.min(), int)
        or first not in (0, 1)
        or steps.nunique() != steps.max() - first + 1
    ):
        raise UserError(f"the steps are {listed(steps.unique())}; they must count up from 0 or 1")
    return (steps - first).astype(int)


def _start(start: Any, states: list[Any]) -> Floats:
    if start is None:
        return first_state(states)
    if np.ndim(start):
        return distribution("start", start, len(states))
    known = list(map(str, states))
    if str(start) not in known:
        raise UserError(
            f"start is {start!r}; the states are {listed(states)}.{suggestion(str(start), known)}"
        )
    return np.eye(1, len(states), known.index(str(start)))[0]
