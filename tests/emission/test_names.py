"""Users' names and units end up in C. Each must compile, or be refused."""

import re
import subprocess

import pytest

import tubegen as tg
from tubegen._design.workbench import blank_design
from tubegen._emission.library import _joined
from tubegen._emission.options import Options
from tubegen._emission.project import write_changed
from tubegen._emission.sources import Sources
from tubegen._symbolic.freeze import freeze

HEADERS = """assert ctype errno fenv float inttypes limits locale math pthread semaphore setjmp
    signal stdarg stdbool stddef stdint stdio stdlib string time wchar"""
INCLUDES = "".join(f"#include <{header}.h>\n" for header in HEADERS.split())


def problem(name, items=("x",), units=("",)):
    p = tg.Problem(name, horizon=2, dt=1)
    states = [p.state(item, 0, unit=unit) for item, unit in zip(items, units, strict=True)]
    u = p.input("u")
    p.set_ode([u * x for x in states])
    return p


def sources(p):
    """All the C of a project, without the search for a first plan."""
    model = freeze(p)
    made = Sources(model, Options())
    return made.structure | made.mission(blank_design(model))


def cc(*arguments, folder=None, text=None):
    done = subprocess.run(
        ["cc", *arguments], cwd=folder, input=text, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def compile_all(p, folder, program=""):
    files = sources(p)
    units = [*files["sources.txt"].split(), f"host/{p.name}_host.c"]
    user = f'{INCLUDES}#include "{p.name}.h"\n{program}'
    write_changed(folder, files | {"user.c": user, "joined.c": _joined(units)})
    check = "-fsyntax-only", "-std=gnu99", "-Wall", "-Werror", "-Iinclude", "user.c"
    cc(*check, "joined.c", folder=folder)


@pytest.mark.parametrize(
    "name", ["", "2nd", "a b", "a-b", "x\n", "ω", "_x", "a__b", "x" * 49, "int", "class", "jac", 7]
)
def test_a_name_that_c_cpp_or_casadi_cannot_take_is_refused(name):
    for use in (lambda: tg.Problem(name, 2), lambda: problem("plant").parameter(name, 0)):
        with pytest.raises(tg.ProblemError, match=re.escape(repr(name))):
            use()


@pytest.mark.parametrize("name", ["math", "Time", "../up", "pump_", "test", "m", "VERSION", "fp"])
def test_a_problem_name_that_is_taken_as_a_file_target_or_prefix_is_refused(name):
    with pytest.raises(tg.ProblemError, match=f"problem name '{name}'"):
        tg.Problem(name, 2)


@pytest.mark.slow
def test_every_prefix_that_makes_one_identifier_equal_another_compiles_or_is_refused(tmp_path):
    ours = "".join(text for path, text in sources(problem("tg")).items() if path[-2] == ".")
    suffixes = tuple(set(re.findall(r"\b(?:tg|TG)(_\w+)", ours)))
    library = cc("-std=gnu99", "-E", "-dD", "-P", "-x", "c", "-", text=INCLUDES)
    private = r"(?:static|_KERNEL|_COLD|_NOINLINE) [^=(;]*?(\w+) ?[(\[=]"
    others = re.findall(r"\b[A-Za-z]\w+", library) + re.findall(private, ours)
    prefixes = {
        word.removesuffix(suffix).lower()
        for word in set(others)
        if word.endswith(suffixes) and not word.startswith("tg_")
        for suffix in suffixes
        if word.endswith(suffix)
    }
    assert "fp" in prefixes  # FP_ZERO
    for prefix in sorted(prefixes):
        try:
            p = problem(prefix)
        except tg.ProblemError:
            continue
        compile_all(p, tmp_path / prefix)


@pytest.mark.parametrize("name", ["tg", "FTMS", "tg_real", "dynamics", "lower", "n" * 48])
def test_awkward_problem_names_compile(name, tmp_path):
    compile_all(problem(name), tmp_path)


def test_items_may_be_named_like_macros_and_units_stay_in_their_comments(tmp_path):
    items = ["NULL", "INFINITY", "errno", "N", "NONE", "tg_real", "sin", "I", "a0", "X", "x"]
    units = ["*/ oops", "/* x", "a\noops", "a\\", "??/", "*\\\n/ oops", "*??/\n/", "°C", "\0\r"]
    units += ["{{ 1 / 0 }}", "x" * 79 + "*/ oops"]
    checks = "".join(
        f"typedef char at_{i}[PLANT_X_{item} == {i} ? 1 : -1];\n" for i, item in enumerate(items)
    )
    compile_all(problem("plant", items, units), tmp_path, checks)
    code = cc("-std=c99", "-E", "-Iinclude", "user.c", folder=tmp_path)
    assert "oops" not in code
