"""How kernels are compiled, and where the machine code is kept."""

import fcntl
import gc
import hashlib
import os
import tempfile
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import lowering, typed_passes, untyped_passes
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.registry import cpu_target

from cooplsvi.learners.stopwatch import KERNEL_TIME
from cooplsvi.paths import source_digest

Function = TypeVar("Function", bound=Callable)

# Without Numba's runtime a kernel cannot allocate, and it counts no references to its arrays.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Lower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        # The loops are short and already in vectors, so unrolling them only costs time, now and in each run.
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "cooplsvi_lowering"
    lowering_class = _Lower


# For features that no kernel uses. Each would pass over every one of the many small steps.
_IDLE_PASSES = (
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.InlineClosureLikes,
    untyped_passes.InlineInlinables,
    untyped_passes.LiteralPropagationSubPipelinePass,
    untyped_passes.LiteralUnroll,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.WithLifting,
)


class _Compiler(CompilerBase):
    def define_pipelines(self) -> list:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, name)
            for step, name in pipeline.passes
            if step not in _IDLE_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


def inline(function: Function) -> Function:
    """A step of a kernel, merged into its caller. Python cannot call it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, pipeline_class=_Compiler, **_OPTIONS)(
        function
    )


def subroutine(function: Function) -> Function:
    """A rare step, kept apart so that it takes no registers from the common ones. Python cannot call it."""
    return numba.njit(no_cpython_wrapper=True, pipeline_class=_Compiler, **_OPTIONS)(function)


def shared(function: Function) -> Function:
    """A step of a kernel that Python calls too."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """An entry point from Python, cached on disk."""
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        return numba.njit(cache=True, pipeline_class=_Compiler, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


def _processor() -> str:
    """A digest of what Numba compiles for: the platform, the CPU's model and its features."""
    target = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr(target).encode()).hexdigest()[:8]


@cache
def cache_folder() -> Path:
    """Named after the kernels' source and the processor.

    Numba misses edits to a callee in another module. And where nodes share a folder but not its locks, it can
    file one processor's code under another's name.
    """
    root = os.environ.get("COOPLSVI_CACHE") or platformdirs.user_cache_dir("cooplsvi")
    folder = Path(root) / f"{source_digest(['learners/*.py', 'learners/compiled/*.py'])}-{_processor()}"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="cooplsvi-"))


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """Hold this around a kernel's first call: one job compiles, and the others wait and then load."""
    with (cache_folder() / f"{name}.lock").open("w") as lock:
        with suppress(OSError):  # a file system without locks only costs a second compilation
            fcntl.flock(lock, fcntl.LOCK_EX)
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and keeps most of them
        try:
            yield
        finally:
            if collecting:
                gc.enable()


_entry_points: dict[tuple, Callable] = {}


def entry_point(function: Any, arguments: tuple, form: Hashable = None) -> Callable:
    """A kernel's machine code for arguments like these. The first request for a form compiles or loads it.

    Calling it skips Numba's look at every array's type, which takes longer than a short run's episodes. All
    calls in one `form` must therefore have the same types, with every array C-contiguous.
    """
    if (function, form) not in _entry_points:
        with compiling(function.__module__.rpartition(".")[2]):
            _entry_points[function, form] = function.compile(tuple(map(numba.typeof, arguments)))
    return _entry_points[function, form]


def call(function: Any, *arguments: Any, form: Hashable = None) -> None:
    """Call a kernel through its `entry_point`, on the stopwatch."""
    KERNEL_TIME.timing(entry_point(function, arguments, form), *arguments)
