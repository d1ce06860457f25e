"""Noticing when the user's own Python reads a file that the command is about to replace.

A problem's file may load a table, a profile or a plan that no argument names.
"""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

_outputs: ContextVar[Mapping[Path, str]] = ContextVar("outputs")
_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)


class FileClash(ValueError):
    """An output is also an input, or another output. Nothing may be written."""


@contextmanager
def protecting(outputs: Mapping[Path, str]) -> Iterator[None]:
    """`outputs` gives the option that names each file."""
    token = _outputs.set(outputs)
    try:
        yield
    finally:
        _outputs.reset(token)


@contextmanager
def watched(reader: str) -> Iterator[None]:
    """Raises FileClash at the end, in place of any other error, if an output was read."""
    if not (outputs := _outputs.get({})):
        yield
        return
    _install_hook()
    opened: set[str] = set()
    token = _opened.set(opened)
    try:
        yield
    finally:
        _opened.reset(token)
        refuse_inputs(outputs, {Path(path): f"which {reader} reads" for path in opened})


def refuse_inputs(outputs: Mapping[Path, str], inputs: Mapping[Path, str]) -> None:
    read = {identity(path): (path, role) for path, role in inputs.items() if os.path.isfile(path)}  # noqa: PTH113
    for output, option in outputs.items() if read else ():
        if found := read.get(identity(output)):
            raise FileClash(
                f"{option} would overwrite {found[0]}, {found[1]}; choose another name for it"
            )


def identity(path: Path) -> object:
    """Equal for two names of one file, through links too, even if it does not exist yet."""
    real = Path(os.path.realpath(path))
    try:
        found = real.stat()
    except OSError:
        return real
    return (found.st_dev, found.st_ino) if found.st_ino else real


@cache
def _install_hook() -> None:
    """It installs the audit hook only once, since Python cannot remove one."""
    sys.addaudithook(_note_open)


def _note_open(event: str, details: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None:
        path, _, flags = details
        if not isinstance(path, int) and not flags & os.O_WRONLY:
            opened.add(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100
