"""Array types and slice assignment for kernels. Numba's own allocates a temporary, which kernels cannot."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cooplsvi.learners.compiled.jit import inline
from cooplsvi.learners.compiled.lanes import Vectors

Indices = NDArray[np.uint32]  # unsigned, so that Numba emits no check for negative indices
Mask = NDArray[np.bool_]
Result = TypeVar("Result")


def remembering_small_masks(function: Callable[..., Result]) -> Callable[..., Result]:
    """For a function of a mask, whose results nobody changes. Short runs mostly repeat the same few masks."""

    @lru_cache(256)
    def remembered(entries: bytes, shape: tuple[int, ...], *more: Any) -> Result:
        return function(np.frombuffer(entries, bool).reshape(shape), *more)

    @wraps(function)
    def call(mask: Mask, *more: Any) -> Result:
        return remembered(mask.tobytes(), mask.shape, *more) if mask.size <= 1024 else function(mask, *more)

    return call


@inline
def fill(array: Vectors, value: float) -> None:
    for i in range(len(array)):
        array[i] = value


@inline
def copy(source: Vectors, target: Vectors) -> None:
    """As many entries as `target` holds."""
    for i in range(len(target)):
        target[i] = source[i]
