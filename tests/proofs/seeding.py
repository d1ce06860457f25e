"""Adding to the C of a generated project."""

import re
from pathlib import PurePosixPath

from tubegen._variants import NOMINAL, SEARCH, TRUSTED

_DEFINITION = re.compile(r"(?m)^(?:[A-Za-z_][^\n;{}()=]*[ *])(\w+)\([^;{}]*\) \{")
_BLOCK = re.compile(r"(?:\)|\belse) \{(?: /\*.*\*/)?$")


def seed(folder, file, function, code):
    """Let a function begin with `code`, or not. No line moves. Returns the place, as file:line."""
    text = (folder / file).read_text()
    (at,) = (found.end() for found in _DEFINITION.finditer(text) if found[1] == function)
    added = f" {{ volatile int any = 0; if (any) {{ {code} }} }}"
    (folder / file).write_text(text[:at] + added + text[at:])
    return f"{file}:{text.count(chr(10), 0, at) + 1}"


def blocks(text):
    """The function of each line that opens a body, a branch or a loop, by the line's number."""
    names = {text.count("\n", 0, m.end()) + 1: m[1] for m in _DEFINITION.finditer(text)}
    found, function, lines = {}, None, text.splitlines()
    for number, line in enumerate(lines, 1):
        function = None if line == "}" else names.get(number, function)
        if function and _BLOCK.search(line) and not line.lstrip().startswith("switch"):
            found[number] = function
    return found


def trusted_files(folder):
    """With those of the planner that are held to the same checks."""
    paths = sorted(path for part in TRUSTED for path in (folder / part).glob("*.[ch]"))
    paths += [folder / file for file in (*SEARCH, *NOMINAL) if (folder / file).exists()]
    return {str(PurePosixPath(path.parent.name, path.name)): path for path in paths}


def probe(folder):
    """Give each block an annotation, of which Eva then says whether it is reached."""
    for path in trusted_files(folder).values():
        lines = path.read_text().splitlines()
        for number in blocks(path.read_text()):
            lines[number - 1] += r" /*@ check 0 == 0; */;"
        path.write_text("\n".join(lines) + "\n")
