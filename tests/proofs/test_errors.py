"""Eva finds no run-time error in projects that reach all the trusted C, and finds seeded ones."""

import re
import shutil
from collections import Counter
from pathlib import Path

import pytest

from helpers.compiling import replace_once
from helpers.cross import need
from helpers.results import contents, remembered
from proofs import projects, seeding
from tubegen._cli import main
from tubegen._emission.render import resources
from tubegen._targets import eva
from tubegen._variants import NOMINAL, SEARCH

pytestmark = pytest.mark.slow

_CRASH = "*(int *)0 = 1;"
_ACT = "guard/tg_act.c", "tg_act"
_FIT = "reach/tg_consistency.c", "tg_test_consistency"
_STEP = "reach/tg_tube.c", "tg_extend_tube"

# Each: the analysis and the kind of its alarm; the file and the function; and how that begins.
SEEDED = {
    "a write one past an array": (
        *("supervisor", "index_bound", *_ACT),
        "tg_real a[2]; a[any ? 2 : 0] = 0;",
    ),
    "a use of a pointer that may be NULL": ("supervisor", "mem_access", *_ACT, "result->u[0] = 0;"),
    "a read of a variable that one path sets": (
        *("supervisor", "initialization", *_ACT),
        "int a; if (any) { a = 1; } any = a + 1;",
    ),
    "an increment of any count": ("supervisor", "signed_overflow", *_ACT, "any = any + 1;"),
    "a remainder by any count": ("supervisor", "division_by_zero", *_ACT, "any = 7 % any;"),
    "a cast of a measurement to `int`": (
        *("supervisor", "float_to_int", *_ACT),
        "if (x != NULL) { any = (int)x[0]; }",
    ),
    "a crash on an infinite measurement": (
        *("supervisor", "mem_access", "guard/tg_act.c", "act_open_loop"),
        f"if ((x != NULL) && (x[0] > TG_HUGE)) {{ {_CRASH} }}",
    ),
    "a crash on NaN in an offered plan": (
        *("supervisor", "mem_access", "guard/tg_recede.c", "tg_offer_plan"),
        f"if ((plan != NULL) && (plan->cost != plan->cost)) {{ {_CRASH} }}",
    ),
    "a crash on an infinite argument of a setter": (
        *("supervisor", "mem_access", "guard/tg_update.c", "tg_set_limit"),
        f"if ((lower != NULL) && (lower[0] < -TG_HUGE)) {{ {_CRASH} }}",
    ),
    "an index from the controller before its check": (
        *("supervisor", "index_bound", "guard/tg_status.c", "tg_acknowledge"),
        "if (controller != NULL) { controller->guard.plan.u[controller->guard.step][0] = 0; }",
    ),
    "a write to the caller's measurement": (
        *("supervisor", "mem_access", "guard/tg_init.c", "tg_restart"),
        "if (x != NULL) { *(tg_real *)x = 0; }",
    ),
    "a call of the certifier with any start": (
        *("supervisor", "precondition of tg_roll_out", "planner/tg_complete.c", "tg_renew_gains"),
        "plan->start = any; tg_roll_out(data, plan);",
    ),
    "a crash on an absent limit": (
        *("certifier", "mem_access", *_FIT),
        f"if (data->lower[0][0] < -TG_HUGE) {{ {_CRASH} }}",
    ),
    "an index from the workspace": (
        *("certifier", "index_bound", *_FIT),
        "work->score[*(int *)work] = 0;",
    ),
    "a step of a set with any number of columns": (
        *("certifier", "precondition of tg_extend_tube", "reach/tg_no_loop.c", "tg_test_terminal"),
        "const tg_sample last = {TG_N, TG_N, NULL, plan->lower[0], plan->upper[0], NULL};"
        "tube->set.count = any; (void)tg_extend_tube(tube, &last, false);",
    ),
    "a crash on a full set": (
        *("step", "mem_access", *_STEP),
        f"if (tube->set.count == TG_MOST_COLUMNS) {{ {_CRASH} }}",
    ),
    "a crash on an infinite square root of 1": (
        *("step", "mem_access", "reach/tg_advance.c", "tg_set_advance"),
        f"if (TG_MATH(sqrt)(TG_ONE) > TG_HUGE) {{ {_CRASH} }}",
    ),
    "a checksum of a word past the state": (
        *("checksums", "mem_access", "guard/tg_checksum.c", "digest_at"),
        "any = ((const unsigned char *)guard)[sizeof *guard];",
    ),
    "a repair of a word past the state": (
        *("checksums", "mem_access", "guard/tg_checksum.c", "flip_back"),
        "((unsigned char *)guard)[sizeof *guard] = 0;",
    ),
}
# These need a resumable controller.
ACROSS_CALLS = {
    "a crash at a switch of plans": ("mem_access", "guard/tg_switch.c", "store_switched", _CRASH),
    "an index from the copy of the state": (
        *("index_bound", "guard/tg_deferred.c", "close_case"),
        "controller->guard.plan.u[controller->deferred.ahead.plan.start][0] = 0;",
    ),
}
FAULTS = [*SEEDED, *ACROSS_CALLS, "a function that is never called"]


