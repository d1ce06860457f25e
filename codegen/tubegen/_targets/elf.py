"""What object files and programs hold."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from tubegen._symbolic.operations import ON_TAPES

_MATH = "|".join([*ON_TAPES, "sincos fabs pow floor ceil fmod remainder copysign fma fmin fmax"])
_ALLOWED = re.compile(
    rf"""({"|".join(_MATH.split())})f? | mem(cpy|set|move)
    | __aeabi_\w+ | __\w+[sd][fi][23]? | _(save|rest)[gf]pr\w+ # the compiler's helpers
    | __stack_chk_\w+ | _GLOBAL_OFFSET_TABLE_""",
    re.VERBOSE,
)
_DOUBLE_HELPER = re.compile(r"__aeabi_(c?d\w+|\w+2d)|__[a-z]+df[a-z]*\d?")
_DOUBLE_FUNCTION = re.compile("|".join(_MATH.split()))


def is_elf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x7fELF"


def memory(path: Path) -> tuple[int, int]:
    """The bytes of flash and of RAM. Initialised data takes both."""
    flash = ram = 0
    for _, size, stored, writable in _sections(path):
        flash += size * stored
        ram += size * writable
    return flash, ram


def symbols(path: Path) -> tuple[set[str], set[str]]:
    """The external names that are defined, and those that are needed."""
    defined: set[str] = set()
    needed: set[str] = set()
    with path.open("rb") as file:
        for table in ELFFile(file).iter_sections("SHT_SYMTAB"):
            assert isinstance(table, SymbolTableSection)
            for symbol in table.iter_symbols():
                if symbol["st_info"]["bind"] != "STB_LOCAL":
                    (needed if symbol["st_shndx"] == "SHN_UNDEF" else defined).add(symbol.name)
    return defined, needed


def double_helpers(names: set[str]) -> list[str]:
    return sorted(n for n in names if _DOUBLE_HELPER.fullmatch(n) or _DOUBLE_FUNCTION.fullmatch(n))


def audit(objects: Sequence[Path], prefix: str, *, single: bool) -> tuple[list[str], list[str]]:
    """What is wrong with a controller's object files, and what they need from outside."""
    tables = [symbols(path) for path in objects]
    defined = {name for own, _ in tables for name in own}
    needed = {name for _, others in tables for name in others} - defined
    faults = [f"exports {name}" for name in sorted(defined) if not name.startswith(f"{prefix}_")]
    faults += [f"calls {name}" for name in sorted(needed) if not _ALLOWED.fullmatch(name)]
    if single:
        faults += [f"uses double precision in {name}" for name in double_helpers(needed)]
    for path in objects:
        for name, size, _, writable in _sections(path):
            # These hold constant pointers, and are written only by the loader.
            if writable and size and not name.startswith((".data.rel.ro", ".got")):
                faults.append(f"has writable data in {name} of {path.name}")
    return faults, sorted(needed)


def _sections(path: Path) -> Iterator[tuple[str, int, bool, bool]]:
    """For each that is loaded: name, size, whether the file stores it, whether it is writable."""
    with path.open("rb") as file:
        for section in ELFFile(file).iter_sections():
            if section["sh_flags"] & SH_FLAGS.SHF_ALLOC:
                stored = section["sh_type"] != "SHT_NOBITS"
                writable = bool(section["sh_flags"] & SH_FLAGS.SHF_WRITE)
                yield section.name, section["sh_size"], stored, writable
