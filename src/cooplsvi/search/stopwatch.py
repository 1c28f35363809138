"""Adds up the CPU time that searches spend in kernels, for the provenance. No result depends on it."""


class Stopwatch:
    seconds = 0.0


KERNEL_TIME = Stopwatch()
