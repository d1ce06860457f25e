"""The check of MC/DC, on a repository of one function."""

import shutil
import sys

import pytest

from helpers import TESTS
from helpers.cross import need, run

pytestmark = pytest.mark.slow

_BOTH = "int both(int a, int b) {\n    return (a > 0) && (b > 0);\n}\n"
_TESTS = "int both(int, int);\nint main(void) {{ return {} != 1; }}\n"
_SOUND = {
    "runtime_c/reach/tg_both.c": _BOTH,
    "runtime_c/guard/tg_one.c": "int one(void) {\n    return 1;\n}\n",
    "tests/c/test_both.c": _TESTS.format("both(1, 1) + both(0, 1) + both(1, 0)"),
    "tests/c/unreached.txt": "",
}
_UNTESTED = {"tests/c/test_both.c": _TESTS.format("both(1, 1) + both(0, 1)")}

# Each: the files that differ, and what the check must then say.
FAULTS = {
    "a test left out": (_UNTESTED, "not covered, line   2: tg_both.c: (b > 0)"),
    "a condition that takes both values, but never decides": (
        {
            "runtime_c/reach/tg_both.c": _BOTH.replace("&& (b > 0)", "&& ((b > 0) || (a > 1))"),
            "tests/c/test_both.c": _TESTS.format("both(1, 1) * both(2, 0) + both(0, 1)"),
        },
        "not covered, line   2: tg_both.c: (b > 0)",
    ),
    "a listed condition that is gone": (
        {"tests/c/unreached.txt": "tg_both.c: (c > 0)\n"},
        "listed, but gone: tg_both.c: (c > 0)",
    ),
    "a file that no test builds": (
        {"runtime_c/guard/tg_other.c": _BOTH},
        "in no variant: tg_other.c",
    ),
}


def check(folder, files, status):
    need([] if shutil.which("clang-19") else ["clang-19 (Debian: clang-19)"])
    sources = ";".join(str(folder / name) for name in _SOUND if name.startswith("runtime_c"))
    suites = {"build/tests/c/suites.txt": f"only|both|{sources}\n"}
    script = {".ci/mcdc": (TESTS.parent / ".ci" / "mcdc").read_text()}
    for name, text in (_SOUND | suites | script | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return run(sys.executable, folder / ".ci" / "mcdc", folder / "build", status=status)


def test_covered_and_listed_conditions_pass(tmp_path):
    assert check(tmp_path / "a", {}, 0) == "MC/DC: 2 of 2 conditions\n"
    listed = _UNTESTED | {"tests/c/unreached.txt": "tg_both.c: (b > 0)\n"}
    assert check(tmp_path / "b", listed, 0) == "MC/DC: 1 of 2 conditions\n"


@pytest.mark.parametrize("fault", FAULTS)
def test_a_gap_fails(fault, tmp_path):
    files, message = FAULTS[fault]
    assert message in check(tmp_path, files, 1)
