"""What depends on what in the C, and what the planner cannot do, as docs/architecture.md has it."""

import graphlib
import os
import posixpath
import re
import shutil
import subprocess

import pytest

from helpers import TESTS
from helpers.cross import need
from proofs import projects, seeding
from tubegen import _variants

RUNTIME = TESTS.parent / "runtime_c"
FILES = {
    f"{folder}/{path.name}": path.read_text()
    for folder in _variants.CONTROLLER_FOLDERS
    for path in (RUNTIME / folder).glob("*.[ch]")
}
_FUNCTION = re.compile(r"(?ms)^([A-Za-z_][^\n;{}()=]*[ *])(\w+)\([^;{}]*\) \{$(.*?)^\}")
_MACRO = re.compile(r"(?m)^#define (tg_\w+)\(((?:.*\\\n)*.*)")


def includes(files):
    def of(path):
        lines = re.findall(r'(?m)^#include "(.*)"', files[path])
        return {posixpath.normpath(f"{posixpath.dirname(path)}/{line}") for line in lines}

    return {path: of(path) & files.keys() for path in files}


def closure(graph, start):
    found, new = set(), set(start)
    while new:
        found |= new
        new = {used for one in new for used in graph.get(one, ())} - found
    return found


def calls(files):
    """The C files that each one calls, directly or through a header's functions and macros."""

    def named(text):
        return set(re.findall(r"\b(tg_\w+)\(", re.sub(r"(?s)/\*.*?\*/", "", text)))

    inline, homes, direct = {}, {}, {}
    for path, text in files.items():
        for kind, name, body in _FUNCTION.findall(text):
            if path.endswith(".h"):
                inline.setdefault(name, set()).update(named(body))
                continue
            direct.setdefault(path, set()).update(named(body))
            if not re.match(r"static|TG_", kind):
                homes.setdefault(name, set()).add(path)
        for name, body in _MACRO.findall(text):
            inline.setdefault(name, set()).update(named(body))
    return {
        path: {
            h
            for f in closure(inline, used)
            if path not in homes.get(f, ())
            for h in homes.get(f, ())
        }
        for path, used in direct.items()
    }


def circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize("graph", [includes, calls])
def test_there_is_no_circle_of_files(graph):
    assert sum(map(len, graph(FILES).values())) > 100
    assert circle(graph(FILES)) == []


def test_a_circle_through_a_header_is_found():
    files = {
        "a.c": "void tg_a(void) {\n    tg_b();\n}\n",
        "b.c": "void tg_b(void) {\n    tg_between();\n}\n",
        "b.h": "static inline void tg_between(void) {\n    tg_a();\n}\n",
    }
    assert set(circle(calls(files))) == {"a.c", "b.c"}


@pytest.mark.parametrize(("folder", "below"), [("arith", set()), ("reach", {"arith"})])
@pytest.mark.parametrize("graph", [includes, calls])
def test_the_certifier_stands_alone(graph, folder, below):
    used = {u for path, each in graph(FILES).items() if path.startswith(folder) for u in each}
    assert {path.split("/")[0] for path in used} <= {"include", folder, *below}


def test_the_planner_sees_only_the_guards_view_and_its_requests():
    planner = [path for path in FILES if path.startswith("planner/")]
    seen = closure(includes(FILES), planner)
    assert not seen & {"include/tg_api.h", "include/tg_private.h"}
    assert {path for path in seen if path.startswith("guard/")} == {
        f"guard/tg_{stem}.h" for stem in ("view", "state", "submit", "ahead", "monitor_settings")
    }
    called = {used for path in planner for used in calls(FILES).get(path, ())}
    # From the window it takes only tg_slide_plan, which is given a plan and nothing else.
    assert {path for path in called if path.startswith("guard/")} == {
        "guard/tg_submit.c",
        "guard/tg_ahead.c",
        "guard/tg_window.c",
    }


def compiled(folder, path):
    need([] if shutil.which("gcc") else ["gcc"])
    flags = "-std=c99", "-Werror", "-Wcast-qual", "-fsyntax-only", "-Iinclude"
    plain = {**os.environ, "LC_ALL": "C"}
    return subprocess.run(
        ["gcc", *flags, path], cwd=folder, env=plain, capture_output=True, text=True, check=False
    )


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return projects.write("window", tmp_path_factory.mktemp("project"))


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("context->planner->candidate.start = 0;", None),
        ("context->guard->certified = 1;", "read-only"),
        ("context->guard->plan = context->planner->candidate;", "read-only"),
        ("tg_slide_plan(&context->guard->plan, 1);", "discards 'const'"),
        ("((tg_guard *)context->guard)->certified = 1;", "discards 'const'"),
        ("context->adopter->controller->guard.certified = 1;", "incomplete"),
        ("(void)sizeof(tg_controller);", "undeclared"),
    ],
)
def test_the_compiler_refuses_the_planner_a_write_to_the_guard(project, code, error, tmp_path):
    folder = shutil.copytree(project, tmp_path / "copy")
    seeding.seed(folder, "planner/tg_replan.c", "tg_seek_plan", code)
    done = compiled(folder, "planner/tg_replan.c")
    assert done.returncode == (error is not None), done.stderr
    assert (error or "") in done.stderr


def test_a_stand_in_refuses_to_compile_where_its_feature_is_needed(tmp_path):
    folder = projects.write("endless", tmp_path)
    stand_ins = [path for path in FILES if re.match(r"(reach|guard)/tg_no_", path)]
    stand_ins += ["reach/tg_step_whole.c", "guard/tg_init_fallback.c"]
    stand_ins += ["guard/tg_scope_mission.c", "guard/tg_scope_window.c"]
    for path in stand_ins:
        assert not (folder / path).exists()
        (folder / path).write_text(FILES[path])
        assert "_fits' is negative" in compiled(folder, path).stderr, path


def test_the_table_of_variants_names_only_files_and_features_that_exist():
    rows = {*_variants._TABLE, *_variants.SEARCH, *_variants.NOMINAL}
    assert rows - {*FILES, *_variants.CONTROLLER_FOLDERS} == set()
    needs = {need.lstrip("!") for row in _variants._TABLE.values() for need in row.needs.split()}
    assert needs == set(_variants.features({"NX": 1, "NM": 1}))
