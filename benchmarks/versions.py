"""Runs this checkout, or another revision, in a process of its own, and measures what that uses."""

import os
import shlex
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil  # comes with Snakemake

from cooplsvi.paths import ROOT

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Usage(NamedTuple):
    """Of a command, with all the processes that it started."""

    cpu: float
    megabytes: float  # the most that they held together, if that is `sampled`, which costs CPU time
    largest: float  # the peak of the largest one, in megabytes
    output: str


def run(command: Sequence[Any], folder: Path | str, sampled: bool = False, **variables: str) -> Usage:
    command, together = list(map(str, command)), 0
    with tempfile.TemporaryFile("w+") as output:
        environment = os.environ | ONE_THREAD | variables
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        while not (ended := os.wait4(process.pid, os.WNOHANG if sampled else 0))[0]:
            with suppress(psutil.Error):  # one of them has just ended
                tree = [process, *process.children(recursive=True)]
                together = max(together, sum(member.memory_info().rss for member in tree))
            time.sleep(0.2)
        _, status, used = ended
        output.seek(0)
        text = output.read()
    if status:
        sys.exit(f"{shlex.join(command)} failed:\n{text}")
    largest = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Usage(used.ru_utime + used.ru_stime, together / 1e6, largest, text)


def machine() -> str:
    from cooplsvi.experiments import provenance  # large, and a child's peak memory counts its parent's

    found = provenance.environment()
    return (
        f"{found['cpu']}, {os.cpu_count()} cores, {found['system']}, Python {found['python']},"
        f" Numba {found['libraries']['numba']}"
    )


def python(*words: Any, folder: Path, root: Path = ROOT, **options: Any) -> Usage:
    """This interpreter, with the package under `root`. It keeps bytecode, as an installation does."""
    variables = {"PYTHONPATH": str(root / "src"), "PYTHONDONTWRITEBYTECODE": ""}
    return run([sys.executable, *words], folder, **variables | options)


def unpack(revision: str, root: Path) -> Path:
    root.mkdir()
    run(["git", "archive", "--output", root / "source.tar", revision], ROOT)
    run(["tar", "-xf", "source.tar"], root)
    return root
