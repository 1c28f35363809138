"""What the scheduler tells the user.

Under plain Snakemake a message is printed. Under `cooplsvi run`, which hides Snakemake's own output, it
travels as a marked line on standard error, and `follower.py` picks it out.
"""

import json
import os
import sys
from typing import Any, TextIO

FOLLOWED = "COOPLSVI_FOLLOWED"  # the environment variable that the follower sets
_MARK = "@cooplsvi "


def send(**message: Any) -> bool:
    """Returns whether anyone follows."""
    if followed := FOLLOWED in os.environ:
        sys.stderr.write(f"{_MARK}{json.dumps(message)}\n")
        sys.stderr.flush()
    return followed


def say(kind: str, text: str, file: TextIO) -> None:
    if not send(**{kind: text}):
        print(text, file=file)


def received(line: str) -> dict[str, Any]:
    return json.loads(line.removeprefix(_MARK)) if line.startswith(_MARK) else {}
