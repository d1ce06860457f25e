"""Programs written for a release keep working, and what it stored still opens."""

import copy
import json
import pickle
import shutil
import tarfile

import numpy as np
import pytest

import tubegen as tg
from helpers import TESTS
from helpers.compiling import compiler_command
from helpers.cross import cmake_build, run
from stored.record import interface, problem

pytestmark = pytest.mark.parametrize(
    "release", sorted(p.parent for p in TESTS.glob("stored/*/interface.json")), ids=lambda p: p.name
)


def unpacked(release, folder):
    with tarfile.open(release / "project.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "tank"


def test_every_name_argument_and_flag_is_still_there(release):
    now, then = interface(), json.loads((release / "interface.json").read_text())
    assert len(then) > 250
    assert sorted(then.keys() - now.keys()) == []
    for name, old in then.items():
        if not isinstance(old, list):
            assert now[name] == old, name
            continue
        positional = [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
        assert now[name][: len(positional)] == positional, name
        assert [argument for argument in old if argument not in now[name]] == [], name
        assert [new for new in now[name] if new not in old and new[2] is None] == [], name


def test_a_c_program_works_with_its_own_project_and_with_one_generated_over_it(release, tmp_path):
    project = unpacked(release, tmp_path)

    def check():
        sources = [project / path for path in (project / "sources.txt").read_text().split()]
        sources += [project / "selftest" / f"tank_{part}.c" for part in ("selftest", "vectors")]
        flags = ["-std=c99", "-Wall", "-Wextra", "-Werror"]
        flags += [f"-I{project / folder}" for folder in ("include", "selftest")]
        program = [release / "program.c", *sources, "-o", tmp_path / "program", "-lm"]
        run(*compiler_command(tuned=False), *flags, *program)
        run(tmp_path / "program")

    check()
    tg.generate(problem(), project)
    fresh = tg.generate(problem(), tmp_path / "fresh")
    names = [sorted(p.relative_to(f) for p in f.rglob("*")) for f in (project, fresh)]
    assert names[0] == names[1]
    check()


def test_a_stored_library_flies_and_has_an_alarm(release, tmp_path):
    project = unpacked(release, tmp_path)
    cmake_build(project, project / "build", "-DTANK_PYTHON=ON")
    c = tg.load(project)
    assert tg.verify(problem(), c, missions=8, workers=1, progress=False)
    assert c.set_disturbance("rain", bound=0.12) and c.data.above[0, 0] == 0.12
    assert c.step([1.0]).assumptions_held and c.monitor() and c.widening == 1
    assert not c.step([3.0]).assumptions_held
    for twin in copy.deepcopy(c), pickle.loads(pickle.dumps(c)):
        assert (twin.alarm.count, twin.alarm.step, twin.alarm.measurement) == (1, 1, [3.0])
    assert c.acknowledge() and c.assumptions_held
    while c.step_index < 6:
        assert c.act(c.plan.x[c.step_index - c.plan.start]).guaranteed
    assert not c.guaranteed and not c.commit()
    if json.loads((project / "tubegen.json").read_text())["version"] == 1:
        with pytest.raises(RuntimeError, match="generate it again"):
            c.set_widening(2)


def test_a_stored_plan_opens_whole_and_is_valid(release, tmp_path):
    plan = tg.Plan.load(shutil.copy(release / "plan.json", tmp_path))
    plan.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (release / "plan.json").read_text()
    verdict = tg.build(problem()).offer(plan.origin, plan.u, plan.x, gains=plan.K)
    assert verdict.valid
    np.testing.assert_allclose(verdict.plan.y_upper, plan.y_upper, atol=1e-12)


def assert_has_all_of(new, old, where=""):
    """Each member is there, and of the same kind. Checks are matched by their names."""
    assert type(new) is type(old) or {type(new), type(old)} == {int, float}, where
    if isinstance(old, list) and old and isinstance(old[0], dict):
        new, old = ({item["name"]: item for item in items} for items in (new, old))
    for key in old if isinstance(old, dict) else ():
        assert key in new, f"{where}/{key}"
        assert_has_all_of(new[key], old[key], f"{where}/{key}")


def test_a_reader_of_the_reports_finds_all_that_it_did(release, tmp_path):
    tg.verify(problem(), missions=4, workers=1, progress=False).to_json(tmp_path / "checks.json")
    generated = tg.generate(problem(), tmp_path / "new", target="host")
    for pair in (
        (tmp_path / "checks.json", release / "verification.json"),
        (generated / "resources.json", unpacked(release, tmp_path) / "resources.json"),
    ):
        new, old = (json.loads(path.read_text()) for path in pair)
        assert (new["format"], new["version"]) == (old["format"], old["version"])
        assert_has_all_of(new, old)
