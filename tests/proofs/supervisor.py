"""WP on a copy of a generated guard, against supervisor.h, adoption.h and doubt.h."""

import functools
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from helpers.compiling import replace_once
from helpers.cross import need, run
from helpers.results import contents, remembered

_HERE = Path(__file__).parent

# In a file: a line of the C, and the annotation that goes before it.
_NOTES = [
    (
        "arith/tg_real.h",
        "for (int i = 0; i < count; ++i) {\n        to[i] = from[i];",
        r"""loop invariant 0 <= i && (i <= count || i == 0);
        loop invariant I < i && \separated(to + (0 .. count - 1), from + (0 .. count - 1)) ==>
            to[I] == \at(from[I], Pre);
        loop assigns i, to[0 .. count - 1];""",
    ),
    (
        "guard/tg_act.c",
        "for (int i = 0; i < TG_NU; ++i) {\n        const tg_real finite",
        """loop invariant 0 <= i <= TG_NU && (I < i ==> admitted(guard, k, u[I]));
        loop assigns i, u[0 .. TG_NU - 1];""",
    ),
    (
        "guard/tg_delay.c",
        "for (int j = 0; j < TG_PENDING; ++j) {\n        guard->sent[j] =",
        """loop invariant 0 <= j <= TG_PENDING;
        loop assigns j, guard->sent[0 .. TG_PENDING - 1];""",
    ),
    (
        "guard/tg_step.c",
        "for (int i = 0; i < TG_NU; ++i) {\n            same =",
        """loop invariant 0 <= i <= TG_NU;
        loop invariant I < i && same != 0 ==> asked.u[I] == result->u[I];
        loop assigns i, same;""",
    ),
    *(
        ("guard/tg_act.c", line, "assert safe: admitted(guard, row(guard), u[I]);")
        for line in ("tg_protect_head(guard);\n        tg_copy(result", "tg_copy(result->u, u,")
    ),
    ("guard/tg_act.c", "result->status = status;", "assert TG_WITHIN;"),
    ("guard/tg_act.c", "result->certified_steps =\n", "assert certain: TG_NO_GUESS;"),
    (
        "guard/tg_scope_loop.c",
        "for (int i = 0; i < 2; ++i) {\n        guard->window.own",
        "loop invariant 0 <= i <= 2; loop assigns i, guard->window.own[0 .. 1];",
    ),
    (
        "guard/tg_estimate.c",
        "for (int j = 0; j < TG_NX; ++j) {\n            const tg_real lower",
        """loop invariant 0 <= j <= TG_NX;
        loop assigns j, centre[0 .. TG_NX - 1], radius[0 .. TG_NX - 1];""",
    ),
    ("guard/tg_step.c", "static tg_error end_step(", "TG_ENDS_SAFELY"),
    ("guard/tg_step.c", "static tg_error end_filter(", "TG_ENDS_SAFELY"),
    ("guard/tg_submit.c", "guard->certified = 0;", "assert lost: !holds(guard);"),
    ("guard/tg_submit.c", "guard->plan = adopter", "assert void: TG_CLEARED;"),
]

# Small enough to be read in place of a contract.
_INLINED = """
    tg_min tg_max tg_rows_ahead tg_start_of tg_measured_set tg_read_once tg_forget_unread
    tg_doubt_estimate reads_state tg_add_pending tg_drop_deferred
"""

# Each prover's own count of its work. Unlike a time, it gives the same verdict on a busy machine.
_STEPS = {"cvc4": 150_000, "z3": 3_000_000}


@dataclass(frozen=True)
class Proof:
    contracts: str
    files: str
    functions: str
    ieee: bool = False


PROOFS = {
    "clamp": Proof("supervisor.h", "act", "tg_clamp", ieee=True),
    "inputs": Proof(
        "supervisor.h",
        "act delay submit step",
        """tg_abs tg_finite tg_within tg_copy tg_holds tg_steps_from tg_note_sent
        make_safe tg_check_ready tg_leave tg_enter prepare_to_act tg_act end_step tg_step
        end_filter tg_filter tg_filter_smooth tg_submit_best_effort""",
    ),
    "adoption": Proof(
        "adoption.h",
        "adopt scope_mission scope_window scope_loop",
        "tg_note_certificate adopt_if_valid",
    ),
    "doubt": Proof("doubt.h", "estimate", "start_afresh note_refutation"),
}


