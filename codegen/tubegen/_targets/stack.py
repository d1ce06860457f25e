"""Bounds on the stack, from the compiler's frame sizes and the graph of calls."""

import graphlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from elftools.elf.elffile import ELFFile
from elftools.elf.relocation import RelocationSection
from elftools.elf.sections import SymbolTableSection

from tubegen._errors import BuildError
from tubegen._targets.elf import is_elf, symbols

_Graph: TypeAlias = tuple[dict[str, int], dict[str, set[str]]]
"""The size of each function's frame, and what each calls."""

_FRAME = re.compile(r'node: { title: "([^"]+)" label: "[^"]*\\n(\d+) bytes \(([a-z,]+)\)')
_CALL = re.compile(r'edge: { sourcename: "([^"]+)" targetname: "([^"]+)"')
_INDIRECT = "__indirect_call"


def stack_bounds(objects: Sequence[Path]) -> tuple[dict[str, int], list[str]] | None:
    """Each function's deepest chain of frames, and the direct callees whose frames are unknown.

    None if the compiler gave no frames.
    """
    frames, callees = _from_graphs(objects) or _from_sections(objects)
    if not frames:
        return None
    try:
        order = list(graphlib.TopologicalSorter(callees).static_order())
    except graphlib.CycleError as error:
        raise BuildError(f"the stack has no bound, because {error.args[1][0]} recurses") from None
    depth: dict[str, int] = {}
    for function in order:
        below = max((depth[callee] for callee in callees.get(function, ())), default=0)
        depth[function] = frames.get(function, 0) + below
    unknown = depth.keys() - frames.keys() - {_INDIRECT}
    return {function: depth[function] for function in frames}, sorted(unknown)


def _from_graphs(objects: Sequence[Path]) -> _Graph | None:
    """GCC's -fcallgraph-info=su."""
    paths = [path.with_suffix(".ci") for path in objects]
    if not all(path.is_file() for path in paths):
        return None
    text = "".join(path.read_text(encoding="utf-8") for path in paths)
    frames: dict[str, int] = {}
    for function, size, kind in _FRAME.findall(text):
        if kind == "dynamic":
            raise BuildError(f"the stack frame of {function} has no bound")
        frames[function] = max(int(size), frames.get(function, 0))
    callees: dict[str, set[str]] = {function: set() for function in frames}
    for caller, callee in _CALL.findall(text):
        callees[caller].add(callee)
    return frames, callees


def _from_sections(objects: Sequence[Path]) -> _Graph:
    """Clang's -fstack-size-section. With a section for each function, a call is a relocation."""
    frames: dict[str, int] = {}
    callees: dict[str, set[str]] = {}
    defined: set[str] = set()
    for path in filter(is_elf, objects):
        defined |= symbols(path)[0]
        with path.open("rb") as file:
            _read_sections(ELFFile(file), path.name, frames, callees)
    data = (defined - frames.keys()) | {"_GLOBAL_OFFSET_TABLE_"}
    return frames, {function: names - data for function, names in callees.items()}


def _read_sections(
    elf: ELFFile, file: str, frames: dict[str, int], callees: dict[str, set[str]]
) -> None:
    table = elf.get_section_by_name(".symtab")
    assert isinstance(table, SymbolTableSection)
    functions = {
        s["st_shndx"]: f"{file}:{s.name}" if s["st_info"]["bind"] == "STB_LOCAL" else s.name
        for s in table.iter_symbols()
        if s["st_info"]["type"] == "STT_FUNC" and s["st_shndx"] != "SHN_UNDEF"
    }
    for section in elf.iter_sections():
        if section.name == ".stack_sizes":  # an address, then the size as ULEB128
            digits = section.data()[elf.elfclass // 8 :]
            size = sum((digit & 0x7F) << (7 * i) for i, digit in enumerate(digits))
            frames[functions[section["sh_link"]]] = size
            callees.setdefault(functions[section["sh_link"]], set())
        elif isinstance(section, RelocationSection) and section["sh_info"] in functions:
            caller = functions[section["sh_info"]]
            used = [table.get_symbol(r["r_info_sym"]) for r in section.iter_relocations()]
            names = {functions.get(symbol["st_shndx"]) for symbol in used}
            names |= {symbol.name for symbol in used if symbol["st_shndx"] == "SHN_UNDEF"}
            callees.setdefault(caller, set()).update(n for n in names if n and n != caller)
