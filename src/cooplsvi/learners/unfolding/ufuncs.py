"""Lets compiled code run NumPy's own machine code for functions such as `np.log`.

On some processors NumPy has vector routines whose last digit differs from the C library's, which Numba calls.
"""

import ctypes

import numpy as np

from cooplsvi.learners.unfolding.symbols import Symbol, Unsupported, apply, kind_of

_POINTERS = ctypes.POINTER(ctypes.c_void_p)


class _Ufunc(ctypes.Structure):
    """The start of `PyUFuncObject` in NumPy's C API. It has a loop for each entry of `ufunc.types`."""

    _fields_ = (
        ("header", ctypes.c_char * object.__basicsize__),
        ("sizes", ctypes.c_int * 4),
        ("loops", _POINTERS),
        ("data", _POINTERS),
    )


def apply_ufunc(ufunc: np.ufunc, *numbers: Symbol) -> Symbol:
    """For a function from one number to one float. Python gets the infinite results, with their warnings."""
    with np.errstate(all="ignore"):
        if len(numbers) == 1 and "d->d" in ufunc.types and type(ufunc(kind_of(numbers[0])(1))) is np.float64:
            found, n = _Ufunc.from_address(id(ufunc)), ufunc.types.index("d->d")
            if found.loops and found.data and 0 < (loop := found.loops[n] or 0) < 2**53:
                given = numbers[0], loop, found.data[n] or 0
                return apply(np.float64, "ufunc({0}, int({1}), int({2}))", "math.isfinite({result})", *given)
    raise Unsupported(f"it calls np.{ufunc.__name__}, where a built-in function or the math module may serve")