def prove(project, folder, proof, *, only=None, change=None):
    """Whether each goal is proved, by its name.

    `only` is one function and one property of it. `change` is (file, old, new), made in the copy.
    """
    need([f"{t} (Debian: {t})" for t in ("frama-c", "why3", "z3", "cvc4") if not shutil.which(t)])
    shutil.copytree(project, folder)
    listed = (folder / "sources.txt").read_text().split()
    sources = [path for f in proof.files.split() if (path := f"guard/tg_{f}.c") in listed]
    if change:
        replace_once(folder / change[0], *change[1:])
    for file, line, note in _NOTES:
        if file in sources or file.endswith(".h"):
            replace_once(folder / file, line, f"/*@ {note} */\n{line}")
    replace_once(folder / "guard/tg_adopt.c", "guard->plan = planner->candidate", "TG_STORE")
    included = (f'#include "{path}"\n' for path in (_HERE / proof.contracts, *sources))
    (folder / "whole.c").write_text("".join(included))
    chosen = ["-wp-fct", only[0] if only else ",".join(proof.functions.split())]
    chosen += ["-wp-prop", only[1]] if only else []
    ours = [path.read_text() for path in (Path(__file__), *sorted(_HERE.glob("*.h")))]
    inputs = chosen, proof.ieee, ours, contents(folder)
    tools = "frama-c", "why3", "z3", "cvc4", "gcc"
    return remembered(lambda: _run(folder, chosen, ieee=proof.ieee), tools, inputs)


def writers(project, folder, member, *, change=None):
    """The functions that may write to a member of the mission, as the compiler finds once it is
    const. Clearing a flag is left out, since that can only withdraw the guarantee."""
    shutil.copytree(project, folder)
    if change:
        replace_once(folder / change[0], *change[1:])
    header = folder / "include/tg_private_guard.h"
    before, after = header.read_text().split("} tg_guard;")
    at = before.rindex("\n    ", 0, before.rindex(f" {member};")) + 1
    header.write_text(f"{before[:at]}const {before[at:]}}} tg_guard;{after}")
    sources = (folder / "sources.txt").read_text().split()
    for path in folder.glob("guard/*"):
        path.write_text(path.read_text().replace(f"guard->{member} = 0;", ";"))
    said = subprocess.run(
        ["gcc", "-fsyntax-only", "-Wcast-qual", "-Iinclude", *sources],
        cwd=folder,
        env={**os.environ, "LC_ALL": "C"},
        capture_output=True,
        text=True,
        check=False,
    )
    return set(re.findall(r"In function '(\w+)'", said.stderr))


@functools.cache
def _provers():
    """Why3's list of them."""
    with tempfile.TemporaryDirectory() as folder:
        run("why3", "config", "detect", "-C", path := Path(folder) / "why3.conf")
        return path.read_text()


def _run(folder, chosen, *, ieee):
    (folder / "why3.conf").write_text(_provers())
    here = {**os.environ, "PWD": str(folder), "WHY3CONFIG": str(folder / "why3.conf")}
    prover = "z3" if ieee else "cvc4"  # Only Z3 has floating-point numbers.
    said = run(
        *("frama-c", "-permissive", "-machdep", "gcc_x86_64", "whole.c"),
        "-cpp-extra-args=-Iinclude -DTG_SCALAR -D__OPTIMIZE_SIZE__" + " -DTG_IEEE" * ieee,
        *("-warn-special-float", "none", "-inline-calls", ",".join(_INLINED.split()), "-wp"),
        *(*chosen, "-wp-model", "+float" if ieee else "+real"),
        *("-wp-prover", prover, "-wp-steps", str(_STEPS[prover]), "-wp-timeout", "120"),
        *("-wp-par", "1", "-wp-cache", "none", "-wp-verbose", "2"),
        cwd=folder,
        env=here,
    )
    (folder / "said.txt").write_text(said)
    goals = dict(re.findall(r"Goal typed_(?:real_)?(\w+) : (\w+)", said))
    assert f" / {len(goals)}\n" in said and not {"Failed", "Timeout"} & {*goals.values()}, said
    return {name: status == "Valid" for name, status in goals.items()}
