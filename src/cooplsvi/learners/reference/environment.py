"""The references' use of the shared random draws."""

import numpy as np

from cooplsvi.learners.draws import MOVE, START, TIE_BREAK, draw
from cooplsvi.learners.settings import tie_priorities
from cooplsvi.mdp.checks import Floats, Ints
from cooplsvi.mdp.planning import cumulative


def first_state(start: Floats, key: np.uint64, t: int) -> int:
    return int(np.searchsorted(cumulative(start), draw(key, t, 0, START), side="right"))


def next_state(distribution: Floats, key: np.uint64, t: int, h: int) -> int:
    return int(np.searchsorted(cumulative(distribution), draw(key, t, h, MOVE), side="right"))


def greedy_policy(q: Floats, key: np.uint64, t: int) -> Ints:
    """(H, X) from unclipped values (H, X, A), which break the ties that clipping would create."""
    priorities = [tie_priorities(q.shape[-1], draw(key, t, h, TIE_BREAK)) for h in range(len(q))]
    return (q + np.array(priorities)[:, None]).argmax(axis=-1)
