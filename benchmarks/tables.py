"""Large tabular MDPs, in the forms in which a user would hold them."""

from pathlib import Path

import numpy as np
from scipy import sparse

from cooplsvi import LinearMDP


def gridworld(side: int, horizon: int) -> LinearMDP:
    """A move slips to either side with probability 0.1. Every tenth cell of every tenth row pays 1."""
    cells = np.indices((side, side)).reshape(2, -1, 1, 1)
    headings = (np.arange(4)[:, None] + [0, 1, -1]) % 4
    moved = cells + np.array([[-1, 0, 1, 0], [0, 1, 0, -1]])[:, None, headings]
    following = np.ravel_multi_index(tuple(moved), (side, side), mode="clip").ravel()
    pairs = 4 * side**2
    transitions = sparse.csr_array(
        (np.tile([0.8, 0.1, 0.1], pairs), (np.repeat(np.arange(pairs), 3), following))
    )
    rewards = np.repeat((cells[:, :, :, 0] % 10 == 5).all(axis=0), 4, axis=1).astype(float)
    return LinearMDP.from_tables(transitions, rewards, start=0, horizon=horizon, transition_axes="XAX")


def write_long_list(file: Path, rows: int) -> None:
    """A random MDP with 4 actions, and 5 moves for each pair."""
    rng, row = np.random.default_rng(0), np.arange(rows)
    following, chances = rng.integers(rows // 20, size=rows), rng.dirichlet(np.ones(5), rows // 5).ravel()
    columns = np.column_stack([row // 20, row // 5 % 4, following, chances, rng.random(rows)])
    np.savetxt(file, columns, "%.15g", ",", header="state,action,next_state,probability,reward", comments="")
