"""The host's C compiler, and CMake."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cmake
import ninja

from tubegen._emission.cache import cache_root
from tubegen._emission.project import digest
from tubegen._errors import BuildError

# The certifier's vectors are explicit. Left to widen loops to 512 bits, GCC 12 can misalign them.
_TUNED = ("-march=native -mprefer-vector-width=256", "-mcpu=native", "-march=native")

# They belong to the host's compiler, which may not work without them.
_SEARCH_PATHS = "CPATH", "C_INCLUDE_PATH", "LIBRARY_PATH", "COMPILER_PATH", "GCC_EXEC_PREFIX"


@dataclass(frozen=True)
class Compiler:
    definitions: tuple[str, ...]
    """What CMake must be told."""
    identity: str
    """Changes with the compiler's version, its flags and, if tuned, the processor."""
    vector_bytes: int


def run(command: Sequence[str | Path], what: str, *, without: Sequence[str] = ()) -> str:
    """Run a tool and return its output, which a failure shows. `without` unsets variables."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            env={key: value for key, value in os.environ.items() if key not in without},
            check=False,
        )
    except OSError as error:
        raise BuildError(f"{what} failed: {error}") from None
    if done.returncode != 0:
        raise BuildError(f"{what} failed:\n{done.stdout.strip()}")
    return done.stdout


def cmake_build(
    source: Path, build: Path, definitions: Sequence[str], *targets: str, cross: bool = False
) -> None:
    program = Path(cmake.CMAKE_BIN_DIR) / "cmake"
    # CMake takes defaults, even a toolchain, from variables that are meant for other projects.
    unset = [name for name in os.environ if name.startswith(("CMAKE_", "NINJA_"))]
    unset += ["CC", "CFLAGS", "LDFLAGS", *_SEARCH_PATHS] if cross else []
    if not (build / "build.ninja").exists():
        generator = ["-GNinja", f"-DCMAKE_MAKE_PROGRAM={Path(ninja.BIN_DIR) / 'ninja'}"]
        configure: list[str | Path] = [
            program,
            "--fresh",
            "-S",
            source,
            "-B",
            build,
            *generator,
            *definitions,
        ]
        run(configure, "CMake", without=unset)
    run(
        [program, "--build", build, "--target", *targets], "compiling the controller", without=unset
    )


def host_compiler(*, tuned: bool) -> Compiler:
    """$CC, else a compiler on the path, else the one in the ziglang package."""
    command = shlex.split(os.environ.get("CC", ""))
    command = (
        command or [path for name in ("cc", "gcc", "clang") if (path := shutil.which(name))][:1]
    )
    definitions: list[str] = []
    if not command:
        if importlib.util.find_spec("ziglang") is None:
            raise BuildError(
                "there is no C compiler on the path. Install gcc or clang, set CC, or install "
                "tubegen with its 'compiler' extra, which brings the ziglang package"
            )
        command = [str(zig_tool("cc"))]
        definitions = [f"-DCMAKE_{tool.upper()}={zig_tool(tool)}" for tool in ("ar", "ranlib")]

    def macros(flags: str) -> str:
        probe = [*command, *shlex.split(flags), "-dM", "-E", "-x", "c", os.devnull]
        return run(probe, f"running the C compiler {command[0]!r}")

    flags = os.environ.get("CFLAGS", "")
    known = macros(flags)
    for tuning in _TUNED if tuned else ():
        try:
            known = macros(f"{tuning} -ffp-contract=fast {flags}")
        except BuildError:
            continue
        flags = f"{tuning} -ffp-contract=fast {flags}"
        break
    command[0] = shutil.which(command[0]) or command[0]
    definitions += [f"-DCMAKE_C_COMPILER={';'.join(command)}", f"-DCMAKE_C_FLAGS={flags}"]
    binary = Path(command[0]).stat()
    facts = [*definitions, *sorted(known.splitlines())]
    facts += [os.environ.get(name, "") for name in ("LDFLAGS", *_SEARCH_PATHS)]
    width = 64 if "__AVX512F__" in known else 32 if "__AVX2__" in known else 16
    identity = digest(repr((facts, binary.st_size, binary.st_mtime_ns)))
    return Compiler(tuple(definitions), identity, width if tuned else 16)


def zig_tool(tool: str, *arguments: str) -> Path:
    """A script that runs one of Zig's tools, since CMake wants each as a program of its own."""
    words = shlex.join([sys.executable, "-m", "ziglang", tool, *arguments])
    path = cache_root() / "zig" / digest(words)[:16] / tool
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(f'#!/bin/sh\nexec {words} "$@"\n', encoding="utf-8")
        draft.chmod(0o755)
        draft.replace(path)
    return path
