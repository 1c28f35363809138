"""Starts Snakemake on the packaged workflow from any folder, and checks what it reads before that."""

import argparse
import os
import re
import sys
from pathlib import Path

from cooplsvi import atomic
from cooplsvi.config.files import nested, read_text, read_yaml
from cooplsvi.errors import UserError, exiting_on_user_error
from cooplsvi.fingerprints import digest
from cooplsvi.paths import ROOT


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


def check_command_line() -> None:
    """Snakemake parses these two options before it reads the Snakefile, and its errors name no cause.

    The workflow's profile is read earlier still, and calls this.
    """
    leave_ascii_locale()
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", type=Path, default=[])
    parser.add_argument("--config", "-C", nargs="*", default=[])
    given, _ = parser.parse_known_args()
    with exiting_on_user_error():
        for path in given.configfile:
            if not _is_utf8(path):
                raise UserError(
                    f"{path} is UTF-16; save it as UTF-8, or use `cooplsvi run`, which reads both"
                )
        for entry in given.config:
            _check_override(entry)


def leave_ascii_locale() -> None:
    """Start again in Python's UTF-8 mode, in which an accented name can be a path. Jobs inherit it."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONUTF8": "1"})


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
    from snakemake.cli import get_profile_dir

    packaged = ROOT / "workflow" / "profiles" / Path(name).name
    return str(packaged) if (packaged / "config.yaml").exists() and not get_profile_dir(name) else name


def _is_utf8(path: Path) -> bool:
    """Also refuses a file that is no config at all."""
    read_yaml(path)
    return path.read_bytes().endswith(read_text(path).encode())


def _as_utf8(path: Path) -> Path:
    """Snakemake opens a config before the workflow does, and reads only UTF-8."""
    if _is_utf8(path):
        return path
    copy = Path(".snakemake", "configs", digest(text := read_text(path)), path.name)
    atomic.write_text(copy, text)
    return copy
