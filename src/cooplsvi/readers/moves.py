"""What CSV files and Gymnasium's tables share: a list of moves between labelled states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cooplsvi.errors import UserError, notice
from cooplsvi.mdp import checks, sparse
from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.tables import Labels, Tables
from cooplsvi.readers.normalising import normalised, unrounded
from cooplsvi.readers.options import Reading


def tabulated(
    moves: pd.DataFrame, states: Sequence[Any], actions: Sequence[Any], start: Floats, reading: Reading
) -> Tables:
    """A pair that is not listed is barred, and a state without moves ends the episode.

    Args:
        moves: columns `state`, `action`, `next_state`, `probability`, `rewards` and `place`, which names the
            row in errors. It may have `step`, from 0, and `done`, which is true where the episode ends.
    """
    barring = reading.barring
    p, r = (moves[column].to_numpy(float) for column in ("probability", "rewards"))
    done = moves["done"].to_numpy(bool) if "done" in moves else np.zeros(len(moves), dtype=bool)
    h = moves["step"].to_numpy() if "step" in moves else np.zeros(len(moves), dtype=int)
    x, y = (_positions(moves[column], states) for column in ("state", "next_state"))
    a, y = _positions(moves["action"], actions), np.where(done, len(states), y)
    for bad, column, rule in (
        (~((p >= -checks.TOLERANCE) & (p <= 1.01)), "probability", "it must lie in [0, 1]"),
        (~np.isfinite(r) & (r != barring), "rewards", f"it must be finite, or {barring} to bar the action"),
        (y < 0, "next_state", "there is no such state"),
    ):
        if bad.any():
            move = moves.iloc[bad.argmax()]
            raise UserError(f"{move['place']}: {column} is {move[column]}; {rule}")

    shape, pair = (h.max() + 1, len(states), len(actions)), (h, x, a)
    checks.require_size("the rows of transitions", *shape)
    rows = np.ravel_multi_index(pair, shape)

    def summed(values: Floats) -> Floats:
        return np.bincount(rows, values, np.prod(shape)).reshape(shape)

    moving = summed(p)[pair] > 0
    weights = np.where(moving, p, 1)  # a row of zeros still pays its reward
    totals, sums = summed(weights), summed(weights * np.where(r == barring, 0, r))
    listed, barred = totals > 0, summed(weights * (r == barring)) > 0
    allowed = (listed | ~listed.any(axis=-1, keepdims=True)) & ~barred
    if not allowed.all():
        _, state, action = checks.first(~allowed)
        notice(
            f"actions that are not listed or are barred are never taken, such as {actions[action]!r} in state"
            f" {states[state]!r}"
        )

    def row_name(step: Any, state: Any, action: Any) -> str:
        first = moves["place"][(h == step) & (x == state) & (a == action)].iloc[0]
        return f"{first}: the probability of state {states[state]!r} and action {actions[action]!r}"

    if (checked := moving & allowed[pair]).any():
        # Each move is rounded on its own, so this comes before moves to the same state are added up.
        p = p.copy()
        p[checked] = unrounded("transitions", p[checked], rows[checked], row_name, shape)
    table = sparse.from_entries("transitions", p, (*pair, y), (*shape, len(states) + ("done" in moves)))
    amounts = (sums / np.where(listed, totals, 1))[..., None]
    labels = Labels(tuple(states), tuple(actions), allowed)
    reading = reading.with_steps("the list", int(shape[0]) if "step" in moves else None, "no column of steps")
    return normalised(sparse.by_rows(table), amounts, start, labels, reading, row_name)


def _positions(column: pd.Series, labels: Sequence[Any]) -> np.ndarray:
    return pd.Index(labels, dtype=object, tupleize_cols=False).get_indexer(column.astype(object))
