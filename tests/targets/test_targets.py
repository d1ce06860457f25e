"""Controllers on other processors, and whether the checks of them can fail."""

import json
import re
import shutil
import sys
from dataclasses import replace

import casadi as ca
import pytest

import tubegen as tg
from helpers import slow_but
from helpers.cross import BIN, arm, cmake_build, need, run
from plants.searching import stirred
from tubegen._emission.options import Options
from tubegen._product.generate import controller_files, resources
from tubegen._simulation.world import make_world
from tubegen._targets import elf
from tubegen._targets.image import compiled
from tubegen._targets.measure import measure
from tubegen._targets.missions import fly_mission
from tubegen._targets.runner import Command, started
from tubegen._targets.stack import stack_bounds
from tubegen._targets.table import FOLDER, TARGETS, find_target
from tubegen._verification import target as checks
from tubegen._verification.target import check_target

KIB = 1024
CHECKS = ["self-test", "symbols", "limits", "adopted plans", "reference", "cost", "filter"]
KINDS = ("optimize", "square"), ("fallback", "vertex")


def failures(found):
    return {check.name: check.detail for check in found if not check.passed}


@pytest.mark.parametrize("target", slow_but("cortex-m4f", TARGETS))
@pytest.mark.parametrize("example", slow_but("ftms", ["ftms", "satellite"]))
def test_whole_missions(example, target):
    need(find_target(target).missing())
    problem = tg.examples.load(example)
    found = check_target(problem, target)
    assert not failures(found)
    assert [check.name for check in found] == CHECKS
    assert found[2].figures["steps"] == 4 * problem.horizon
    assert found[3].figures["plans"] > 1.5 * problem.horizon


@pytest.mark.slow
def test_stages_and_a_limit_on_a_move_are_verified_on_a_target():
    need(find_target("cortex-m7").missing())
    assert not failures(check_target(stirred(), "cortex-m7"))


def test_ftms_fits_the_cortex_m4f():
    target = find_target("cortex-m4f")
    need(target.missing())
    world = make_world(tg.examples.ftms(), None)
    options = Options("single", resumable=target.resumable)
    _, files = controller_files(world, options, progress=False)
    with compiled("ftms", options, files, target) as image:
        figures = measure(world, options, image)
        linked, _ = elf.symbols(image.footprint[0])
    assert 10 * KIB < figures["flash_bytes"] <= 64 * KIB
    assert figures["controller_bytes"] < figures["ram_bytes"] <= 60 * KIB
    assert "ftms_step" in linked
    assert (
        not {
            f"ftms_{name}"
            for name in ("filter", "filter_input", "prove_loop", "add_terminal_penalty", "slide")
        }
        & linked
    )
    assert figures["flash_filter_only_bytes"] < figures["flash_bytes"]
    assert figures["flash_bytes"] < figures["flash_with_filter_bytes"]
    assert not elf.double_helpers(linked)
    assert not {"malloc", "_malloc_r", "_sbrk", "_write"} & linked

    counts, bounds = figures["instructions"], figures["stack_bound_bytes"]
    assert 50 < counts["act"] <= 1300
    assert counts["usual_step"] <= 1_000_000
    assert counts["act"] < counts["certify"] < counts["step"] < counts["step_full_budget"]
    assert 0 < bounds["act"] < bounds["certify"] < bounds["step"]
    assert "time_is_up" in figures["stack_bound_excludes"]
    assert 5 * bounds["act"] < figures["stack_observed_bytes"] < max(bounds.values())


@pytest.mark.slow
@pytest.mark.parametrize(("checksums", "flash"), [(False, 12 * KIB), (True, 15 * KIB)])
def test_the_ftms_fallback_fits_a_small_chip_and_tests_itself_there(tmp_path, checksums, flash):
    need(find_target("cortex-m4f").missing())
    folder = tg.generate(
        tg.examples.ftms(),
        tmp_path / "a b",
        target="cortex-m4f",
        parts="fallback",
        checksums=checksums,
    )
    report = json.loads((folder / "resources.json").read_text())
    assert report["options"]["precision"] == "single"
    assert report["target"]["controller_bytes"] == report["controller_bytes"]
    assert report["target"]["flash_bytes"] <= flash
    assert f"{report['target']['flash_bytes']:,}" in (folder / "resources.md").read_text()

    cmake_build(folder, tmp_path / "build", f"--toolchain={folder}/target/cortex-m4f.cmake")
    assert "100% tests passed" in run(BIN / "ctest", "--test-dir", tmp_path / "build")


