"""The step's rate of multiply-adds, beside the core's peak.

Callgrind counts how often each instruction of the very library that is timed is executed, and
objdump tells what each is. A fused multiply-add counts 1 for each lane, and a multiplication,
addition or subtraction a half. Lanes that hold padding count too, so this is the work that the core
does, not the least that the method needs. It needs x86-64, and Valgrind does not know AVX-512.
"""

import ctypes
import functools
import platform
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from native import Unavailable, beside, compiled, run
from subject import Subject, measured

from markdown_table import Column, Row, Table
from tubegen._emission.toolchain import host_compiler

_COUNTED_STEPS, _BURSTS, _REPEATS = 5, 20, 20_000
_ARITHMETIC = re.compile(
    r"^ *(?P<address>[0-9a-f]+):\s+v?(?:(?P<fused>fn?m(?:add|sub)+\d*)|mul|h?(?:add|sub)+)"
    r"(?P<packing>[sp])(?P<precision>[sd])\s+(?P<operands>.*)",
    re.MULTILINE,
)
TABLE = Table(
    "The arithmetic of a step at full horizon",
    Column("plant"),
    Column("least time, µs", ",.0f", detail=True),
    Column("instructions, thousands", ",.0f"),
    Column("multiply-adds, thousands", ",.0f"),
    Column("fused", ".0%", detail=True),
    Column("in vectors", ".0%"),
    Column("multiply-adds a ns", ".2f", of=("multiply-adds, thousands", "least time, µs")),
    Column("the core's peak", ".1f", detail=True),
    Column("share of the peak", ".1%", of=("multiply-adds a ns", "the core's peak")),
)


@functools.cache
def _operations(library: str) -> dict[int, tuple[int, bool]]:
    """By address, the lanes of each instruction that counts, and whether it is fused."""
    found = {}
    for one in _ARITHMETIC.finditer(run(["objdump", "-d", "--no-show-raw-insn", library])):
        width = 64 if "%zmm" in one["operands"] else 32 if "%ymm" in one["operands"] else 16
        lanes = 1 if one["packing"] == "s" else width // (8 if one["precision"] == "d" else 4)
        found[int(one["address"], 16)] = lanes, bool(one["fused"])
    return found


def _executed(profile: str) -> Iterator[tuple[str, int, int]]:
    """The library, address and count of each instruction in Callgrind's output."""
    library, lines = "", iter(profile.splitlines())
    for line in lines:
        if line.startswith("ob="):
            library = line.removeprefix("ob=")
        elif line.startswith("calls="):
            next(lines)  # the callee's total, whose parts are listed with the callee
        elif line.startswith("0x"):
            address, count = line.split()
            yield library, int(address, 16), int(count)


def _count(subject: Subject) -> Counter[str]:
    """Totals over step 1 of the first few openings."""
    library = subject.controller._library
    function, size = f"{library.signature.name}_step", len(subject.controller._memory)
    replay, _ = compiled("replay", beside("replay.c"), ["-ldl"], program=True)
    options = ["--tool=callgrind", "--callgrind-out-file=profile", f"--toggle-collect={function}"]
    options += ["--dump-instr=yes", "--dump-line=no", "--compress-pos=no", "--compress-strings=no"]
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, str(i)) for i in range(_COUNTED_STEPS)]
        for file, flight in zip(files, subject.openings, strict=False):
            x = measured(flight)[1].astype(library.real)
            file.write_bytes(subject.after_step_0(flight)._memory.tobytes() + x.tobytes())
        command = ["valgrind", "-q", *options, replay, library.path, function, str(size), *files]
        run(command, Path(scratch))
        profile = Path(scratch, "profile").read_text()
    totals: Counter[str] = Counter()
    for path, address, count in _executed(profile):
        totals["instructions"] += count
        if Path(path).is_file() and address in _operations(path):
            lanes, fused = _operations(path)[address]
            totals["operations"] += count * lanes * (1 + fused)
            totals["fused"] += count * lanes * 2 * fused
            totals["packed"] += count * lanes * (1 + fused) * (lanes > 1)
    if not totals["operations"]:
        raise Unavailable(f"Callgrind saw no arithmetic in {function}")
    return totals


def _row(subject: Subject, rounds: int, vector_bytes: int) -> Row:
    options = [f"-DVECTOR_BYTES={vector_bytes}", "-ffp-contract=fast"]
    peak_rate = ctypes.CDLL(compiled("peak", beside("peak.c"), options)[0]).peak_rate
    peak_rate.argtypes, peak_rate.restype = [ctypes.c_long], ctypes.c_double
    totals, steps, peak = _count(subject), [], 0.0
    for _ in range(rounds):
        steps.append(subject.longest_steps().seconds[:_COUNTED_STEPS])
        peak = max(peak, *(peak_rate(_REPEATS) for _ in range(_BURSTS)))
    seconds, work = np.min(steps, axis=0).mean(), totals["operations"] / 2 / _COUNTED_STEPS
    return [
        subject.name,
        1e6 * seconds,
        totals["instructions"] / _COUNTED_STEPS / 1e3,
        work / 1e3,
        *(totals[kind] / totals["operations"] for kind in ("fused", "packed")),
        peak / 1e9,
    ]


def table(subjects: list[Subject], rounds: int) -> None:
    vector_bytes = host_compiler(tuned=True).vector_bytes
    if platform.machine() != "x86_64":
        raise Unavailable("only the instructions of x86-64 are told apart")
    if vector_bytes > 32:
        raise Unavailable("Valgrind does not know AVX-512; set CFLAGS=-mno-avx512f")
    TABLE.show(_row(subject, rounds, vector_bytes) for subject in subjects)
