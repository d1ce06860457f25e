"""A generated project in someone else's build."""

import importlib.util
import json
import os
import shutil
import sys
import sysconfig

import pytest

import tubegen as tg
from helpers import TESTS
from helpers.cross import BIN, arm, cmake_build, need, run
from tubegen._emission.render import resources

TWO_CONTROLLERS = """
#include "arm.h"
#include "arm_selftest.h"
#include "satellite.h"

static arm_controller first, second;
static satellite_controller other;

int main(void) {
    arm_real x[ARM_NX] = {0, 0};
    arm_result a, b;
    satellite_result c;
    x[ARM_X_angle] = 0.5;
    if (arm_selftest(&first) || arm_init(&first) || arm_init(&second) || satellite_init(&other))
        return 1;
    arm_step(&first, x, 0, &a);
    if (arm_step_index(&first) != 1 || arm_step_index(&second) != 0)
        return 2;
    satellite_act(&other, satellite_stored_plan(&other)->origin, &c);
    arm_step(&second, x, 0, &b);
    return a.status == ARM_OPTIMIZED && a.u[ARM_U_torque] == b.u[0] && c.guaranteed ? 0 : 3;
}
"""
ROOT = "cmake_minimum_required(VERSION 3.21)\nproject(firmware LANGUAGES {})\n"
LINK = "add_executable(main {})\ntarget_link_libraries(main arm::selftest satellite::satellite)\n"


@pytest.fixture(scope="module")
def projects(tmp_path_factory):
    """Generated in one place and moved to another, which has spaces in its path."""
    first = tmp_path_factory.mktemp("projects") / "first"
    tg.generate(arm(), first / "arm")
    tg.generate(tg.examples.satellite(), first / "satellite", precision="single")
    return first.rename(first.with_name("flight software"))


@pytest.mark.slow
def test_add_subdirectory_and_an_installed_package_serve_c_and_cpp(projects, tmp_path):
    need([] if shutil.which("c++") else ["a C++ compiler (Debian: g++)"])
    inside, outside, prefix = (tmp_path / name for name in ("in side", "out side", "pre fix"))
    inside.mkdir()
    (inside / "main.c").write_text(TWO_CONTROLLERS)
    added = "".join(f'add_subdirectory("{projects / n}" {n})\n' for n in ("arm", "satellite"))
    (inside / "CMakeLists.txt").write_text(ROOT.format("C") + added + LINK.format("main.c"))
    cmake_build(inside, inside / "build")
    run(inside / "build" / "main")
    run(BIN / "cmake", "--install", inside / "build", "--prefix", prefix)
    shutil.rmtree(inside)

    outside.mkdir()
    (outside / "main.cpp").write_text(TWO_CONTROLLERS)
    found = "find_package(arm REQUIRED)\nfind_package(satellite REQUIRED)\n"
    (outside / "CMakeLists.txt").write_text(ROOT.format("CXX") + found + LINK.format("main.cpp"))
    strict = "-DCMAKE_CXX_FLAGS=-std=c++11 -Wall -Wextra -pedantic -Werror"
    cmake_build(outside, outside / "build", f"-DCMAKE_PREFIX_PATH={prefix}", strict)
    run(outside / "build" / "main")


@pytest.fixture(scope="module")
def plain(projects, tmp_path_factory):
    """Links the plain file list with other sources, and runs the result."""
    folder, project = tmp_path_factory.mktemp("plain"), projects / "arm"
    sources = (project / "sources.txt").read_text().split()
    run("cc", "-std=c99", "-c", *(project / source for source in sources), cwd=folder)

    def link_and_run(*more, status):
        includes = "-I", project / "include", "-I", project / "selftest"
        objects = sorted(folder.glob("*.o"))
        run("cc", "-std=c99", *includes, *more, *objects, "-lm", "-o", folder / "main")
        return run(folder / "main", status=status)

    return link_and_run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "status"),
    [
        ("", 0),
        ("fesetround(FE_UPWARD);", 1),
        ("fesetround(FE_TOWARDZERO);", 1),
        ("arm_library_vectors[5].value *= 1 + 4e-15;", 2),
        ("scratch = 0;", 3),
        ("arm_step_vectors[7].u[0] += 1e-12;", 4),
        ("arm_box_tolerance[1] = -1e-3;", 5),
        ("arm_recorded_optimum.most_cost /= 1.02;", 6),
    ],
)
def test_the_self_test_names_the_part_that_fails(projects, plain, tmp_path, fault, status):
    folder = projects / "arm" / "selftest"
    (tmp_path / "main.c").write_text(
        '#include <fenv.h>\n#include <math.h>\n#include "arm_selftest.h"\n'
        '#define const\n#include "arm_vectors.c"\n'
        "static arm_controller c, *scratch = &c;\n"
        f"int main(void) {{ {fault} return arm_selftest(scratch); }}\n"
    )
    plain(tmp_path / "main.c", folder / "arm_selftest.c", status=status)


