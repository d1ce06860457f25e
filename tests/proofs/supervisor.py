"""WP on a copy of a generated supervisor, against the contracts in supervisor.h."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from helpers.compiling import replace_once
from helpers.cross import need, run
from proofs.tools import demand
from tubegen._emission.render import resources

_HERE = Path(__file__).parent
_FILES = "fallback", "delay", "adopt", "recover", "replan", "filter"

# In a file: a line of the C, and the annotation that goes before it.
_NOTES = [
    (
        "common/tg_real.h",
        "for (int i = 0; i < count; ++i) {\n        to[i] = from[i];",
        r"""loop invariant 0 <= i && (i <= count || i == 0);
        loop invariant I < i && \separated(to + (0 .. count - 1), from + (0 .. count - 1)) ==>
            to[I] == \at(from[I], Pre);
        loop assigns i, to[0 .. count - 1];""",
    ),
    (
        "supervisor/tg_fallback.c",
        "for (int i = 0; i < TG_NU; ++i) {\n        const tg_real finite",
        """loop invariant 0 <= i <= TG_NU && (I < i ==> admitted(mission, k, u[I]));
        loop assigns i, u[0 .. TG_NU - 1];""",
    ),
    (
        "supervisor/tg_delay.c",
        "for (int j = 0; j < TG_PENDING; ++j) {\n        mission->sent[j] =",
        """loop invariant 0 <= j <= TG_PENDING;
        loop assigns j, mission->sent[0 .. TG_PENDING - 1];""",
    ),
    (
        "supervisor/tg_filter.c",
        "for (int i = 0; i < TG_NU; ++i) {\n            same =",
        """loop invariant 0 <= i <= TG_NU;
        loop invariant I < i && same != 0 ==> asked[I] == result->u[I];
        loop assigns i, same;""",
    ),
    *(
        ("supervisor/tg_fallback.c", line, "assert admitted(mission, row(mission), u[I]);")
        for line in ("tg_seal_head(mission);\n        tg_copy(result", "tg_copy(result->u, u,")
    ),
    ("supervisor/tg_fallback.c", "result->status = status;", "assert TG_WITHIN;"),
    *(
        ("supervisor/tg_adopt.c", write, "assert valid: TG_VALID && wanted != 0;")
        for write in ("mission->plan = ", "mission->certified = 1", "mission->on_track = 1")
    ),
    ("supervisor/tg_recover.c", "*plan = controller->candidate", "assert void: !holds(mission);"),
]

PROVED = """
    tg_abs tg_finite tg_clamp tg_within tg_copy tg_holds tg_steps_from tg_certifying_work
    tg_note_sent make_safe tg_check_ready tg_leave tg_enter prepare_to_act tg_act tg_end_turn
    tg_step tg_filter tg_adopt_rows_if_valid store_uncertified is_lost regain grant tg_stops_at
"""

# Small enough to be read in place of a contract.
_INLINED = """
    tg_min tg_max tg_rows_ahead tg_enclosing_work tg_charge tg_begin_loop_work tg_count_loop_work
"""


def prove(project, folder, functions=PROVED, *, change=None, seconds=90):
    """The number of goals, all proved. `change` is (file, old, new), made in the copy."""
    need([f"{t} (Debian: {t})" for t in ("frama-c", "why3", "z3", "cvc4") if not shutil.which(t)])
    shutil.copytree(project, folder)
    listed = (folder / "sources.txt").read_text().split()
    sources = [f"supervisor/tg_{f}.c" for f in _FILES if f"supervisor/tg_{f}.c" in listed]
    for file, line, note in _NOTES:
        if file in sources or file.endswith(".h"):
            replace_once(folder / file, line, f"/*@ {note} */\n{line}")
    if change:
        replace_once(folder / change[0], *change[1:])
    contracts = (_HERE / "supervisor.h").read_text()
    (folder / "whole.c").write_text(contracts + "".join(f'#include "{s}"\n' for s in sources))
    moving = [function for function in functions.split() if function != "tg_clamp"]
    goals = _run(folder, moving, seconds, ieee=False) if moving else 0
    if "tg_clamp" in functions:
        goals += _run(folder, ["tg_clamp"], seconds, ieee=True)
    return goals


def writers(project, folder, member, *, change=None):
    """The functions that may write to a member of the mission, as the compiler finds once it is
    const. Clearing a flag is left out, since that can only withdraw the guarantee."""
    shutil.copytree(project, folder)
    if change:
        replace_once(folder / change[0], *change[1:])
    header = folder / "include/tg_private.h"
    before, after = header.read_text().split("} tg_mission;")
    at = before.rindex("\n    ", 0, before.rindex(f" {member};")) + 1
    header.write_text(f"{before[:at]}const {before[at:]}}} tg_mission;{after}")
    sources = (folder / "sources.txt").read_text().split()
    for path in [*folder.glob("supervisor/*"), *folder.glob("optimiser/*")]:
        path.write_text(path.read_text().replace(f"mission->{member} = 0;", ";"))
    said = subprocess.run(
        ["gcc", "-fsyntax-only", "-Wcast-qual", "-Iinclude", *sources],
        cwd=folder,
        env={**os.environ, "LC_ALL": "C"},
        capture_output=True,
        text=True,
        check=False,
    )
    return set(re.findall(r"In function '(\w+)'", said.stderr))


def _run(folder, functions, seconds, *, ieee):
    proof = resources() / "runtime_c" / "proof"
    here = {**os.environ, "PWD": str(folder), "WHY3CONFIG": str(folder / "why3.conf")}
    run("why3", "config", "detect", env=here)
    text = run("gcc", "-E", "-P", "-Iinclude", "whole.c", cwd=folder)

    def present(names):
        return ",".join(f for f in names if re.search(rf"\b{f}\([^;]*\) {{", text))

    said = run(
        *("frama-c", "-machdep", "gcc_x86_64", "whole.c", "-warn-special-float", "none"),
        f"-cpp-extra-args=-I{proof} -I. -Iinclude -DTG_SCALAR -D__OPTIMIZE_SIZE__"
        + " -DTG_IEEE" * ieee,
        *("-inline-calls", present(_INLINED.split()), "-wp"),
        *("-wp-fct", present(functions), "-wp-timeout", str(seconds)),
        *("-wp-prover", "z3" if ieee else "z3,cvc4", "-wp-model", "+float" if ieee else "+real"),
        *("-wp-par", "2", "-wp-cache", "none"),
        cwd=folder,
        env=here,
    )
    proved, goals = map(int, re.search(r"Proved goals: +(\d+) / (\d+)", said).groups())
    demand(proved == goals, " ".join(re.findall(r"Goal typed_(\w+)\b(?! : Valid)", said)))
    return goals
