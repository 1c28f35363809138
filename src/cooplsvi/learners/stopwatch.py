"""Adds up the CPU time that a process spends in kernels, for the provenance. No result depends on it."""

import time
from collections.abc import Callable
from typing import Any


class Stopwatch:
    seconds = 0.0

    def timing(self, work: Callable[..., Any], *arguments: Any) -> float:
        """Call a kernel that is already compiled, or a loop around one. Returns the seconds that it took."""
        before, started = self.seconds, time.thread_time()
        work(*arguments)
        self.seconds = before + (taken := time.thread_time() - started)  # a call inside it counts once
        return taken


KERNEL_TIME = Stopwatch()
