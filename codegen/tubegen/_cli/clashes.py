"""Refusing, before any work, an output that is also an input or another output."""

import argparse
import itertools
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from tubegen._cli.reads import FileClash, identity, protecting, refuse_inputs
from tubegen._cli.source import EXAMPLES
from tubegen._emission.project import recorded_files
from tubegen._simulation.pilots import PILOTS
from tubegen_bindings._internal import MANIFEST

INPUTS = {
    "problem": "the problem's file",
    "plant": "the true plant's file",
    "pilot": "the pilot's file",
    "changes": "the file of changes",
    "profile": "the profile",
    "logs": "one of the logs",
    "toolchain": "the toolchain file",
    "emulator": "the emulator",
    "directory": "the project",
}
OUTPUTS = "output", "csv", "plot", "json", "junit"
"""With INPUTS, every argument of any subcommand that names a file."""

_BUILT_IN = {"problem": EXAMPLES, "plant": EXAMPLES, "pilot": PILOTS}


def guarded(arguments: argparse.Namespace) -> AbstractContextManager[None]:
    """Checks the arguments. Within the context, what the user's Python reads is checked too."""
    named = [(path, f"--{name}") for name in OUTPUTS if (path := getattr(arguments, name, None))]
    # A device or a pipe, such as /dev/null, holds nothing that could be lost.
    named = [(path, o) for path, o in named if path.is_file() or path.is_dir() or not path.exists()]
    for (one, first), (other, second) in itertools.permutations(named, 2):
        if identity(one) == identity(other):
            raise FileClash(f"{first} and {second} both name {other}; give each its own file")
        if Path(os.path.realpath(one)) in Path(os.path.realpath(other)).parents:
            raise FileClash(f"{first} names {one}, which {second} needs as a folder")
    outputs = dict(named)
    for folder, option in named:
        if folder.is_dir():
            outputs |= {folder / name: option for name in (*recorded_files(folder), MANIFEST)}
    refuse_inputs(outputs, dict(_inputs(arguments)))
    return protecting(outputs)


def _inputs(arguments: argparse.Namespace) -> Iterator[tuple[Path, str]]:
    for name, role in INPUTS.items():
        given = getattr(arguments, name, None)
        if given is not None and given not in _BUILT_IN.get(name, ()):
            for path in given if isinstance(given, list) else [given]:
                yield Path(os.path.realpath(path)), role
