"""Receding controllers and the filter: on other processors, in the self-test and in the report."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import compiler_command, replace_once
from helpers.cross import BIN, cmake_build, need, run
from plants.searching import circuit
from tubegen._emission.options import Options
from tubegen._product.generate import controller_files
from tubegen._simulation.world import make_world
from tubegen._targets import elf
from tubegen._targets.image import compiled
from tubegen._targets.measure import measure
from tubegen._targets.missions import fly_mission
from tubegen._targets.runner import started
from tubegen._targets.table import TARGETS, find_target
from tubegen._verification import target as checks

KIB = 1024
INDUCTION = "proved = holds_response(test, excess, CIRCUIT_ONE, radius);"
slow = pytest.mark.slow


def failures(found):
    return {check.name: check.detail for check in found if not check.passed}


@pytest.mark.slow
def test_the_filter_flies_on_the_cortex_m4f_in_64_kib_of_flash_and_of_ram(record_property):
    target = find_target("cortex-m4f")
    need(target.missing())
    world = make_world(tg.examples.envelope(), None)
    options = Options("single", resumable=target.resumable)
    source, files = controller_files(world, options, progress=False)
    with compiled("envelope", options, files, target) as image:
        figures = measure(world, options, image)
        linked, _ = elf.symbols(image.filter_footprint[1])
        with started(world.model, image.command) as runner:
            mission = fly_mission(world, runner, "filter", "vertex", 0, range(60))
    record_property("figures", figures)
    assert world.model.nx == 4
    assert 30 * KIB < figures["flash_filter_only_bytes"] <= 64 * KIB
    assert figures["controller_bytes"] + figures["stack_bytes"] <= figures["ram_bytes"] <= 64 * KIB
    assert max(reply.stack for _, reply in runner.log) <= figures["stack_bytes"]
    assert 0 < figures["stack_bound_bytes"]["filter"] <= figures["stack_bytes"]
    assert {"envelope_filter", "envelope_prove_loop"} <= linked and "envelope_step" not in linked
    assert not {"envelope_filter_smooth", "envelope_filter_smoothly"} & linked
    assert not elf.double_helpers(linked)
    counts = figures["instructions"]
    assert counts["act"] < counts["filter_without_iterations"] < counts["filter"]

    flown = mission.flown
    assert not failures([checks._limits(world, [mission]), checks._filter(world, source, mission)])
    assert 0 < flown.interventions < 60 and np.isinf(flown.certified_steps).all()
    # The pilot got within a tenth of a state's range of its limit.
    widths = zip(("alpha", "rate", "pitch"), (0.32, 1.2, 0.85), strict=True)
    assert min(flown.margins[name].amount / width for name, width in widths) < 0.1


@pytest.mark.parametrize(
    ("target", "loop"),
    [
        ("cortex-m4f", True),
        pytest.param("cortex-m7", False, marks=slow),
        *(pytest.param(name, True, marks=slow) for name in TARGETS if name != "cortex-m4f"),
    ],
)
def test_a_window_is_verified(target, loop):
    need(find_target(target).missing())
    found = {check.name: check for check in checks.check_target(circuit(loop=loop), target)}
    assert not failures(found.values())
    assert found["limits"].figures["steps"] >= 7 * circuit().horizon
    assert found["adopted plans"].figures["plans"] > 4 * circuit().horizon
    assert 0 < found["filter"].figures["intervened"] < found["filter"].figures["steps"]


@pytest.mark.slow
def test_each_check_of_a_window_can_fail():
    world = make_world(circuit(), None)
    host = tg.build(circuit())
    fallback, piloted = (fly_mission(world, host, m, "vertex", 0) for m in ("fallback", "filter"))

    def verdicts(fallback=fallback, piloted=piloted):
        both, project = [fallback, piloted], host.directory
        found = [checks._limits(world, both), checks._adopted_plans(tg.load(project), both)]
        found += [checks._agreement(world, project, both), checks._filter(world, project, piloted)]
        return set(failures(found))

    def reporting(mission, **arrays):
        return replace(mission, flown=replace(mission.flown, **arrays))

    assert verdicts() == set()
    finite = np.full(len(fallback.flown.u), 6.0)
    assert verdicts(fallback=reporting(fallback, certified_steps=finite)) == {"limits"}
    late = replace(fallback.data, nominal=fallback.data.nominal + 1e-6)
    assert verdicts(fallback=replace(fallback, data=late)) == {"reference"}
    silent = np.zeros(len(piloted.flown.u), dtype=bool)
    assert verdicts(piloted=reporting(piloted, intervened=silent)) == {"filter"}
    *earlier, last = piloted.plans
    astray = replace(last, loop=replace(last.loop, K=-last.loop.K))
    assert verdicts(piloted=replace(piloted, plans=[*earlier, astray])) == {
        "adopted plans",
        "filter",
    }


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """With its objects beside the sources."""
    folder = tg.generate(circuit(), tmp_path_factory.mktemp("circuit"), precision="single")
    sources = (folder / "sources.txt").read_text().split()
    sources += [f"selftest/{path.name}" for path in (folder / "selftest").glob("*.c")]
    flags = "-c", "-Iinclude", "-DCIRCUIT_SELFTEST_MAIN"
    run(*compiler_command(tuned=False), *flags, *sources, cwd=folder)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "old", "new", "status"),
    [
        ("reach/circuit_loop.c", INDUCTION, INDUCTION, 0),
        ("guard/circuit_window.c", "plan->loop.u, ", "plan->loop.x, ", 4),
        ("reach/circuit_loop.c", INDUCTION, "proved = true;", 5),
        ("guard/circuit_step.c", "same ? 0 : 1;", "0;", 7),
        ("planner/circuit_filter.c", "        seek_nearest(context, request);", "", 7),
    ],
)
def test_the_self_test_names_the_part_that_fails(project, tmp_path, path, old, new, status):
    folder = shutil.copytree(project, tmp_path / "faulty")
    replace_once(folder / path, old, new)
    command = compiler_command(tuned=False)
    run(*command, "-c", path, cwd=folder)
    run(*command, *folder.glob("*.o"), "-lm", "-o", folder / "test")
    run(folder / "test", status=status)


def test_the_self_test_alone_does_not_need_the_filter(project):
    assert "circuit_filter" not in elf.symbols(project / "circuit_selftest.o")[1]
    assert "circuit_filter" in elf.symbols(project / "circuit_selftest_filter.o")[1]


@slow
@pytest.mark.parametrize(
    ("parts", "loop"),
    [("full", False), ("certifier", True), ("fallback", True), ("fallback", False)],
)
def test_every_build_is_measured_and_tests_itself_on_the_cortex_m4f(parts, loop, tmp_path):
    need(find_target("cortex-m4f").missing())
    frame = 12_345_678 if parts == "full" else None
    folder = tg.generate(
        circuit(loop=loop), tmp_path / "out", target="cortex-m4f", parts=parts, frame=frame
    )
    report, page = json.loads((folder / "resources.json").read_text()), (folder / "resources.md")
    assert (report["version"], report["problem"]["loop"]) == (3 if frame else 2, loop)
    if frame:
        (row,) = (row for row in report["frames"]["rows"] if row["instructions"] == frame)
        bounded, measured = (row[kind]["work_limit"] for kind in ("bounded", "measured"))
        assert 0 < bounded < measured
        assert f"| 12,345,678 | {bounded:,} | " in page.read_text()
    assert "a receding horizon of 6 steps" in page.read_text()
    alone = report["target"]["flash_filter_only_bytes"]
    assert f"{alone:,}" in page.read_text() if parts == "full" else alone is None
    cmake_build(folder, tmp_path / "build", f"--toolchain={folder}/target/cortex-m4f.cmake")
    assert "100% tests passed" in run(BIN / "ctest", "--test-dir", tmp_path / "build")