@pytest.fixture(autouse=True)
def _frama_c():
    need([] if shutil.which("frama-c") else ["frama-c (Debian: frama-c-base)"])


def analyse(folder, parts):
    inputs = contents(folder, resources() / "runtime_c" / "proof"), Path(eva.__file__).read_text()
    covered = SEARCH, NOMINAL
    tools = "frama-c", "gcc"
    return remembered(lambda: eva.analyse(folder, parts), tools, parts, covered, inputs)


def unreached(checked):
    """For each function of the trusted C, how many of its blocks are not among the `checked`."""
    return Counter(
        f"{path.name}: {function}"
        for file, path in seeding.trusted_files(resources() / "runtime_c").items()
        for line, function in seeding.blocks(path.read_text()).items()
        if (file, line) not in checked
    )


def listed():
    text = (Path(__file__).parent / "unreached.txt").read_text()
    return Counter(re.findall(r"(?m)^tg_\S+: \w+$", text))


def test_there_is_no_alarm_and_each_block_is_reached(tmp_path):
    checked = set()
    for name, parts in projects.ANALYSED.items():
        seeding.probe(projects.write(name, tmp_path / name))
        analyses = analyse(tmp_path / name, parts)
        assert [(a.part, a.alarms) for a in analyses] == [(part, []) for part in parts], name
        checked.update(*(found.checked for found in analyses))
    assert unreached(checked) == listed()
    for file in seeding.trusted_files(resources() / "runtime_c"):
        assert file.endswith(".h") or any(file == place for place, _ in checked), file


def test_each_seeded_error_is_named_and_nothing_else(tmp_path, capsys):
    folder = projects.write("certifier", tmp_path)
    seeded = {
        (fault[0], seeding.seed(folder, *fault[2:]), fault[1]): name
        for name, fault in SEEDED.items()
    }
    assert main(["prove", str(folder)]) == 1
    named = set()
    for line in capsys.readouterr().out.splitlines():
        if not line.startswith(" "):
            part = line.partition(":")[0]
        elif not line.startswith(
            "  proof/"
        ):  # A broken precondition is also named where it stands.
            named.add((part, *line.strip().split(": ")[:2]))
    assert [name for alarm, name in seeded.items() if alarm not in named] == []
    assert {place for _, place, _ in named} == {place for _, place, _ in seeded}


def test_each_error_that_is_seeded_across_calls_is_named(tmp_path):
    folder = projects.write("default", tmp_path)
    seeded = {(seeding.seed(folder, *fault[1:]), fault[0]) for fault in ACROSS_CALLS.values()}
    (found,) = analyse(folder, ["frames"])
    assert {tuple(alarm.split(": ")[:2]) for alarm in found.alarms} == seeded


def test_a_function_that_is_never_called_is_noticed(tmp_path):
    folder = projects.write("default", tmp_path)
    seeding.probe(folder)
    before = unreached(analyse(folder, ["checksums"])[0].checked)
    replace_once(folder / "guard/tg_checksum.c", "   flip_back(guard,", "0&&flip_back(guard,")
    after = unreached(analyse(folder, ["checksums"])[0].checked)
    assert "tg_checksum.c: flip_back" in after.keys() - before.keys()
