"""Random draws addressed by agent, episode and purpose, so that no batching or order can change them.

This is SplitMix64 (Steele, Lea and Flood, 2014), whose n-th output needs no earlier one.
"""

import numpy as np
from numpy.typing import NDArray

from cooplsvi.learners.compiled.jit import inline

START, TIE_BREAK, MOVE = range(3)  # purposes


def stream_keys(seed: int, count: int) -> NDArray[np.uint64]:
    """One key per agent."""
    return np.random.SeedSequence(seed).generate_state(count, np.uint64).astype(np.uint64)


@inline
def splitmix(key: np.uint64, position: int) -> np.uint64:
    z = np.uint64(key) + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def draw(key: np.uint64, episode: int, step: int, purpose: int) -> float:
    """Uniform on [0, 1). Streams have room for 2^20 steps in each of 2^40 episodes."""
    return float(np.int64(splitmix(key, episode << 22 | step << 2 | purpose) >> np.uint64(11))) * 2.0**-53
