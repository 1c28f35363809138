"""How kernels are compiled, and where the machine code is kept."""

import fcntl
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

import numba
import platformdirs

from cooplsvi.paths import source_digest

Function = TypeVar("Function", bound=Callable)

# Without Numba's runtime a kernel cannot allocate, and it counts no references to its arrays.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """A step of a kernel, merged into its caller."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """An entry point from Python, cached on disk."""
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def cache_folder() -> Path:
    """Named after the kernels' source, because Numba misses edits to a callee in another module."""
    root = os.environ.get("COOPLSVI_CACHE") or platformdirs.user_cache_dir("cooplsvi")
    folder = Path(root) / source_digest(["learners/*.py", "learners/compiled/*.py"])
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="cooplsvi-"))


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """Hold this around a kernel's first call: one job compiles, and the others wait and then load."""
    with (cache_folder() / f"{name}.lock").open("w") as lock:
        with suppress(OSError):  # a file system without locks only costs a second compilation
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
