"""A project as NAME.h and NAME.c: its files one after another, each after those that it includes.

Nothing in them is changed but that an #include of another of them becomes a comment. docs/audit.md
gives the layout, which the audit reads by itself.
"""

import json
import posixpath
import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

from tubegen._emission.options import Options
from tubegen._emission.project import digest, replace_files
from tubegen._emission.render import VERSION, render

_INCLUDE = re.compile(r'^#include "(.*)"$', re.MULTILINE)
_STAMP = "// tubegen-single-file 1, from tubegen {}. SHA-256 of the other lines: {}\n"
_STATED_HASH = re.compile(rb"// tubegen-single-file \d+,[^\n]* ([0-9a-f]{64})\n(.*)", re.DOTALL)
_WIDTH = 97


def single_file(name: str, options: Options, files: Mapping[str, str]) -> dict[str, str]:
    """`files` are a project's, with its self-test. Its report and its witness become comments."""
    selftest = [path for path in files if path.startswith("selftest/") and path.endswith(".c")]
    selftest.remove(f"selftest/{name}_selftest_main.c")
    sources = [*files["sources.txt"].split(), *sorted(selftest)]
    public = _after_their_headers([f"selftest/{name}_selftest.h"], files)
    private = [path for path in _after_their_headers(sources, files) if path not in public]
    private.sort(key=lambda path: path.endswith(".c"))

    header = [render("single.h", name, options.real, options=options)]
    header += [_code(path, files[path]) for path in public]
    source = [render("single.c", name, options.real)]
    if "resources.md" in files:
        source.append(_comment("resources.md", files["resources.md"].splitlines()))
    source += [_code(path, files[path]) for path in private]
    if "witness.json" in files:
        text = json.dumps(json.loads(files["witness.json"]))
        lines = textwrap.wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
        source.append(_comment("witness.json", lines))
    return {f"{name}.h": _stamped(header), f"{name}.c": _stamped(source)}


def write_single_file(directory: Path, files: Mapping[str, str]) -> None:
    """As `write_project`. Each file has its own hash, so that controllers can share a folder."""
    recorded = {}
    for path in (directory / file for file in files):
        content = path.read_bytes().replace(b"\r\n", b"\n") if path.is_file() else b""
        if stated := _STATED_HASH.match(content):
            intact = digest(stated[2]) == stated[1].decode()
            recorded[path.name] = digest(content) if intact else ""
    replace_files(directory, files, recorded)


def _after_their_headers(paths: Iterable[str], files: Mapping[str, str]) -> list[str]:
    """A header that the project lacks is included only under a condition that does not hold."""
    ordered: dict[str, None] = {}

    def add(path: str) -> None:
        if path in files and path not in ordered:
            for included in _INCLUDE.findall(files[path]):
                add(posixpath.normpath(f"{posixpath.dirname(path)}/{included}"))
            ordered[path] = None

    for path in paths:
        add(path)
    return list(ordered)


def _section(path: str, text: str) -> str:
    return f"\n/* ==== {path} ==== */\n{text}"


def _code(path: str, text: str) -> str:
    return _section(path, _INCLUDE.sub(r"// \g<0>", text))


def _comment(path: str, lines: Iterable[str]) -> str:
    """In ASCII, and with nothing that could join a line to the next."""
    plain = (re.sub(r"[^ -~]|\\|\?(?=\?)", " ", line.replace("\xd7", "x")) for line in lines)
    return _section(path, "".join(f"// {line}".rstrip() + "\n" for line in plain))


def _stamped(parts: Iterable[str]) -> str:
    text = "".join(parts)
    return _STAMP.format(VERSION, digest(text)) + text
