"""What makes compiling quick must neither go unused nor give a stale result."""

import os

import pytest

from helpers.compiling import compile_cached
from helpers.cross import run
from proofs.projects import PROJECTS, write
from tubegen._emission.library import _joined
from tubegen._emission.toolchain import host_compiler


@pytest.mark.parametrize("name", PROJECTS)
def test_the_runtime_compiles_as_one_unit(name, tmp_path):
    """With the functions for Python, as a build has it."""
    paths = [*(write(name, tmp_path) / "sources.txt").read_text().split(), "host/tg_host.c"]
    joined = _joined(paths)
    command = *host_compiler(tuned=False).command, "-fsyntax-only", "-Werror", "-Wcast-qual"
    run(*command, "-Iinclude", "-xc", "-", input=joined, cwd=tmp_path)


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
