"""What the subcommands print and return."""

import enum
import errno
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


class Exit(enum.IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    NO_VALID_PLAN = 3
    BUILD_FAILED = 4
    INTERRUPTED = 130


def say(text: str = "") -> None:
    """Print on a terminal that may not know every character of a unit."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def table(rows: Iterable[Sequence[str]]) -> None:
    """Aligned columns that are never wrapped or cut, so that a log can be searched."""
    lines = [[" ".join(cell.split()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  " + "  ".join(map(str.ljust, line, widths)).rstrip())


def prepare(*paths: Path | None) -> None:
    """Find out before a long run, not after it, that its results cannot be written."""
    for path in filter(None, paths):
        if ".py" in (path.suffix.lower(), Path(os.path.realpath(path)).suffix.lower()):
            raise ValueError(f"{path} is a Python file; name another file for the output")
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
        path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