@pytest.mark.slow
def test_act_takes_few_instructions_and_measuring_twice_gives_the_same():
    need(find_target("cortex-m7").missing())
    options = {"target": "cortex-m7", "parts": "fallback", "checksums": False}
    first, again = (resources(tg.examples.ftms(), **options) for _ in range(2))
    assert first == again
    assert 50 < first["target"]["instructions"]["act"] <= 300


@pytest.mark.slow
def test_without_checksums_a_whole_controller_acts_as_quickly():
    need(find_target("cortex-m4f").missing())
    figures = resources(tg.examples.ftms(), target="cortex-m4f", checksums=False)["target"]
    assert 50 < figures["instructions"]["act"] <= 300


@pytest.mark.slow
def test_clang_gives_a_stack_bound_too():
    need(find_target("powerpc").missing())
    figures = resources(tg.examples.ftms(), target="powerpc", parts="certifier")["target"]
    bounds = figures["stack_bound_bytes"]
    assert bounds["act"] < figures["stack_observed_bytes"] <= max(bounds.values())
    assert "memcpy" in figures["stack_bound_excludes"]
    assert not any("ftms" in name for name in figures["stack_bound_excludes"])


def test_the_board_counts_a_known_loop_exactly_and_past_its_timers_wrap(tmp_path):
    need(find_target("cortex-m7").missing())
    (tmp_path / "main.c").write_text(
        "#include <stdint.h>\n#include <stdio.h>\nuint64_t board_instructions(void);\n"
        "__attribute__((noipa)) static uint64_t loop(uint32_t turns) {\n"
        "    board_instructions();\n"
        '    __asm__ volatile("1: .rept 98; nop; .endr; subs %0, #1; bne 1b" : "+r"(turns));\n'
        "    return board_instructions();\n}\n"
        "int main(void) {\n"
        "    const uint64_t one = loop(1), few = loop(4), many = loop(15000001);\n"
        '    printf("%lu %lu", (unsigned long)(few - one), (unsigned long)(many - one));\n}\n'
    )
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.21)\nproject(loop C)\n"
        "add_executable(main main.c ${TUBEGEN_BOARD_SOURCES})\n"
        "target_link_options(main PRIVATE ${TUBEGEN_BOARD_LINK_OPTIONS})\n"
        "enable_testing()\nadd_test(NAME loop COMMAND main)\n"
    )
    cmake_build(tmp_path, tmp_path / "build", f"--toolchain={FOLDER / 'cortex-m7.cmake'}")
    assert ": 300 1500000000\n" in run(BIN / "ctest", "--test-dir", tmp_path / "build", "-V")


@pytest.mark.slow
def test_the_command_takes_a_toolchain_that_links_dynamically(tmp_path):
    need(find_target("aarch64").missing())
    (tmp_path / "own.cmake").write_text(
        "set(CMAKE_SYSTEM_NAME Linux)\nset(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)\n"
    )
    options = "--missions=4", "--workers=1", "--target=aarch64", f"--toolchain={tmp_path}/own.cmake"
    printed = run(sys.executable, "-m", "tubegen", "verify", "satellite", *options)
    assert "ok  target/self-test" in printed


def test_a_toolchain_of_ones_own_with_a_poor_library_is_caught(tmp_path):
    need([] if shutil.which("gcc") else ["gcc"])
    (tmp_path / "poor.h").write_text("#include <math.h>\n#define sinh(a) (sinh(a) * (1 + 4e-15))\n")
    (tmp_path / "own.cmake").write_text(
        "set(CMAKE_C_COMPILER gcc)\nset(CMAKE_BUILD_TYPE_INIT Debug)\n"
        'set(CMAKE_C_FLAGS_INIT "-include ${CMAKE_CURRENT_LIST_DIR}/poor.h")\n'
    )
    problem = arm()
    problem.constrain("reach", ca.sinh(problem.symbol("angle")), upper=2)
    found = check_target(problem, "host", toolchain=tmp_path / "own.cmake", emulator="env")
    assert list(failures(found)) == ["self-test"]
    assert re.fullmatch(
        r"It failed in its C library part: sinh\(\S+\) is \S+, and should be \S+", found[0].detail
    )


