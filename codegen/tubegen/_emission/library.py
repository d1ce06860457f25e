"""Compiling a project into the shared library that Python loads."""

import functools
import shutil
from pathlib import Path

from tubegen._emission.cache import locked
from tubegen._emission.options import Design
from tubegen._emission.project import digest, write_changed
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler, cmake_build
from tubegen._errors import BuildError


def compile_library(sources: Sources, design: Design, compiler: Compiler, into: Path) -> Path:
    """Build in a tree that is kept, so that another design costs one small file and a link."""
    name, mission = sources.model.name, sources.mission(design)
    tree, lock = locked("objects", name, digest(repr((sources.structure, compiler.identity))))
    definitions = [
        *compiler.definitions,
        f"-D{name.upper()}_PYTHON=ON",
        "-DCMAKE_BUILD_TYPE=Release",
    ]
    with lock:
        write_changed(tree / "source", sources.structure | mission)
        # Time stamps are too coarse to be trusted with the file that changes.
        for stale in (tree / "build").rglob(f"{name}_mission.c.o*"):
            stale.unlink()
        library = tree / "build" / f"{name}_python.so"
        library.unlink(missing_ok=True)
        build = functools.partial(cmake_build, tree / "source", tree / "build", definitions)
        reused = (tree / "build").exists()
        try:
            build(f"{name}_python")
        except BuildError:
            if not reused:
                raise
            shutil.rmtree(tree / "build")  # An interrupted build may have damaged it.
            build(f"{name}_python")
        return Path(shutil.copy(library, into))
