"""A controller as NAME.c and NAME.h, and a project in a build that takes every C file."""

import itertools
import re
import shutil

import pytest

import tubegen as tg
from helpers import TESTS
from helpers.cross import arm, need, run
from project.test_c_layers import closure, includes
from proofs.projects import PROJECTS, write
from tubegen._cli import main
from tubegen._emission.options import Options
from tubegen._emission.project import read_project, write_changed
from tubegen._emission.render import runtime_files
from tubegen._emission.single_file import single_file
from tubegen._targets import eva
from tubegen._variants import CONTROLLER_FOLDERS

FOLDERS = *CONTROLLER_FOLDERS, "selftest"
RUNTIME = {
    path: re.sub(r"(?s)/\*.*?\*/", "", text)
    for folder in FOLDERS
    for path, text in runtime_files(folder, "tg").items()
    if path != "selftest/tg_selftest_main.c"
}
STRICT = "-std=c99 -Wall -Wextra -Wconversion -Wshadow -Wundef -Wvla -pedantic -Werror"
DEFINITION = re.compile(r"(?m)^# *define (\w+)((?:.*\\\n)*.*)")
PRIVATE = r"(?m)^(?:static|TG_\w*(?:KERNEL|COLD|NOINLINE)) [^=(;]*?\b(\w+) ?[(\[=;]|^\} (\w+);"
# No controller has two files of one row.
ALTERNATIVES = [
    {"reach/tg_narrow.c", "reach/tg_wide.c"},
    {"reach/tg_step_ode.c", "reach/tg_step_stages.c"},
    {"reach/tg_step_ode.c", "reach/tg_lagrange.c"},
    {"guard/tg_offer.c", "guard/tg_recede.c"},
]


def leaks(files):
    """Each macro that a source would meet in a single file, but not when it is compiled alone."""
    graph, found = includes(files), set()
    macros = {path: DEFINITION.findall(text) for path, text in files.items()}
    code = {path: set(re.findall(r"\w+", DEFINITION.sub("", text))) for path, text in files.items()}
    for path in (path for path in files if path.endswith(".c")):
        seen = closure(graph, [path])
        bodies = {}
        for name, body in (macro for one in seen for macro in macros[one]):
            bodies.setdefault(name, set()).update(re.findall(r"\w+", body))
        words = closure(bodies, set().union(*(code[one] for one in seen))) | bodies.keys()
        foreign = {name for other in files.keys() - seen for name, _ in macros[other]}
        found |= {(path, macro) for macro in words & foreign}
    return found


def test_no_file_of_the_runtime_names_a_macro_that_it_does_not_include():
    assert leaks(RUNTIME) == set()
    seeded = {"arith/a.c": "#define tg_is_ready(guard) true\n"}
    assert ("guard/tg_act.c", "tg_is_ready") in leaks(RUNTIME | seeded)


def test_no_two_files_of_a_controller_share_a_private_name():
    names = {path: set(map("".join, re.findall(PRIVATE, text))) for path, text in RUNTIME.items()}
    sharing = [{a, b} for a, b in itertools.combinations(names, 2) if names[a] & names[b]]
    assert [pair for pair in sharing if pair not in ALTERNATIVES] == []
    assert all(pair in sharing for pair in ALTERNATIVES)


def joined(name, options, files):
    """For a project with no first plan, and so no recorded flight."""
    files = files | runtime_files("selftest", name)
    files[f"selftest/{name}_vectors.c"] = f'#include "{name}_vectors.h"\n'
    if not options.has_optimiser:
        del files[f"selftest/{name}_selftest_filter.c"]
    return single_file(name, options, files)


@pytest.mark.parametrize("variant", PROJECTS)
def test_each_variant_compiles_without_a_warning_and_is_analysed_as_its_project(variant, tmp_path):
    project = write(variant, tmp_path / "project")
    write_changed(tmp_path / "one", joined("tg", PROJECTS[variant][1], read_project(project)))
    for compiler in filter(shutil.which, ["cc", "clang-19"]):
        run(compiler, *STRICT.split(), "-fsyntax-only", tmp_path / "one" / "tg.c")
    name, sources, sections = eva._read(tmp_path / "one")
    _, listed, files = eva._read(project)
    assert (name, sources) == ("tg", listed)
    code = [path for path in sections if path[-2] == "." and not path.startswith("selftest/")]
    assert [path for path in code if sections[path] != files[path]] == []


