"""Where the time goes, as JSON: `breakdown.py PROFILE`. Each needs a fresh process and kernel cache."""

import cProfile
import json
import pstats
import sys
import time
from collections.abc import Callable
from typing import Any

STARTED = time.perf_counter()


def shares(amounts: dict[str, float], total: float) -> dict[str, float]:
    """Largest first. Those under 3% count towards the rest."""
    large = {name: amounts[name] / total for name in sorted(amounts, key=lambda name: -amounts[name])}
    large = {name: share for name, share in large.items() if share >= 0.03}
    return large | {"the rest": 1 - sum(large.values())}


def kernel() -> dict[str, float]:
    """The dense kernel, compiled with a reading of the cycle counter around each of its steps."""
    import numpy as np
    import workloads

    from cooplsvi.learners.compiled import parallel_kernel as module

    steps = [name for name in module.play.py_func.__code__.co_names if is_step(getattr(module, name, None))]
    cycles = np.zeros(len(steps), dtype=np.int64)
    for n, name in enumerate(steps):
        setattr(module, name, clocked(getattr(module, name), cycles[n:].ctypes.data))
    workloads.kernel(1, workloads.DENSE_EPISODES)
    return shares({f"`{name}`": used for name, used in zip(steps, cycles, strict=True)}, cycles.sum())


def is_step(value: Any) -> bool:
    return ".parallel_" in getattr(getattr(value, "py_func", None), "__module__", "")


def clocked(step: Callable, address: int) -> Callable:
    """Adds the cycles that the step takes to the integer at that address."""
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic

    from cooplsvi.learners.compiled.jit import inline

    @intrinsic
    def add_reading(context: Any, sign: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            word = ir.IntType(64)
            counter = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(word, []), "llvm.readcyclecounter"
            )
            total = builder.inttoptr(word(address), word.as_pointer())
            reading = builder.mul(arguments[0], builder.call(counter, []))
            builder.store(builder.add(builder.load(total), reading), total)

        return types.void(types.int64), generate

    @inline
    def timed(*arguments: Any) -> Any:
        add_reading(-1)
        result = step(*arguments)
        add_reading(1)
        return result

    return timed


def start() -> dict[str, float]:
    """A first run on the dense instance."""
    import workloads
    from numba.core import event

    seconds: dict[str, float] = {}
    with (
        event.install_timer("numba:compile", lambda took: seconds.update(compiling=took)),
        event.install_timer("numba:llvm_lock", lambda took: seconds.update(llvm=took)),
    ):
        workloads.kernel(1, 100)
    parts = {"Numba's passes in Python": seconds["compiling"] - seconds["llvm"], "LLVM": seconds["llvm"]}
    return shares(parts, time.perf_counter() - STARTED)


def audit() -> dict[str, float]:
    """An audited run of five agents on the dense instance."""
    import workloads

    keys = {"family": "dense", "states": 20, "horizon": 5, "agents": 5, "audit": True}
    workloads.grid_run(keys | {"episodes": 8})  # compiles
    (profile := cProfile.Profile()).runcall(workloads.grid_run, keys | {"episodes": 20_000})
    found = pstats.Stats(profile).get_stats_profile()
    parts = {
        "playing and recording": "record",
        "copying into lanes": "_seat",
        "the proof steps": "_measure",
        "counting transitions": "_count",
        "the replay's solves": "inspect",
    }
    return shares({part: found.func_profiles[name].cumtime for part, name in parts.items()}, found.total_tt)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
