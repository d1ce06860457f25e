"""Compiling the benchmark's own C, and the peers' functions, for this processor."""

import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from tubegen._emission.cache import cached
from tubegen._emission.project import digest


class Unavailable(Exception):
    """A measurement cannot be made here, for the reason given."""


def run(command: Sequence[str | Path], folder: Path | None = None) -> str:
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    except OSError as error:
        raise Unavailable(f"{command[0]} cannot be run: {error.strerror}") from None
    if done.returncode:
        raise Unavailable(f"{Path(command[0]).name} failed: {done.stderr.strip()[-1000:]}")
    return done.stdout


def beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text()


def compiled(
    name: str, source: str, options: Sequence[str] = (), *, program: bool = False
) -> tuple[Path, float]:
    """A library or a program, and the seconds that compiling it took. It is cached."""
    compiler = ["cc", "-O2", "-march=native"]
    # The compiler's macros name its version and the processor's instructions.
    macros = subprocess.check_output([*compiler, "-dM", "-E", "-"], input="", text=True)
    key = digest(repr((source, [*compiler, *options], sorted(macros.splitlines()))))
    output, kind = (name, []) if program else ("functions.so", ["-fPIC", "-shared"])

    def make(folder: Path) -> None:
        (folder / "functions.c").write_text(source)
        began = time.perf_counter()
        run([*compiler, *kind, "functions.c", *options, "-lm", "-o", output], folder)
        (folder / "seconds").write_text(str(time.perf_counter() - began))

    folder = cached("peers", name, key, make, Path.is_dir)
    return folder / output, float((folder / "seconds").read_text())
