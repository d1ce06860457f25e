"""A project, compiled and linked for a target."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tubegen._emission.options import Options
from tubegen._emission.project import write_changed
from tubegen._emission.render import render, runtime_files
from tubegen._emission.single_file import single_file
from tubegen._emission.toolchain import cmake_build, host_compiler, split_command, zig
from tubegen._errors import BuildError
from tubegen._targets.table import FOLDER, Target


@dataclass(frozen=True)
class Image:
    compiler: str
    flags: str
    command: list[str]
    """Starts tg_runner.c."""
    objects: list[Path]
    """The controller's."""
    footprint: tuple[Path, Path]
    """A program with the controller, and the same without. Neither has the filter."""
    filter_footprint: tuple[Path, Path] | None
    """One with the controller and its filter, and one that only starts it and filters."""


@contextmanager
def compiled(
    name: str,
    options: Options,
    files: Mapping[str, str],
    target: Target,
    toolchain: str | os.PathLike[str] | None = None,
    emulator: str | Sequence[str] | None = None,
    *,
    single: bool = False,
) -> Iterator[Image]:
    """`toolchain` and `emulator` replace the target's own. With `single`, the project's `files` are
    compiled as its single file."""
    target.require(compiler=toolchain is None, emulator=toolchain is None and emulator is None)
    definitions = [f"-DTUBEGEN_TARGET={target.name}", f"-DTUBEGEN_TARGETS={FOLDER.as_posix()}"]
    if toolchain is not None and not Path(toolchain).is_file():
        raise BuildError(f"there is no toolchain file {os.fspath(toolchain)}")
    words = split_command(emulator) if isinstance(emulator, str) else emulator
    if words and not shutil.which(words[0]):
        raise BuildError(f"cannot run {words[0]}: there is no such emulator")
    if single:
        script = render("single.cmake", name, options.real)
        files = {**files, **single_file(name, options, files), "CMakeLists.txt": script}
        definitions += ["-DCMAKE_BUILD_TYPE=MinSizeRel"]  # as Arduino and PlatformIO compile
    host = toolchain is None and not target.files
    if host:
        definitions += host_compiler(tuned=False).definitions
    else:
        file = Path(toolchain or FOLDER / target.files[0]).resolve()
        definitions += [f"--toolchain={file.as_posix()}"]
        definitions += [
            f"-DTUBEGEN_ZIG={Path(program).as_posix()}" for program in [zig()] if program
        ]

    # Windows may hold on to a program for a while after it has ended.
    with tempfile.TemporaryDirectory(prefix="tubegen-", ignore_cleanup_errors=True) as folder:
        source, build = Path(folder, "runner"), Path(folder, "build")
        write_changed(Path(folder), runtime_files("runner", name))
        script = render("runner.cmake", name, options.real, filters=options.has_optimiser)
        write_changed(source, {"CMakeLists.txt": script})
        write_changed(source / "controller", files)
        cmake_build(source, build, definitions, "all", cross=not host)
        lines = (build / "facts.txt").read_text(encoding="utf-8").splitlines()
        facts = dict(line.split("=", 1) for line in lines)
        if words is None:
            words = [word for word in facts["emulator"].split(";") if word]
        yield Image(
            facts["compiler"],
            " ".join(facts["flags"].split()),
            [*words, facts["runner"]],
            [Path(path) for path in facts["objects"].split(";")],
            (Path(facts["with"]), Path(facts["without"])),
            (Path(facts["both"]), Path(facts["filtering"])) if options.has_optimiser else None,
        )
