"""Short names for values, files and code, which change exactly when those do."""

import ast
import hashlib
import json
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from cooplsvi.errors import UserError
from cooplsvi.paths import PACKAGE, source_digest


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def file_digest(path: str | Path) -> str:
    try:
        status = Path(path).stat()
        return _content_digest(str(path), status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None


@lru_cache
def _content_digest(path: str, *version: int) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_digest(*modules: str) -> str:
    """Of these modules and of all that they import from this package, however indirectly."""
    return source_digest(str(file.relative_to(PACKAGE)) for file in imported_files(*modules))


def imported_files(*modules: str) -> set[Path]:
    files, waiting = set(), [file for module in modules for file in _files(module)]
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting += imports(file)
    return files


@cache
def imports(file: Path) -> list[Path]:
    """The package's files that this one imports, by the `from cooplsvi.… import` that the source uses."""
    statements = [node for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.ImportFrom)]
    names = [name for s in statements for name in (s.module, *(f"{s.module}.{n.name}" for n in s.names))]
    return [found for name in names for found in _files(name or "")]


def _files(module: str) -> Iterator[Path]:
    package, _, inside = module.partition(".")
    path = PACKAGE / inside.replace(".", "/")
    if package == PACKAGE.name and inside:  # the package's own __init__ only lists the public names
        yield from (file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file())
