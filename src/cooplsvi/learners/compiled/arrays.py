"""Slice assignment for kernels. Numba's own allocates a temporary, which kernels may not do."""

from numpy.typing import NDArray

from cooplsvi.learners.compiled.jit import inline
from cooplsvi.learners.compiled.lanes import Vectors


@inline
def fill(array: Vectors, value: float) -> None:
    for i in range(len(array)):
        array[i] = value


@inline
def copy(source: NDArray, target: NDArray) -> None:
    """As many entries as `target` holds, in memory order."""
    flat_source, flat_target = source.flat, target.flat
    for i in range(target.size):
        flat_target[i] = flat_source[i]