@pytest.mark.slow
def test_ctest_runs_the_self_test_and_python_loads_it_without_casadi(projects, tmp_path):
    folder = shutil.copytree(projects / "arm", tmp_path / "a copy")
    cmake_build(folder, folder / "build", "-DARM_PYTHON=ON")
    assert "100% tests passed" in run(BIN / "ctest", "--test-dir", folder / "build")
    script = (
        "import sys; sys.modules.update(casadi=None, scipy=None, tubegen=None, jinja2=None)\n"
        "import tubegen_bindings\n"
        "print(tubegen_bindings.load(sys.argv[1]).step([0.5, 0]).status)"
    )
    assert "OPTIMIZED" in run(sys.executable, "-c", script, folder)


@pytest.mark.slow
def test_generating_twice_gives_identical_bytes(projects, tmp_path):
    """The second time is in another process, with another cache and other hash seeds."""
    script = "import sys, tubegen, helpers.cross as c; tubegen.generate(c.arm(), sys.argv[1])"
    fresh = {"TUBEGEN_CACHE": str(tmp_path / "ca che"), "PYTHONHASHSEED": "7"}
    folder = tmp_path / "again"
    run(sys.executable, "-c", script, folder, env=os.environ | fresh, cwd=TESTS)

    def content(root):
        return {p.relative_to(root): p.read_bytes() for p in root.rglob("*") if p.is_file()}

    assert content(folder) == content(projects / "arm")
    report, manifest = (
        json.loads((folder / f"{n}.json").read_text()) for n in ("resources", "tubegen")
    )
    assert (report["hash"], report["target"]) == (manifest["hash"], None)
    assert report["hash"] in (folder / "resources.md").read_text()


@pytest.mark.slow
def test_cmake_regenerates_when_the_problem_changes(tmp_path):
    source, build = tmp_path / "my firmware", tmp_path / "my build"
    source.mkdir()
    (source / "start.txt").write_text("3")
    (source / "my tank.py").write_text(
        "import pathlib, tubegen as tg\n"
        "start = float(pathlib.Path(__file__).with_name('start.txt').read_text())\n"
        "problem = p = tg.Problem('tank', horizon=1)\n"
        "x, u = p.state('x', initial=start + 0), p.input('u')\n"
        "p.set_next(x + u); p.minimize(stage=u**2, terminal=x**2); p.set_feedback(Q=1, R=1)\n"
    )
    (source / "main.c").write_text(
        '#include "tank.h"\nstatic tank_controller c;\n'
        "int main(void) { tank_init(&c); return (int)tank_stored_plan(&c)->origin[0]; }\n"
    )
    (source / "CMakeLists.txt").write_text(
        ROOT.format("C") + "find_package(tubegen REQUIRED)\n"
        'tubegen_generate("my tank.py" tank PARTS fallback DEPENDS start.txt)\n'
        'add_subdirectory("${CMAKE_CURRENT_BINARY_DIR}/tank" tank-build)\n'
        "add_executable(main main.c)\ntarget_link_libraries(main tank::tank)\n"
    )
    program = shutil.which("tubegen", path=sysconfig.get_path("scripts"))
    where = f"-Dtubegen_DIR={resources() / 'runtime_c' / 'cmake'}"
    cmake_build(source, build, where, f"-DTUBEGEN_EXECUTABLE={program}")
    run(build / "main", status=3)
    assert "no work to do" in run(BIN / "cmake", "--build", build)
    for name, old, new, status in ("my tank.py", "+ 0", "+ 2", 5), ("start.txt", "3", "4", 6):
        (source / name).write_text((source / name).read_text().replace(old, new))
        run(BIN / "cmake", "--build", build)
        run(build / "main", status=status)
    (source / "my tank.py").write_text("raise ValueError('no such tank')")
    assert "no such tank" in run(BIN / "cmake", "--build", build, status=1)


@pytest.mark.slow
def test_a_damaged_build_tree_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("TUBEGEN_CACHE", str(tmp_path))
    tg.build(arm(), tuned=False)
    (damaged,) = tmp_path.glob("objects/*/joined.o")
    damaged.write_text("rule")
    shutil.rmtree(tmp_path / "controllers")
    assert tg.build(arm(), tuned=False).guaranteed


@pytest.mark.slow
def test_ziglang_serves_where_there_is_no_compiler(tmp_path, monkeypatch):
    need([] if importlib.util.find_spec("ziglang") else ["the Python package ziglang"])
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    controller = tg.build(arm())
    assert controller.step([0.5, 0]).status == tg.Status.OPTIMIZED
    assert b"GCC:" not in (controller.directory / "arm_python.so").read_bytes()

    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(tg.BuildError, match=r"no C compiler.*'compiler' extra"):
        tg.build(arm())
