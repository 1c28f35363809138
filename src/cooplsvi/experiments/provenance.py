"""What produced a result: the code, the libraries and the machine."""

import json
import platform
import subprocess
from contextlib import suppress
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

from llvmlite.binding import get_host_cpu_name

from cooplsvi.paths import ROOT, source_digest

LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "llvmlite",
    "pandas",
    "pyarrow",
    "statsmodels",
    "seaborn",
    "snakemake",
)


def environment() -> dict[str, Any]:
    return {
        "cpu": f"{cpu_name()} ({get_host_cpu_name()})",  # a virtual machine's name can hide the generation
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "libraries": {name: version(name) for name in LIBRARIES},
    }


def code() -> dict[str, Any]:
    return {"version": version("cooplsvi"), "commit": _commit(), "source_digest": source_digest(["**/*.py"])}


def cpu_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _commit() -> str | None:
    """Git is asked only in a checkout: an installed package may sit inside someone else's repository."""
    if (ROOT / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "describe", "--always", "--dirty", "--abbrev=12"]
            return subprocess.run(
                command, cwd=ROOT, capture_output=True, text=True, check=True
            ).stdout.strip()
    origin = json.loads(
        distribution("cooplsvi").read_text("direct_url.json") or "{}"
    )  # the installer's record
    return origin.get("vcs_info", {}).get("commit_id", "")[:12] or None