@pytest.mark.parametrize("name", ["end", "act_open", "combine", "make_standing", "dynamics"])
def test_a_name_that_meets_a_private_one_compiles(name, tmp_path):
    from emission.test_names import problem, sources

    write_changed(tmp_path, joined(name, Options(), sources(problem(name))))
    run("cc", "-Werror", "-fsyntax-only", tmp_path / f"{name}.c")


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sketch") / "src"
    tg.generate(arm(), folder, single_file=True)
    tg.generate(arm("leg"), folder, single_file=True, precision="single", parts="fallback")
    return folder


@pytest.fixture
def folder(generated, tmp_path):
    return shutil.copytree(generated, tmp_path / "src")


SKETCH = """
#include "{}"
#include "{}"
static arm_controller first;
static leg_controller second;
int loop() {{
    const arm_real x[ARM_NM] = {{0.5, 0}};
    const leg_real y[LEG_NM] = {{0.5F, 0}};
    arm_result a;
    leg_result b;
    if (arm_selftest(&first) || arm_selftest_filter(&first) || leg_selftest(&second)) return 1;
    if (arm_init(&first) || leg_init(&second)) return 2;
    if (arm_step(&first, x, 0, &a) || leg_act(&second, y, &b)) return 3;
    return a.status == ARM_OPTIMIZED && a.guaranteed && b.guaranteed ? 42 : 4;
}}
"""


def run_sketch(folder, *headers):
    """As Arduino builds: every C file, no include path, and the core's main from an archive."""
    need([] if shutil.which("c++") else ["a C++ compiler (Debian: g++)"])
    (folder / "core.cpp").write_text("int loop();\nint main() { return loop(); }\n")
    (folder / "sketch.cpp").write_text(SKETCH.format(*headers))
    run("c++", "-Wall", "-pedantic", "-Werror", "-c", "core.cpp", "sketch.cpp", cwd=folder)
    run("ar", "rc", "core.a", "core.o", cwd=folder)
    (folder / "core.o").unlink()
    run("cc", "-c", *sorted(folder.glob("src/**/*.c")), cwd=folder)
    run("c++", *sorted(folder.glob("*.o")), "core.a", "-o", "firmware", cwd=folder)
    run(folder / "firmware", status=42)


def test_two_share_a_folder_and_a_sketch(folder):
    assert sorted(path.name for path in folder.iterdir()) == ["arm.c", "arm.h", "leg.c", "leg.h"]
    assert all(path.read_bytes().isascii() for path in folder.iterdir())
    run_sketch(folder.parent, "src/arm.h", "src/leg.h")


@pytest.mark.slow
def test_a_project_replaces_neither_the_main_nor_the_start_up_of_a_sketch(tmp_path):
    tg.generate(arm(), tmp_path / "src/arm")
    tg.generate(arm("leg"), tmp_path / "src/leg", precision="single", parts="fallback")
    shutil.copy(TESTS.parent / "runtime_c/targets/mps2.c", tmp_path / "src")
    run_sketch(tmp_path, *(f"src/{n}/selftest/{n}_selftest.h" for n in ("arm", "leg")))
    assert "Reset_Handler" not in run("nm", tmp_path / "firmware")


def test_generating_again_keeps_what_is_not_ours(folder):
    def again(problem=None):
        options = {"precision": "single", "parts": "fallback"}
        tg.generate(problem or arm("leg"), folder, single_file=True, **options)

    source, first = folder / "leg.c", (folder / "leg.c").read_bytes()
    source.write_bytes(first.replace(b"\n", b"\r\n"))
    again()
    assert source.read_bytes() == first
    for content, why in (first + b"int mine;\n", "has been edited"), (b"", "was not written by"):
        source.write_bytes(content)
        with pytest.raises(FileExistsError, match=why):
            again()
        assert source.read_bytes() == content


def test_it_is_not_written_beside_the_same_project(tmp_path):
    options = {"precision": "single", "parts": "fallback"}
    tg.generate(arm("leg"), tmp_path, **options)
    with pytest.raises(FileExistsError, match="holds the project of leg"):
        tg.generate(arm("leg"), tmp_path, single_file=True, **options)
    assert not (tmp_path / "leg.c").exists()


