"""Starts Snakemake on the packaged workflow from any folder, and checks what it reads before that."""

import os
import re
import sys
from pathlib import Path

from cooplsvi import atomic
from cooplsvi.config.files import nested, read_text, read_yaml
from cooplsvi.errors import UserError
from cooplsvi.fingerprints import digest
from cooplsvi.paths import ROOT
from cooplsvi.pipeline.snakemake_internals import finds_profile


def launch(options: list[str]) -> None:
    # Unless the workflow's profile is named, any folder called `default` takes its place.
    ours = ["--snakefile", ROOT / "Snakefile", "--workflow-profile", ROOT / "profiles/default/config.yaml"]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *map(str, ours), *resolved(options)])


def resolved(options: list[str]) -> list[str]:
    """Snakemake's options, with the packaged configs and profiles available by name."""
    words, flag = [], ""
    for word in options:
        if word.startswith(("--configfile=", "--configfiles=", "--profile=")):
            flag, word = word.split("=", 1)
            words.append(flag)
        if word.startswith("-"):
            flag = word
        elif flag in ("--configfile", "--configfiles"):
            word = str(_as_utf8(find_config(word)))
        elif flag in ("--config", "-C"):
            _check_override(word)
        elif flag == "--profile":
            word, flag = _find_profile(word), ""
        words.append(word)
    sized = any(word.startswith(("-c", "-j", "--cores", "--jobs", "--profile")) for word in words)
    return words if sized else [*words, "--cores", "all"]


def find_config(name: str) -> Path:
    """The user's own file wins."""
    short = name in ("smoke", "default", "full")
    packaged = ROOT / (f"config/{name.replace('default', 'config')}.yaml" if short else name)
    wanted = (short or Path(name).parent == Path("config")) and not Path(name).is_file()
    return packaged if wanted and packaged.exists() else Path(name)


def _check_override(entry: str) -> None:
    key, equals, value = entry.partition("=")
    if not equals:
        raise UserError(f"--config has {entry!r}; write KEY=VALUE, without spaces around the equals sign")
    if "." in key:
        written = nested(key, value).replace(": ", "=", 1)
        raise UserError(f"--config takes no dotted key such as {key}; write --config '{written}'")
    if not re.fullmatch(r"[a-zA-Z_][\w-]*\w", key):  # Snakemake's rule, which refuses even `k`
        raise UserError(f"{key} is not a top-level key; nest it, as in --config 'ranges={{k: [1, 2]}}'")


def _find_profile(name: str) -> str:
    """The user's own profile wins, wherever Snakemake would find it."""
    packaged = ROOT / "workflow" / "profiles" / Path(name).name
    return str(packaged) if (packaged / "config.yaml").exists() and not finds_profile(name) else name


def _as_utf8(path: Path) -> Path:
    """Snakemake opens a config before the workflow does, and reads only UTF-8."""
    read_yaml(path)  # Snakemake's own errors would name no cause
    if path.read_bytes().endswith((text := read_text(path)).encode()):
        return path
    copy = Path(".snakemake", "configs", digest(text), path.name)
    atomic.write_text(copy, text)
    return copy
