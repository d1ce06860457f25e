"""NAME.h and NAME.c, taken apart into the files of a project.

A compiler must read in them what it would read in those files. So between the sections there may be
only comments, and each header must come before what includes it. That no file's macros or private
names reach another is a property of the runtime, which its tests hold it to.
"""

import posixpath
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from tubegen._audit.numbers import Difference, Findings

_FORMAT, _VERSION = "// tubegen-single-file ", "1"
_STAMP = re.compile(rf"{_FORMAT}(\d+), from tubegen (\S+)\. ")
_SECTION = re.compile(r"^/\* ==== ((?:\w+/)?\w+\.\w+) ==== \*/\n", re.MULTILINE)
_COMMENTS = "resources.md", "witness.json"
_OPENING = (
    "#ifdef __cplusplus",
    '#error "Compile this file as C. A C++ program can include its header."',
    "#endif",
    "#if defined(__GNUC__) || defined(__clang__)",
    '#pragma GCC diagnostic ignored "-Wunused-function"',
    '#pragma GCC diagnostic ignored "-Wunused-const-variable"',
    '#pragma GCC diagnostic ignored "-Wshadow"',
    "#endif",
)
# A backslash, also as a trigraph, would join the next line to a comment.
_COMMENT_LINE = re.compile(r"(?!.*(\\|\?\?))(//[ -~]*)?")
_INCLUDE = re.compile(r'^// (#include "([\w./]+)")$', re.MULTILINE)


@dataclass(frozen=True)
class SingleFile:
    name: str
    texts: Mapping[str, str]
    """NAME.h and NAME.c."""
    release: str
    files: Mapping[str, str]
    """The sections as a project's files, in the order in which a compiler meets them."""


def find(place: Path) -> list[Path]:
    """The NAME.c that `place` is, or those that it holds."""

    def is_stamped(path: Path) -> bool:
        with path.open("rb") as file:
            return file.read(len(_FORMAT)) == _FORMAT.encode()

    paths = sorted(place.glob("*.c")) if place.is_dir() else [place.with_suffix(".c")]
    return [path for path in paths if path.is_file() and is_stamped(path)]


def read(source: Path) -> SingleFile:
    """Each byte is one character."""
    paths = source.with_suffix(".h"), source
    texts = {path.name: path.read_bytes().decode("latin-1") for path in paths if path.is_file()}
    return taken_apart(source.stem, texts)


def taken_apart(name: str, texts: Mapping[str, str]) -> SingleFile:
    texts = {file: text.replace("\r\n", "\n") for file, text in texts.items()}
    files: dict[str, str] = {}
    releases = set()
    for file, code in (f"{name}.h", []), (f"{name}.c", [f'#include "{name}.h"', *_OPENING]):
        if file not in texts:
            raise Difference(f"{file} is missing")
        stamp = _STAMP.match(texts[file])
        if not stamp or stamp[1] != _VERSION:
            raise Difference(f"{file} does not begin as this release of tubegen writes it")
        releases.add(stamp[2])
        opening, *sections = _SECTION.split(texts[file])
        _expect_code(file, opening, code)
        for path, text in zip(sections[::2], sections[1::2], strict=True):
            if path in files or (path.endswith(".c") and not code):
                raise Difference(f"{file} has a section {path} that does not belong there")
            files[path] = _restored(file, path, text)
    if len(releases) > 1:
        raise Difference(f"{name}.h and {name}.c are from different releases of tubegen")
    return SingleFile(name, texts, releases.pop(), files)


def _expect_code(file: str, text: str, wanted: list[str]) -> None:
    """The lines of `text` that are not comments."""
    code = [line for line in text.split("\n") if not _COMMENT_LINE.fullmatch(line)]
    if code != wanted:
        odd = next(a or b for a, b in zip_longest(code, wanted) if a != b)
        raise Difference(f"{file} is not as tubegen writes it, at {odd[:80]!a}")


def _restored(file: str, path: str, text: str) -> str:
    if path in _COMMENTS:
        _expect_code(file, text, [])
        return re.sub(r"(?m)^//", "", text)
    if text.count('#include "') != len(_INCLUDE.findall(text)):
        raise Difference(f"{path} in {file} includes another file")
    return _INCLUDE.sub(r"\1", text).rstrip("\n") + "\n"


def order(single: SingleFile, carried: Collection[str]) -> Findings:
    """`carried` are the files that the whole project would have."""
    seen = set()
    for path, text in single.files.items():
        if path not in (*carried, *_COMMENTS):
            yield f"{path} does not belong in a single file"
        for included in re.findall(r'#include "(.*?)"', text):
            header = posixpath.normpath(f"{posixpath.dirname(path)}/{included}")
            if header in carried and header not in seen:
                yield f"{path} needs {header}, which does not come before it"
        seen.add(path)
    yield from (f"{path} is missing" for path in carried if path[-2:] == ".c" and path not in seen)