def test_a_file_for_the_folder_and_a_cpp_compiler_are_refused(folder):
    with pytest.raises(tg.ProblemError, match=r"give the folder for arm\.c"):
        tg.generate(arm(), folder / "new.c", single_file=True)
    assert "Compile this file as C" in run("cc", "-E", "-D__cplusplus", folder / "leg.c", status=1)


def test_the_command_audits_a_folder_or_a_file(folder, capsys):
    (plant := folder.parent / "p.py").write_text(
        "from helpers.cross import arm\nproblem = arm('leg')"
    )
    for place in folder, folder / "leg.c", folder / "leg.h":
        assert main(["audit", str(plant), str(place)]) == 0
    assert "ok  the linked controller" in capsys.readouterr().out
    assert main(["audit", str(plant), str(folder / "arm.c")]) == 1
    assert "the project's name is arm" in capsys.readouterr().out
    assert main(["prove", str(folder)]) == 2
    assert "holds several controllers" in capsys.readouterr().err


def section(path):
    return rf"(?s)/\* ==== {path} ==== \*/\n.*?(?=/\* ==== |\Z)"


TUNING, TUBE = section("reach/arm_tuning.h"), section("reach/arm_tube.c")
# Each: the file, what is replaced and by what, and what the audit must say.
EDITS = {
    "a test": ("c", r"<= ARM_HUGE;", "<= ARM_INF;", "arith/arm_real.h differs"),
    "a limit": ("c", r"(upper_0\[1\] = \{)[^}]*", r"\g<1>1.5", "limit"),
    "a size": ("h", r"define ARM_N 8", "define ARM_N 7", "N"),
    "a weight of the witness": ("c", r'"0x1/0x1"', '"0x3/0x1"', "weight"),
    "a macro before all": (
        "c",
        r'#include "arm.h"\n',
        r"\g<0>#define fabs(a) (a)\n",
        "define fabs",
    ),
    "a macro in the header": ("h", r"// The contract", r"#define double float\n\g<0>", "define"),
    "code in the report": ("c", r"// # Resources", "int a; //", "int a;"),
    "a comment that takes the next line": ("c", r'\n#include "arm.h"', r" ??/\g<0>", "not as"),
    "an include that is live": ("c", r'// (#include "../reach/arm_tape.h")', r"\1", "another file"),
    "a header that is missing": ("c", TUNING, "", "needs reach/arm_tuning.h"),
    "a header that comes late": ("c", f"({TUNING[4:]})(.*)", r"\2\n\1", "needs reach/arm_tuning.h"),
    "a source that is missing": ("c", TUBE, "", "reach/arm_tube.c is missing"),
    "a source twice": ("c", TUBE, r"\g<0>\g<0>", "does not belong there"),
    "a foreign section": ("c", r"\Z", "\n/* ==== mine/a.c ==== */\nint a;\n", "mine/a.c does not"),
    "no self-test": ("c", section("selftest/arm_selftest.c"), "", "arm_selftest.c is missing"),
    "another release": ("h", r"from tubegen \S+\.", "from tubegen 0.0.1.", "different releases"),
    "a later format": ("c", r"single-file 1", "single-file 2", "does not begin as this release"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_the_audit_finds_an_edit(folder, edit):
    suffix, old, new, message = EDITS[edit]
    path = folder / f"arm.{suffix}"
    text, count = re.subn(old, new, path.read_text(), count=1, flags=re.DOTALL)
    assert count == 1
    path.write_text(text)
    assert message in "\n".join(tg.audit(arm(), folder).differences)


@pytest.mark.slow
def test_prove_finds_a_seeded_error_and_no_other(folder):
    need([] if shutil.which("frama-c") else ["frama-c (Debian: frama-c-base)"])
    source = folder / "leg.c"
    assert [found.alarms for found in eva.analyse(source)] == [[], []]
    start = "leg_error leg_acknowledge(leg_controller *controller) {\n"
    source.write_text(source.read_text().replace(start, f"{start}controller->guard.step = 0;\n"))
    (alarm,) = eva.analyse(source, ["supervisor"])[0].alarms
    assert alarm.startswith("guard/leg_status.c:") and "mem_access" in alarm
