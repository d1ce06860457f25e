"""What makes compiling quick must neither go unused nor give a stale result."""

import os

import pytest

from helpers.compiling import compile_cached
from helpers.cross import run
from proofs.projects import PROJECTS, write
from tubegen._emission.library import _joined
from tubegen._emission.project import write_changed
from tubegen._emission.toolchain import host_compiler


@pytest.mark.parametrize("name", PROJECTS)
def test_the_runtime_compiles_as_one_unit(name, tmp_path):
    """Otherwise each build falls back to compiling file by file, which takes far longer."""
    paths = [*(write(name, tmp_path) / "sources.txt").read_text().split(), "host/tg_host.c"]
    joined = _joined({path: (tmp_path / path).read_text() for path in paths})
    command = *host_compiler(tuned=False).command, "-fsyntax-only", "-Werror", "-Wcast-qual"
    run(*command, "-Iinclude", "-xc", "-", input=joined, cwd=tmp_path)


def test_each_file_keeps_its_macros_and_static_names(tmp_path):
    units = {
        "a.c": '#include "a.h"\n',
        "b.c": "#define N 2\nstatic int f(void) { return N; }\nint (*b)(void) = f;\n",
        "c.c": '#include "a.h"\n#ifndef N\n#define N 5\n#endif\n'
        "#define TG_KERNEL static inline\nTG_KERNEL int f(void) { return N; }\n"
        "int main(void) { return 10 * f() + b(); }\n",
    }
    header = "#ifndef A_H\n#define A_H\n#define N 1\n#endif\n"
    write_changed(tmp_path, units | {"a.h": header, "joined.c": _joined(units)})
    compile_cached([tmp_path / "joined.c"], tmp_path / "program", "-Werror")
    run(tmp_path / "program", status=12)


def test_a_changed_header_or_flag_is_compiled_again(tmp_path):
    source, program = tmp_path / "main.c", tmp_path / "program"
    source.write_text('#include "n.h"\nint main(void) { return N + ((char)-1 < 0); }\n')
    for n, flag, status in (
        (2, "-fsigned-char", 3),
        (4, "-fsigned-char", 5),
        (4, "-funsigned-char", 4),
    ):
        (tmp_path / "n.h").write_text(f"#define N {n}\n")
        compile_cached([source], program, flag)
        run(program, status=status)


def test_a_compiler_is_asked_for_its_macros_again_only_once_it_has_changed(tmp_path, monkeypatch):
    compiler, calls = tmp_path / "cc", tmp_path / "calls"
    monkeypatch.setenv("CC", str(compiler))

    def install(macro, stamp):
        compiler.write_text(f"#!/bin/sh\necho >>'{calls}'\necho '#define {macro} 1'\n")
        compiler.chmod(0o755)
        os.utime(compiler, (stamp, stamp))

    install("__GNUC__", 1)
    assert host_compiler(tuned=False).is_gcc and host_compiler(tuned=False).is_gcc
    assert calls.read_text() == "\n"
    install("__TINY__", 2)
    assert not host_compiler(tuned=False).is_gcc
