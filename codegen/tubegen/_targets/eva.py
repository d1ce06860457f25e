"""Frama-C's Eva on a generated project: no run-time error in the trusted C."""

import csv
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from tubegen._audit import single_file
from tubegen._audit.numbers import Difference
from tubegen._audit.project import read_folder
from tubegen._emission.render import prefixed, resources
from tubegen._errors import BuildError
from tubegen._variants import NOMINAL, SEARCH
from tubegen_bindings._internal import MANIFEST, read_manifest

# Those whose callers rely on what they have checked, so that their outcomes must be kept apart.
_CHECKS = """
    tg_monitor part_at plan_again tg_is_ready tg_check_ready tg_enter tg_check_memory
    tg_check_proposal check_proposal check_call check_steps prepare_to_act can_plan begin_step
    tg_leave tg_stored_alarm
"""
_CALLERS = """
    main ask set share handle_upset end_step tg_init tg_act tg_acknowledge tg_step_index
    tg_certified_steps tg_assumptions_held tg_stored_plan tg_memory_upsets tg_widening
    tg_set_widening tg_certify tg_offer tg_offer_plan tg_set_limit tg_set_disturbance
    tg_set_parameter tg_restart tg_commit tg_step tg_filter tg_improve tg_share tg_set_work_limit
    tg_work_done tg_work_overrun tg_certify_within end_filter tg_filter_smooth
    tg_get_estimate tg_restart_within tg_observe_step
"""
# Those whose loops must be unrolled, although Eva cannot tell their lengths beforehand.
_LOOPS = "tg_form_table sum_over multiply_rows"
_STATES = 200  # how many are kept apart at a statement of those functions
_HOLDS = "Valid", "Partially proven"  # the second: if all else holds
_NO_ALARM = (*_HOLDS, "Considered valid", "Dead", "Unreachable")


@dataclass(frozen=True)
class _Part:
    harness: str
    sources: tuple[str, ...]
    """Folders and files."""
    assumed: tuple[str, ...] = ()
    """The functions whose contracts stand in for them, and which another part analyses."""
    checks: str = ""
    callers: str = ""


_TERMINAL_TEST = "tg_begin_test", "tg_continue_test", "tg_end_test"
_FRAME_CHECKS = "part_at certified_row"
_FRAME_CALLERS = "follow_stored_law starts_in_box is_as_certified"
_REACH = "arith", "reach", "model", *NOMINAL
_PARTS = {
    "supervisor": _Part(
        "call",
        ("guard", "model", "reach/tg_angle.c", "planner/tg_pace.c", *SEARCH),
        ("digest_at", "correct_bit", "tg_plan_in_frame"),
        _CHECKS,
        _CALLERS,
    ),
    "frames": _Part(
        "frame",
        ("arith", "reach", "guard", "model", "planner/tg_pace.c"),
        ("digest_at", "correct_bit", "tg_check_memory", "tg_extend_tube", *_TERMINAL_TEST),
        _FRAME_CHECKS,
        _FRAME_CALLERS,
    ),
    "certifier": _Part("certificate", _REACH, ("tg_extend_tube",), "", _LOOPS),
    "step": _Part("step", _REACH, (), "", _LOOPS),
    "checksums": _Part("digest", (), (), "part_at", "digest_at correct_bit"),
}


@dataclass(frozen=True)
class Analysis:
    part: str
    alarms: list[str]
    """Each names a place where an error could not be ruled out."""
    functions: int
    statements: int
    reached: int
    checked: frozenset[tuple[str, int]]
    """The file and line of each `check` annotation that is reached, and holds."""


