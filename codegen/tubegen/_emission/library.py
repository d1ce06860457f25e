"""Compiling a project into the shared library that Python loads.

The compiler is called directly, with the flags of the project's CMakeLists.txt.
"""

import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tubegen._emission.cache import cached, scratch
from tubegen._emission.design import Design
from tubegen._emission.entries import recorded
from tubegen._emission.project import digest, write_changed
from tubegen._emission.sources import Sources, is_large
from tubegen._emission.toolchain import Compiler, run
from tubegen._errors import BuildError
from tubegen._symbolic.model import Model
from tubegen._variants import is_small

_JOINED = "joined.c"
_WHAT = "compiling the controller"

# Steps times evaluations of the rate times (states + inputs) squared. Up to this, -O1 takes longer
# to compile than it saves in the search for a first plan.
_TINY_PROBLEM = 600


def uniform_level(model: Model) -> str | None:
    """The optimisation flag that TUBEGEN_OPT_LEVEL gives every file, in place of its own."""
    level = os.environ.get("TUBEGEN_OPT_LEVEL", "").strip()
    if level == "auto":
        evaluations = model.scheme.evaluations if model.scheme else 1
        size = model.horizon * evaluations * (model.nx + model.nu) ** 2
        return "-O0" if size <= _TINY_PROBLEM else "-O1"
    if level not in ("", "0", "1", "2", "3"):
        raise BuildError(f"TUBEGEN_OPT_LEVEL must be 0, 1, 2, 3 or auto, not {level!r}")
    return f"-O{level}" if level else None


def compile_library(sources: Sources, design: Design, compiler: Compiler, into: Path) -> Path:
    """The objects that all designs share are cached, so another costs one small file and a link.

    That file is compiled in private, and nothing is written beside the shared objects.
    """
    sources = sources.for_design(design)
    name, files, mission = sources.model.name, sources.structure, sources.mission(design)
    level = uniform_level(sources.model)
    key = digest(repr((files, compiler.identity, level, digest(Path(__file__).read_bytes()))))
    tree = cached("objects", name, key, lambda draft: _compile(files, compiler, level, draft))
    objects = [file for file in recorded(tree) if file.endswith(".o")]
    with scratch() as folder:
        write_changed(folder, mission)
        library = folder / f"{name}_python.so"
        given = [_seen_from(tree, folder / path) for path in mission]
        output = "-shared", "-o", _seen_from(tree, library)
        # By way of -Iinclude, the mission's "../include" leads into the tree.
        command = [*compiler.command, *_flags(compiler, level), *given, *objects, *output]
        run([*command, *compiler.link_flags], _WHAT, folder=tree)
        return Path(shutil.move(library, into / library.name))


def _flags(compiler: Compiler, level: str | None, path: str = "", text: str = "") -> list[str]:
    """For one file of a project."""
    large = path.endswith("_functions.c") and is_large(text)
    words = [level or ("-Os" if is_small(path) else "-O1" if large else "-O3")]
    # Below -O2, GCC fuses no multiply-adds without this.
    words += ["-fexpensive-optimizations"] if compiler.is_gcc and level == "-O1" else []
    words += ["-DNDEBUG", "-fno-math-errno", "-fno-trapping-math", *compiler.library_flags]
    return [*words, "-Iinclude"]


def _compile(files: Mapping[str, str], compiler: Compiler, level: str | None, folder: Path) -> None:
    """Leave the headers and the objects in `folder`."""
    units = {path: text for path, text in files.items() if path.endswith(".c")}
    # Short of full optimisation, starting the compiler is much of what a file costs, so such files
    # are compiled as one.
    joined = {path: text for path, text in units.items() if level or is_small(path)}
    headers = {path: text for path, text in files.items() if path.endswith(".h")}
    write_changed(folder, headers | units | {_JOINED: _joined(joined)})

    def compile_one(path: str, like: str | None = None) -> None:
        options = _flags(compiler, level, like or path, units[like or path])
        output = f"{Path(path).stem}.o"
        run([*compiler.command, *options, "-c", path, "-o", output], _WHAT, folder=folder)

    def compile_together(paths: Sequence[str]) -> None:
        if paths:
            compile_one(_JOINED if len(paths) > 1 else paths[0], like=paths[0])

    others = sorted(units.keys() - joined.keys(), key=lambda path: (-len(units[path]), path))
    pool = ThreadPoolExecutor(_processors())
    try:
        list(pool.map(compile_together, [[*joined], *([path] for path in others)]))
    finally:
        pool.shutdown(cancel_futures=True)
    for path in [*units, _JOINED]:
        (folder / path).unlink()


def _joined(paths: Iterable[str]) -> str:
    """One unit. No two files of a controller share a macro or a private name."""
    return "".join(f'#include "{path}"\n' for path in paths)


def _processors() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _seen_from(folder: Path, path: Path) -> str:
    """A relative path spares a compiler on Windows the letters that its code page lacks."""
    try:
        return os.path.relpath(path, folder.resolve())
    except ValueError:  # It is on another drive.
        return str(path)
