"""Programs written for a release keep working, and what it stored still opens."""

import copy
import json
import pickle
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest

import tubegen as tg
from helpers import TESTS
from helpers.compiling import compile_cached
from helpers.cross import cmake_build, run
from stored.record import built, fly_undisturbed, interface, problem

STORED = TESTS / "stored"


def releases_with(file):
    folders = sorted(path.parent for path in STORED.glob(f"*/{file}"))
    assert len(folders) >= 2
    return folders


def each_with(file):
    return pytest.mark.parametrize("release", releases_with(file), ids=lambda folder: folder.name)


def cases_of(release):
    with tarfile.open(release / "plans.tar.xz") as archive:
        return sorted(Path(name).parent.name for name in archive.getnames() if "first" in name)


CASES = [(r, case) for r in releases_with("plans.tar.xz") for case in cases_of(r)]


def each_of(cases):
    names = [f"{release.name}-{case}" for release, case in cases]
    return pytest.mark.parametrize(("release", "case"), cases, ids=names)


def unpacked(release, folder):
    with tarfile.open(release / "project.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "tank"


def plans_of(release, case, folder):
    """The first, and the one that was saved in flight."""
    with tarfile.open(release / "plans.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return [tg.Plan.load(folder / "plans" / case / f"{name}.json") for name in ("first", "later")]


def offer(controller, plan):
    return controller.offer(plan.origin, plan.u, plan.x, gains=plan.K, loop=plan.loop)


def assert_follows(controller, plan):
    assert controller.guaranteed
    for part in "x", "u", "K":
        np.testing.assert_array_equal(getattr(controller.plan, part), getattr(plan, part))


@each_with("interface.json")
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


@each_with("program.c")
def test_a_c_program_works_with_its_own_project_and_with_one_generated_over_it(release, tmp_path):
    project = unpacked(release, tmp_path)

    def check():
        sources = [project / path for path in (project / "sources.txt").read_text().split()]
        sources += [path for path in project.glob("selftest/*.c") if "main" not in path.name]
        flags = ["-std=c99", "-Wall", "-Wextra", "-Werror"]
        flags += [f"-I{project / folder}" for folder in ("include", "selftest")]
        compile_cached([release / "program.c", *sources], tmp_path / "program", *flags)
        run(tmp_path / "program")

    check()
    tg.generate(problem(), project)
    fresh = tg.generate(problem(), tmp_path / "fresh")
    names = [sorted(p.relative_to(f) for p in f.rglob("*")) for f in (project, fresh)]
    assert names[0] == names[1]
    check()


@each_with("project.tar.xz")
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
    c.reset()
    assert not c.step([1.0], budget=100).converged  # No stored library can say so.
    c.reset()
    version = json.loads((project / "tubegen.json").read_text())["version"]
    for since, call in (2, lambda: c.set_widening(2)), (3, lambda: c.filter([1.0], [0.0])):
        if version < since:
            with pytest.raises(RuntimeError, match="generate it again"):
                call()
        else:
            call()
    with pytest.raises(RuntimeError, match="without filter_smooth; generate it again"):
        c.filter([1.0], [0.0], smooth=2)
    assert c.guaranteed and c.step_index == (version >= 3)


def test_every_version_of_a_project_is_stored(tmp_path):
    projects = [unpacked(r, tmp_path / r.name) for r in releases_with("project.tar.xz")]
    versions = {json.loads((p / "tubegen.json").read_text())["version"] for p in projects}
    assert versions >= {1, 2, 3, 4}


@each_with("plan.json")
def test_a_stored_plan_opens_whole_and_is_valid(release, tmp_path):
    plan = tg.Plan.load(shutil.copy(release / "plan.json", tmp_path))
    plan.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (release / "plan.json").read_text()
    verdict = tg.build(problem()).offer(plan.origin, plan.u, plan.x, gains=plan.K)
    assert verdict.valid
    np.testing.assert_allclose(verdict.plan.y_upper, plan.y_upper, atol=1e-12)


@each_of(CASES)
def test_stored_plans_are_accepted_and_flown(release, case, tmp_path):
    first, later = plans_of(release, case, tmp_path)
    _, c = built(case, release)
    assert offer(c, first).violation is None
    assert_follows(c, first)
    if not c.signature.receding:  # A larger bound voids the certificate, and is then taken back.
        name, above = c.signature.disturbances[0].name, c.data.above[:, 0]
        assert not c.set_disturbance(name, above=above + 1, commit=False)
        c.set_disturbance(name, above=above, commit=False)
        assert c.commit(budget=0)
        assert_follows(c, first)
    fly_undisturbed(c)
    assert offer(c, later).violation is None
    assert_follows(c, later)
    for x in later.x[:2]:
        assert c.step(x).guaranteed


def confine(controller, plan, slack):
    """Make the plan's boxes the limits, with a share `slack` of each output's size to spare."""
    room = slack * np.abs([plan.y_lower, plan.y_upper]).max(axis=(0, 1))
    sides = plan.y_lower - room, plan.y_upper + room
    lower, upper = (np.pad(side, ((plan.start, 0), (0, 0)), "edge") for side in sides)
    for j, limit in enumerate(controller.signature.limits):
        controller.set_limit(limit.name, lower=lower[:, j], upper=upper[:, j], commit=False)


# A loop's boxes, and those between samples, cannot be stated as limits of their own.
BOXED = [
    (release, case)
    for release, case in CASES
    if case not in tg.examples.RECEDING_NAMES and (release.name, case) != ("6948566", "tutorial")
]


@each_of(BOXED)
def test_a_stored_plan_would_be_accepted_if_it_lay_on_every_limit(release, case, tmp_path):
    """So the promise does not rest on which limits these plans happen to touch. The slack is a
    tenth of the margin that the search for a first plan keeps."""
    _, c = built(case, release)
    for plan in plans_of(release, case, tmp_path):
        c.reset()
        confine(c, plan, 5e-6 if c.precision == "single" else 1e-7)
        found = c.certify(plan.origin, plan.u, plan.x, gains=plan.K, start=plan.start)
        assert found.violation is None


def test_under_stated_weights_a_stored_plan_needs_no_gains(tmp_path):
    first, _ = plans_of(STORED / "2cf039e", "reactor", tmp_path)
    assert tg.build(tg.examples.reactor()).offer(first.origin, first.u, first.x).valid


@each_of([(STORED / "2cf039e", case) for case in ("tutorial", "reactor")])
def test_the_reference_starts_from_a_stored_plan(release, case, tmp_path):
    first, _ = plans_of(release, case, tmp_path)
    described, c = built(case, release)
    reference = tg.reference(described, first_plan=first)
    assert_follows(reference, first)
    np.testing.assert_allclose(reference.plan.y_upper, offer(c, first).plan.y_upper, atol=1e-9)
    assert reference.restart(first.origin)
    assert_follows(reference, first)


def test_the_reference_judges_an_offer_as_the_compiled_controller_does(tmp_path):
    first, _ = plans_of(STORED / "2cf039e", "rover", tmp_path)
    described, c = built("rover", STORED / "2cf039e")
    both = c, tg.reference(described, first_plan=first)
    for slack in 1e-7, -1e-6:
        for controller in both:
            confine(controller, first, slack)
        ours, theirs = (offer(controller, first) for controller in both)
        assert ours.valid == theirs.valid == (slack > 0)
        np.testing.assert_allclose(ours.plan.y_lower, theirs.plan.y_lower, atol=1e-9)


def test_a_receding_plan_that_needs_the_sharp_sets_is_taken_and_kept(tmp_path):
    first, _ = plans_of(STORED / "6948566", "regulator", tmp_path)
    described, c = built("regulator", STORED / "6948566")
    found = []
    for controller in c, tg.reference(described, first_plan=first):
        k, upper = len(first.u) - 1, controller.data.upper[: len(first.x), 0]
        upper[k] = offer(controller, first).plan.x_upper[k, 0] - 1e-7
        controller.set_limit("place", upper=upper, commit=False)
        assert not controller.commit(budget=0)
        found.append(offer(controller, first))
        assert found[-1].violation is None
        assert not controller.set_limit("speed", upper=0.49, commit=False)
        assert controller.commit(budget=0)
        assert_follows(controller, first)
    for part in (lambda plan: plan.y_upper), (lambda plan: plan.loop.y_upper):
        np.testing.assert_allclose(*(part(each.plan) for each in found), atol=1e-9)


def assert_has_all_of(new, old, where=""):
    """Each member is there, and of the same kind. Checks are matched by their names."""
    assert type(new) is type(old) or {type(new), type(old)} == {int, float}, where
    if isinstance(old, list) and old and isinstance(old[0], dict):
        new, old = ({item["name"]: item for item in items} for items in (new, old))
    for key in old if isinstance(old, dict) else ():
        assert key in new, f"{where}/{key}"
        assert_has_all_of(new[key], old[key], f"{where}/{key}")


def test_a_reader_of_the_reports_finds_all_that_it_did(tmp_path):
    tg.verify(problem(), missions=4, workers=1, progress=False).to_json(tmp_path / "checks.json")
    generated = tg.generate(problem(), tmp_path / "new", target="host")
    for release in releases_with("verification.json"):
        project = unpacked(release, tmp_path / release.name)
        for pair in (
            (tmp_path / "checks.json", release / "verification.json"),
            (generated / "resources.json", project / "resources.json"),
        ):
            new, old = (json.loads(path.read_text()) for path in pair)
            # Only the costs, which no stored release had, call for a later version.
            version = old["version"] + ("costs" in new)
            assert (new["format"], new["version"]) == (old["format"], version)
            assert_has_all_of(new, old, release.name)
