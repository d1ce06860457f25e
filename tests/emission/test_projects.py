"""Generated folders, the cache, and the files that tubegen stores."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import cmake
import ninja
import numpy as np
import pytest

import tubegen as tg
import tubegen_bindings
from helpers import TESTS

STORED_PLAN = TESTS / "stored" / "plan-v1.json"


def tank(*, start=1.0, lower=0.2, bound=0.1, gain=1.0, goal=0.0, noise=1e-3, R=1.0, effort=0.1):
    p = tg.Problem("tank", horizon=4, dt=0.5)
    level = p.state("level", start, lower=lower, measurement_error=noise, unit="m")
    flow = p.input("flow", lower=-1, upper=1)
    p.set_ode(gain * flow + p.disturbance("rain", bound=bound), method="euler")
    p.minimize(stage=(level - p.parameter("goal", goal)) ** 2 + effort * flow**2)
    p.set_feedback(Q=1, R=R)
    return p


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def compile_for_python(folder):
    program, build = Path(cmake.CMAKE_BIN_DIR) / "cmake", folder / "build"
    options = ["-GNinja", f"-DCMAKE_MAKE_PROGRAM={Path(ninja.BIN_DIR) / 'ninja'}"]
    options += ["-DTANK_PYTHON=ON", "-DCMAKE_BUILD_TYPE=Debug"]
    subprocess.run([program, "-S", folder, "-B", build, *options], check=True)
    subprocess.run([program, "--build", build, "--target", "tank_python"], check=True)


@pytest.fixture
def project(tmp_path):
    return tg.generate(tank(), tmp_path / "out")


def test_generating_again_replaces_our_files_and_keeps_the_users(project, tmp_path):
    (project / "notes.txt").write_text("mine")
    (project / "planner" / "patch.c").write_text("mine")
    tg.generate(tank(lower=0.3), project, parts="fallback")
    expected = contents(tg.generate(tank(lower=0.3), tmp_path / "new", parts="fallback"))
    assert contents(project) == expected | {"notes.txt": b"mine", "planner/patch.c": b"mine"}


def test_unchanged_files_are_not_touched(project):
    header = project / "include" / "tank.h"
    os.utime(header, (1, 1))
    tg.generate(tank(lower=0.3), project)
    assert header.stat().st_mtime == 1


@pytest.mark.parametrize("path", ["CMakeLists.txt", "include/tank.h", "include", "tubegen.json"])
def test_a_file_that_is_not_ours_stops_generate_before_it_writes(path, tmp_path):
    (tmp_path / path).parent.mkdir(exist_ok=True)
    (tmp_path / path).write_text("mine")
    with pytest.raises(FileExistsError, match=path):
        tg.generate(tank(), tmp_path)
    assert contents(tmp_path) == {path: b"mine"}


def test_an_edited_file_stops_generate_before_it_writes(project):
    with (project / "include" / "tank.h").open("a") as header:
        header.write("/* mine */\n")
    before = contents(project)
    with pytest.raises(FileExistsError, match=r"tank\.h has been edited"):
        tg.generate(tank(lower=0.3), project)
    assert contents(project) == before


def test_generate_does_not_write_through_a_link(project, tmp_path):
    mission = project / "model" / "tank_mission.c"
    elsewhere = mission.rename(tmp_path / "kept.c")
    mission.symlink_to(elsewhere)
    before = elsewhere.read_bytes()
    with pytest.raises(FileExistsError, match=r"tank_mission\.c"):
        tg.generate(tank(lower=0.3), project)
    assert elsewhere.read_bytes() == before


def test_a_problem_without_a_plan_leaves_the_folder_alone(project):
    before = contents(project)
    with pytest.raises(tg.NoValidPlan, match="level"):
        tg.generate(tank(lower=5), project)
    assert contents(project) == before


def test_a_moved_project_builds_and_is_never_loaded_stale(project, tmp_path):
    assert not any(
        str(place).encode() in content
        for content in contents(project).values()
        for place in (tmp_path, Path(tg.__file__).parents[2], os.environ["TUBEGEN_CACHE"])
    )
    moved = project.rename(tmp_path / "moved here")
    with pytest.raises(FileNotFoundError, match="-DTANK_PYTHON=ON"):
        tubegen_bindings.load(moved)
    compile_for_python(moved)
    old = tubegen_bindings.load(moved)
    assert old.step([1.0]).guaranteed
    pickled = pickle.dumps(old)

    tg.generate(tank(lower=0.3), moved)
    with pytest.raises(ValueError, match="build it again"):
        tubegen_bindings.load(moved)
    compile_for_python(moved)
    assert tubegen_bindings.load(moved).data.lower[1, 0] == 0.3
    old.reset()
    assert old.data.lower[1, 0] == 0.2
    with pytest.raises(ValueError, match="has been rebuilt"):
        pickle.loads(pickled)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"start": 1.1},
        {"lower": 0.3},
        {"bound": 0.11},
        {"goal": 0.5},
        {"noise": 2e-3},
        {"R": 2.0},
        {"gain": 1 + 1e-9},
        {"effort": 0.2},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_changed_problem_never_gets_the_old_library(change):
    old, new = tg.build(tank(), tuned=False), tg.build(tank(**change), tuned=False)
    assert not np.array_equal(old.plan.y_lower, new.plan.y_lower)


def test_editing_a_problem_changes_the_next_build_and_not_the_last():
    p = tank()
    first = tg.build(p, tuned=False)
    p.set_feedback(Q=1, R=2.0)
    assert not np.array_equal(tg.build(p, tuned=False).plan.K, first.plan.K)
    np.testing.assert_array_equal(tg.build(tank(), tuned=False).plan.K, first.plan.K)


def test_the_same_problem_is_built_once_and_gives_separate_controllers():
    one = tg.build(tank(), tuned=False)
    stamp = (one.directory / "tank_python.so").stat().st_mtime_ns
    one.act([1.0])
    other = tg.build(tank(), tuned=False)
    assert (other.directory / "tank_python.so").stat().st_mtime_ns == stamp
    assert (one.step_index, other.step_index) == (1, 0)


@pytest.mark.parametrize("path", ["tank_python.so", "tubegen.json", "model/tank_mission.c"])
def test_a_damaged_cache_entry_is_made_again(path, tmp_path):
    p = tank(goal=len(path) / 100)  # an entry of its own
    before = contents(tg.generate(p, tmp_path / "before"))
    damaged = tg.build(p, tuned=False).directory / path
    half = damaged.read_bytes()[:200]
    damaged.unlink()  # Cutting a library that is loaded would crash this process.
    damaged.write_bytes(half)
    assert tg.build(p, tuned=False).step([1.0]).guaranteed
    assert contents(tg.generate(p, tmp_path / "after")) == before


@pytest.mark.slow
def test_processes_can_build_at_once(tmp_path):
    script = (
        "import sys, tubegen, test_projects\n"
        "p = test_projects.tank(lower=float(sys.argv[1]))\n"
        "print(tubegen.build(p, tuned=False).data.lower[1, 0])"
    )
    environment = os.environ | {"TUBEGEN_CACHE": str(tmp_path / "cache with spaces")}
    environment["PYTHONPATH"] = str(TESTS)
    limits = ["0.2", "0.2", "0.3"]
    options = {"cwd": Path(__file__).parent, "env": environment, "stdout": subprocess.PIPE}
    builds = [subprocess.Popen([sys.executable, "-c", script, v], **options) for v in limits]
    assert [build.communicate()[0].decode().strip() for build in builds] == limits


def test_a_compiler_failure_shows_the_compilers_message(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("CFLAGS", "-Dtank_real=no_such_type_t+")
        with pytest.raises(tg.BuildError, match=r"(?s)error.*no_such_type_t"):
            tg.build(tank(), tuned=False)
        patch.setenv("CC", "no-such-compiler")
        with pytest.raises(tg.BuildError, match="no-such-compiler"):
            tg.build(tank(), tuned=False)
    assert tg.build(tank(), tuned=False).guaranteed


def edited(source, target, edit):
    content = json.loads(source.read_text())
    edit(content)
    target.write_text(json.dumps(content))
    return target


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.update(version=7), "version 7.* upgrade tubegen"),
        (lambda m: m.update(format="other"), "not a tubegen-controller file"),
        (lambda m: m.pop("signature"), "'signature' is missing"),
        (lambda m: m["options"].update(precision="quad"), "unknown precision 'quad'"),
        (lambda m: m["options"].update(precision="single"), "does not match its manifest"),
        (lambda m: m["signature"].update(horizon=5), "does not match its manifest"),
        (lambda m: m["signature"].update(horizon="4"), "'horizon' must be of type int"),
        (lambda m: m["signature"].update(dt=np.nan), "'dt' is nan"),
        (lambda m: m["signature"].update(name="../tank"), "not a controller's name"),
        (lambda m: m["signature"]["limits"].reverse(), "limits do not start with the states"),
    ],
)
def test_a_manifest_that_does_not_fit_is_refused(edit, message, tmp_path):
    folder = shutil.copytree(tg.build(tank(), tuned=False).directory, tmp_path / "copy")
    edited(folder / "tubegen.json", folder / "tubegen.json", edit)
    with pytest.raises(ValueError, match=message):
        tg.load(folder)


def test_a_plan_is_saved_without_loss_even_if_it_is_unbounded(tmp_path):
    controller = tg.build(tank(), tuned=False)
    for plan in (controller.plan, controller.certify([1], [0, np.inf, 0], start=1).plan):
        plan.save(tmp_path / "plan.json")
        np.testing.assert_equal(asdict(tg.Plan.load(tmp_path / "plan.json")), asdict(plan))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plan_of_format_version_1_still_loads_and_certifies(encoding, tmp_path):
    (tmp_path / "plan.json").write_text(STORED_PLAN.read_text(), encoding=encoding)
    plan = tg.Plan.load(tmp_path / "plan.json")
    verdict = tg.build(tank(), tuned=False).offer(plan.origin, plan.u, plan.x, gains=plan.K)
    assert verdict.valid
    assert verdict.plan.cost == pytest.approx(plan.cost)
    np.testing.assert_allclose(verdict.plan.y_lower, plan.y_lower, atol=1e-9)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda p: p.update(version=4), "version 4.* upgrade tubegen"),
        (lambda p: p.pop("version"), "format version is None"),
        (lambda p: p.pop("K"), "'K' is missing"),
        (lambda p: p.update(start=0.5), "'start' must be of type int"),
        (lambda p: p.update(cost="1"), "'cost' must be of type float"),
        (lambda p: p.update(origin=[None]), "'origin' must hold numbers"),
        (lambda p: p.update(origin=[np.nan]), "'origin' holds NaN"),
        (lambda p: p["u"][1].append(0), "'u' must hold numbers, in rows of equal length"),
        (lambda p: p["x_upper"].pop(), r"'x_upper' has shape \(4, 1\)"),
    ],
)
def test_a_damaged_plan_is_refused_by_name(edit, message, tmp_path):
    with pytest.raises(ValueError, match=rf"plan\.json.*{message}"):
        tg.Plan.load(edited(STORED_PLAN, tmp_path / "plan.json", edit))


@pytest.mark.parametrize("text", ["", "[]", '{"format": "tubegen-pl', '{"u": 1, "u": 2}'])
def test_a_file_that_is_no_plan_is_refused(text, tmp_path):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(ValueError, match=r"plan\.json is not"):
        tg.Plan.load(tmp_path / "plan.json")
