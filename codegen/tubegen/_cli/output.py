"""What the subcommands print and return."""

import enum
import errno
import io
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tubegen_bindings._internal import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


def save(write: Callable[[Path], None], path: Path) -> None:
    """The path may be a pipe, such as /dev/stdout, whose reader is free to leave early."""
    with suppress(BrokenPipeError):
        write(path)


def save_bytes(content: bytes, path: Path) -> None:
    save(lambda place: write_whole(place, content), path)


def save_figure(figure: "Figure", path: Path) -> None:
    figure.savefig(content := io.BytesIO(), format=path.suffix[1:].lower(), dpi=150)
    save_bytes(content.getvalue(), path)