@pytest.fixture(scope="module")
def flown():
    world, options = make_world(arm(), None), Options()
    source, files = controller_files(world, options, progress=False)
    with (
        compiled("arm", options, files, find_target("host")) as image,
        started(world.model, image.command) as runner,
    ):
        missions = [fly_mission(world, runner, *kind, 0) for kind in KINDS]
        stormy = make_world(arm(), None, scale=30)
        broken = fly_mission(stormy, runner, "fallback", "upper", 0)
        figures = measure(world, options, image)
    return world, source, missions, broken, figures


def test_the_host_is_measured_too(flown):
    figures = flown[-1]
    assert figures["instructions"] is None
    assert figures["ram_bytes"] > figures["controller_bytes"] + figures["stack_observed_bytes"] / 2


def test_each_check_of_a_flight_can_fail(flown):
    world, source, (optimised, fallback), broken, _ = flown
    plan = optimised.plans[1]

    def verdicts(*missions):
        return set(
            failures(
                [
                    checks._limits(world, missions),
                    checks._adopted_plans(tg.load(source), missions),
                    checks._agreement(world, source, missions),
                    checks._cost(world, tg.load(source), missions, 0),
                ]
            )
        )

    def adopting(other):
        return replace(optimised, plans=[optimised.plans[0], other])

    assert verdicts(optimised, fallback) == set()
    assert "limits" in verdicts(optimised, broken)
    assert "adopted plans" in verdicts(adopting(replace(plan, u=plan.u + 20)), fallback)
    assert verdicts(adopting(replace(plan, x_upper=plan.x_upper - 1e-7)), fallback) == {"reference"}
    dearer = replace(optimised, flown=replace(optimised.flown, cost=1.02 * optimised.flown.cost))
    assert verdicts(dearer, fallback) == {"cost"}


def test_the_audit_and_the_stack_bound_see_what_is_planted(tmp_path):
    need(find_target("cortex-m4f").missing(emulator=False))

    def compile_object(code):
        (tmp_path / "a.c").write_text(code)
        flags = "-mcpu=cortex-m4", "-mthumb", "-fcallgraph-info=su", "-w"
        run("arm-none-eabi-gcc", *flags, "-c", "a.c", "-o", "a.o", cwd=tmp_path)
        return [tmp_path / "a.o"]

    objects = compile_object(
        "static int calls; void helper(void) { char b[400]; puts(b); }"
        "float arm_f(float x) { char b[1000]; helper(); malloc(++calls); return x * 0.1; }"
    )
    faults = " ".join(elf.audit(objects, "arm", single=True)[0])
    for fault in ("exports helper", "calls malloc", "calls puts", "__aeabi_dmul", "writable data"):
        assert fault in faults
    depth, unknown = stack_bounds(objects)
    assert 1400 <= depth["arm_f"] < 1500
    assert "puts" in unknown
    with pytest.raises(tg.BuildError, match="recurses"):
        stack_bounds(compile_object("int f(int n) { return n ? f(n - 1) : 0; }"))


def test_faults_of_the_tools_are_named(tmp_path, monkeypatch):
    with pytest.raises(tg.ProblemError, match=r"'avr'.*cortex-m7"):
        tg.generate(arm(), tmp_path / "out", target="avr")
    with pytest.raises(tg.BuildError, match="no toolchain file"):
        check_target(arm(), "aarch64", toolchain=tmp_path / "none.cmake")
    model = make_world(arm(), None).model
    for script, message in (
        ("echo gone >&2; exit 3", "status 3. gone"),
        ("exec yes hello", "garbled"),
    ):
        with (
            pytest.raises(tg.BuildError, match=message),
            started(model, ["sh", "-c", script]) as runner,
        ):
            runner.ask(Command.INIT)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(tg.BuildError, match=r"gcc-riscv64-linux-gnu.*qemu-user"):
        tg.generate(arm(), tmp_path / "out", target="riscv64")
    assert not (tmp_path / "out").exists()
