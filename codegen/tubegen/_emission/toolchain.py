"""The host's C compiler, and CMake."""

import functools
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tubegen._emission.project import digest
from tubegen._emission.render import resources
from tubegen._errors import BuildError

# The certifier's vectors are explicit. Left to widen loops to 512 bits, GCC 12 can misalign them.
_TUNED = ("-march=native -mprefer-vector-width=256", "-mcpu=native", "-march=native")

# Else GCC calls memcpy and memset for loops of a few vectors.
_NO_CALLS = "-fno-tree-loop-distribute-patterns"

# They belong to the host's compiler, which may not work without them.
_SEARCH_PATHS = "CPATH", "C_INCLUDE_PATH", "LIBRARY_PATH", "COMPILER_PATH", "GCC_EXEC_PREFIX"


@dataclass(frozen=True)
class Compiler:
    definitions: tuple[str, ...]
    """What CMake must be told."""
    identity: str
    """Changes with the compiler's version, its flags and, if tuned, the processor."""
    vector_bytes: int
    command: tuple[str, ...]
    """The program and its flags, for calling it without CMake."""
    library_flags: tuple[str, ...]
    link_flags: tuple[str, ...]
    """Those two are for a shared library: when compiling, and after its objects."""
    is_gcc: bool


def run(
    command: Sequence[str | Path],
    what: str,
    *,
    without: Sequence[str] = (),
    folder: Path | None = None,
) -> str:
    """Run a tool and return its output, which a failure shows. `without` unsets variables."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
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
    # Importing cmake lists all its files, which a build for Python would wait for in vain.
    import cmake
    import ninja

    program = _program(cmake.CMAKE_BIN_DIR, "cmake")
    # CMake takes defaults, even a toolchain, from variables that are meant for other projects.
    unset = [name for name in os.environ if name.startswith(("CMAKE_", "NINJA_"))]
    unset += ["CC", "CFLAGS", "LDFLAGS", *_SEARCH_PATHS] if cross else []
    if not (build / "build.ninja").exists():
        generator = ["-GNinja", f"-DCMAKE_MAKE_PROGRAM={_program(ninja.BIN_DIR, 'ninja')}"]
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
    """$CC, else a compiler on the path, else the one in the ziglang package.

    On Windows that last one comes second, since MinGW's GCC cannot be tuned to the processor.
    """
    command = _compiler_command()

    def macros(flags: str) -> str:
        return _macros((*command, *split_flags(flags)), _circumstances(command))

    flags = os.environ.get("CFLAGS", "")
    known = macros(flags)
    gcc = "__GNUC__ " in known and "__clang__ " not in known
    windows = "#define _WIN32 " in known
    if windows and "#define _MSC_VER " in known:
        raise BuildError(
            f"{command[0]} compiles for Visual Studio's linker, which would export nothing to "
            "Python; unset CC and install tubegen's 'compiler' extra"
        )
    if gcc and windows:
        tuned = False  # It cannot align the stack for AVX.
    for tuning in _TUNED if tuned else ():
        try:
            known = macros(f"{tuning} -ffp-contract=fast {flags}")
        except BuildError:
            continue
        flags = f"{tuning} -ffp-contract=fast {flags}"
        break
    program = Path(shutil.which(command[0]) or command[0]).absolute()
    command[0] = program.as_posix()  # CMake reads a backslash as an escape.
    definitions = [f"-DCMAKE_C_COMPILER={';'.join(command)}", f"-DCMAKE_C_FLAGS={flags}"]
    binary = program.stat()
    facts = [*definitions, *sorted(known.splitlines())]
    facts += [os.environ.get(name, "") for name in ("LDFLAGS", *_SEARCH_PATHS)]
    if program.stem == "zig":
        rules = resources() / "runtime_c" / "cmake" / "zig-rules.cmake"
        definitions += [f"-DCMAKE_USER_MAKE_RULES_OVERRIDE_C={rules.as_posix()}"]
    width = 64 if "__AVX512F__" in known else 32 if "__AVX2__" in known else 16
    identity = digest(repr((facts, binary.st_size, binary.st_mtime_ns)))
    shared = () if windows else ("-fPIC", "-fno-semantic-interposition") if gcc else ("-fPIC",)
    return Compiler(
        tuple(definitions),
        identity,
        width if tuned else 16,
        (*command, *split_flags(flags)),
        (*shared, *([_NO_CALLS] if gcc else [])),
        (*split_flags(os.environ.get("LDFLAGS", "")), *([] if windows else ["-lm"])),
        gcc,
    )


@functools.lru_cache(maxsize=16)
def _macros(command: tuple[str, ...], _circumstances: object) -> str:
    """Those that a compiler defines. It is asked again only if the circumstances change."""
    return run([*command, "-dM", "-E", "-x", "c", "-"], f"running the C compiler {command[0]!r}")


def _circumstances(command: Sequence[str]) -> object:
    """The search paths, and the programs that a command names. It may begin with a wrapper."""
    programs = [Path(path).stat() for path in map(shutil.which, command) if path]
    stamps = tuple((found.st_ino, found.st_size, found.st_mtime_ns) for found in programs)
    return tuple(map(os.environ.get, ("PATH", *_SEARCH_PATHS))), stamps


def _compiler_command() -> list[str]:
    if command := split_command(os.environ.get("CC", "")):
        if Path(command[0]).stem.lower() in ("cl", "clang-cl"):
            raise BuildError(
                f"CC is {command[0]!r}, but tubegen needs a compiler that takes GCC's flags; unset "
                "CC and install tubegen's 'compiler' extra. A generated project has no such need"
            )
        return command
    names = ("gcc", "cc") if _is_windows() else ("cc", "gcc", "clang")
    installed = [[path] for name in names if (path := shutil.which(name))]
    packaged = [[path, "cc"] for path in [_packaged_zig()] if path]
    for command in packaged + installed if _is_windows() else installed + packaged:
        return command
    raise BuildError(
        f"there is no C compiler on the path. Install gcc{'' if _is_windows() else ' or clang'}, "
        "set CC, or install tubegen with its 'compiler' extra, which brings the ziglang package"
    )


def split_command(text: str) -> list[str]:
    """A program and its arguments. The path of a program alone needs no quotes around spaces."""
    return [text] if shutil.which(text) else split_flags(text)


def split_flags(text: str) -> list[str]:
    """As a shell would; but on Windows a backslash is part of a path, as is an apostrophe."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if _is_windows():
        words.escape, words.quotes = "", '"'
    try:
        return list(words)
    except ValueError as error:
        raise BuildError(f"cannot split {text!r} into words: {error}") from None


def zig() -> str | None:
    return _packaged_zig() or shutil.which("zig")


def _packaged_zig() -> str | None:
    package = importlib.util.find_spec("ziglang")
    if package is None or package.origin is None:
        return None
    program = _program(Path(package.origin).parent, "zig")
    return program if Path(program).is_file() else None


def _program(folder: str | Path, name: str) -> str:
    return Path(folder, f"{name}.exe" if _is_windows() else name).as_posix()


def _is_windows() -> bool:
    return sys.platform == "win32"
