"""An assembler for x86-64 under which a library counts the instructions that it executes.

GCC runs it in place of `as`, so what is counted is the code that GCC would have built anyway, and
each basic block adds its own length to a counter. Unlike Valgrind, this runs AVX-512, and whole
missions at nearly full speed. It does not see into the C library, and is for one thread.
"""

import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

# The flags are dead before these: each overwrites them, or is a call or a return.
_FREES_FLAGS = re.compile(r"\t(?:(?:cmp|test|add|sub|xor|and|or)[bwlq]|v?u?comis[sd]|call|ret)\b")
_ADD = "\taddq ${0},executed(%rip)\n"
_ADD_KEEPING_FLAGS = """\
\tmovq %rax,executed+8(%rip)
\tmovq executed(%rip),%rax
\tleaq {0}(%rax),%rax
\tmovq %rax,executed(%rip)
\tmovq executed+8(%rip),%rax
"""
# All objects of a library share the counter, and the word after it in which %rax is saved.
_COUNTER = """\
\t.comm executed,16,64
\t.hidden executed
\t.text
\t.weak instructions_executed
\t.type instructions_executed,@function
instructions_executed:
\tmovq executed(%rip),%rax
\tret
"""


def _basic_blocks(lines: Iterable[str]) -> Iterator[list[str]]:
    block: list[str] = []
    for line in lines:
        if re.match(r"\S+:", line):
            yield block
            block = []
        block.append(line)
        if line.startswith(("\tj", "\tret", "\tcall")):
            yield block
            block = []
    yield block


def instrumented(assembly: str) -> str:
    """GCC's assembly, with the function `uint64_t instructions_executed(void)`."""
    lines = []
    for block in _basic_blocks(assembly.splitlines(keepends=True)):
        code = [i for i, line in enumerate(block) if re.match(r"\t[^.#]", line)]
        if free := [i for i in code if _FREES_FLAGS.match(block[i])]:
            block.insert(free[0], _ADD.format(len(code)))
        elif code:
            block.insert(code[0], _ADD_KEEPING_FLAGS.format(len(code)))
        lines += block
    return "".join([*lines, _COUNTER])


if __name__ == "__main__":
    *options, source = sys.argv[1:]
    text = instrumented(Path(source).read_text())
    sys.exit(subprocess.run(["as", *options], input=text, text=True, check=False).returncode)
