"""The one error that users are meant to read."""

import difflib
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class UserError(ValueError):
    """Bad input or an unusable file. The message names the cause, so commands print no traceback."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append if `word` looks like a misspelling of a known one."""
    matches = difflib.get_close_matches(word.lower(), sorted(known), n=1, cutoff=0.7)
    return f" Did you mean {matches[0]!r}?" if matches else ""


@contextmanager
def exiting_on_user_error() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
