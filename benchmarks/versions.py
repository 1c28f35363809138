"""This checkout and the release that it is measured against, each with its own interpreter."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import psutil  # comes with Snakemake

from cooplsvi.paths import ROOT

RELEASE = "ad98d3e"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Usage(NamedTuple):
    """Of a command, with all the processes that it started."""

    wall: float
    cpu: float
    megabytes: float  # the most that they held together, sampled ten times a second
    largest: float  # the peak of the largest one, in megabytes
    output: str


def run(command: Sequence[Any], folder: Path | str, **variables: str) -> Usage:
    command, together, started = list(map(str, command)), 0, time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        environment = os.environ | ONE_THREAD | variables
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            with suppress(psutil.Error):  # one of them has just ended
                tree = [process, *process.children(recursive=True)]
                together = max(together, sum(member.memory_info().rss for member in tree))
            time.sleep(0.1)
        _, status, used = ended
        output.seek(0)
        text = output.read()
    if status:
        sys.exit(f"{shlex.join(command)} failed:\n{text}")
    largest = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    cpu, wall = used.ru_utime + used.ru_stime, time.perf_counter() - started
    return Usage(wall, cpu, max(together / 1e6, largest), largest, text)


def machine() -> str:
    from cooplsvi.experiments import provenance  # large, and a child's peak memory counts its parent's

    found = provenance.environment()
    return (
        f"{found['cpu']}, {os.cpu_count()} cores, {found['system']}, Python {found['python']},"
        f" Numba {found['libraries']['numba']}"
    )


@dataclass(frozen=True)
class Version:
    root: Path
    python: Path

    def run(self, *words: Any, folder: Path | str, **options: Any) -> Usage:
        """Its Python, with these arguments."""
        return run([self.python, *words], folder, PYTHONPATH=str(self.root / "src"), **options)

    def measure(self, workload: str, *arguments: Any) -> Any:
        """Call a function of workloads.py, in a process that stays, so that two versions can alternate."""
        print(json.dumps([workload, *arguments]), file=self._worker.stdin, flush=True)
        return json.loads(self._worker.stdout.readline() or sys.exit(f"{workload} failed in {self.root}"))

    def peak_megabytes(self, workload: str, *arguments: Any) -> float:
        """Of the same call in a process of its own."""
        return self.run(_WORKLOADS, json.dumps([workload, *arguments]), folder=self.root).largest

    @cached_property
    def _worker(self) -> Any:
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(self.root / "src")}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        return subprocess.Popen([self.python, _WORKLOADS], env=environment, text=True, **pipes)


_WORKLOADS = Path(__file__).resolve().with_name("workloads.py")
CURRENT = Version(ROOT, Path(sys.executable))


@cache
def release() -> Version:
    """Unpacked from git and installed by its own Makefile, once."""
    root = ROOT / "results" / f"release-{RELEASE}"
    if not (root / ".venv/ready").exists():
        print(f"Installing release {RELEASE} in {root}...", file=sys.stderr)
        shutil.rmtree(root, ignore_errors=True)
        root.mkdir(parents=True)
        run(["git", "archive", "--output", root / "source.tar", RELEASE], ROOT)
        run(["tar", "-xf", "source.tar"], root)
        run(["make", ".venv/ready", f"PYTHON={sys.executable}"], root, PYTHONPATH="")
    return Version(root, root / ".venv/bin/python")