def analyse(directory: Path, parts: Collection[str] = tuple(_PARTS)) -> list[Analysis]:
    """Those of `parts` that the project has. Each shows what one before it takes on trust."""
    name, listed, files = _read(directory)
    if shutil.which("frama-c") is None:
        raise BuildError("frama-c is not on the path; on Debian, install frama-c-base")
    checksums, certifies = f"guard/{name}_checksum.c", f"reach/{name}_certifier.c" in listed
    has = {
        "supervisor": True,
        "frames": f"guard/{name}_frame.c" in listed,
        "certifier": certifies,
        "step": certifies,
        "checksums": checksums in listed,
    }
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        copy = Path(scratch)
        for file, text in files.items():
            (copy / file).parent.mkdir(parents=True, exist_ok=True)
            (copy / file).write_bytes(text.encode("latin-1"))
        (copy / "proof").mkdir()
        for path in (resources() / "runtime_c" / "proof").iterdir():
            text = prefixed(path.read_text(encoding="utf-8"), name)
            (copy / "proof" / prefixed(path.name, name)).write_text(text, encoding="utf-8")
        # Frama-C searches only the working folder before its own C library.
        (copy / "proof" / "math.h").rename(copy / "math.h")
        included = checksums, f"reach/{name}_loop.c"  # by the harnesses that need them
        sources = [path for path in listed if path not in included]
        jobs = [pool.submit(_analyse, copy, name, part, sources) for part in parts if has[part]]
        return [job.result() for job in jobs]


def _read(place: Path) -> tuple[str, list[str], Mapping[str, str]]:
    """The name, the sources and the files of a project, or the sections of a single file."""
    if (place / MANIFEST).exists():
        name = read_manifest(place)["signature"]["name"]
        return name, (place / "sources.txt").read_text(encoding="utf-8").split(), read_folder(place)
    if not (singles := single_file.find(place)):
        raise FileNotFoundError(
            f"{place} holds neither a {MANIFEST} nor a single file of tubegen's"
        )
    if len(singles) > 1:
        raise ValueError(f"{place} holds several controllers; name one, such as {singles[0]}")
    try:
        single = single_file.read(singles[0])
    except Difference as difference:
        raise ValueError(str(difference)) from None
    sources = [p for p in single.files if p.endswith(".c") and not p.startswith("selftest/")]
    return single.name, sources, single.files


def _analyse(folder: Path, name: str, title: str, sources: list[str]) -> Analysis:
    part = _PARTS[title]
    assumed, checks, callers = (
        prefixed(names, name).split()
        for names in (" ".join(part.assumed), part.checks, part.callers)
    )
    wanted = tuple(prefixed(start, name) for start in part.sources)
    settings = {
        "-eva-use-spec": assumed,
        "-eva-split-return-function": [f"{f}:full" for f in checks],
        "-eva-slevel-function": [f"{f}:{_STATES}" for f in checks + callers],
    }
    command = [
        *("frama-c", "-machdep", "gcc_x86_64", prefixed(f"proof/tg_any_{part.harness}.c", name)),
        *(path for path in sources if path.startswith(wanted)),
        f"-cpp-extra-args=-Iinclude -D{name.upper()}_SCALAR -D__OPTIMIZE_SIZE__",
        "-permissive",  # The settings may name functions that this project lacks.
        "-aggressive-merging",  # Otherwise they apply to only one copy of an inline function.
        *("-warn-special-float", "none", "-eva", "-eva-no-print", "-eva-auto-loop-unroll", "24"),
        *(f"{option}={','.join(values)}" for option, values in settings.items() if values),
        *("-then", "-report-csv", f"{title}.csv", "-metrics", "-metrics-eva-cover"),
    ]
    # Frama-C believes PWD before the real folder. With a larger heap it collects less often.
    here = {**os.environ, "PWD": str(folder), "OCAMLRUNPARAM": "s=1M,o=200"}
    done = subprocess.run(
        command, cwd=folder, env=here, capture_output=True, text=True, check=False
    )
    counts = re.search(
        r"(\d+) functions? analyzed.*?(\d+) statements reached \(out of (\d+)\)", done.stdout, re.S
    )
    if done.returncode or not counts:
        raise BuildError(f"frama-c failed on the {title}:\n{(done.stdout + done.stderr)[-2000:]}")
    with (folder / f"{title}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    alarms, checked = [], set()
    for row in rows:
        path, kind = f"{row['directory']}/{row['file']}", row["property kind"]
        shown_elsewhere = row["function"] in assumed and kind == "postcondition"
        if row["status"] not in _NO_ALARM and not shown_elsewhere:
            alarms.append(f"{path}:{row['line']}: {kind}: {row['property']}")
        elif row["status"] in _HOLDS and kind == "user check":
            checked.add((path, int(row["line"])))
    functions, reached, statements = map(int, counts.groups())
    return Analysis(title, alarms, functions, statements, reached, frozenset(checked))
