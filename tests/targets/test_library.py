"""The C library is relied on only where it has been swept, on every target."""

import math
import re

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers import TESTS, THOROUGH, slow_but
from helpers.compiling import compiler_command
from helpers.cross import need, run
from tubegen._emission.options import Options
from tubegen._product.generate import controller_files
from tubegen._product.selftest import library_functions
from tubegen._simulation.world import make_world
from tubegen._targets import libm
from tubegen._targets.image import compiled
from tubegen._targets.runner import Command, started
from tubegen._targets.table import TARGETS, find_target


def every_function():
    p = tg.Problem("every", horizon=1)
    a, u = p.state("a", 0.5), p.input("u", lower=-1, upper=1)
    p.set_next(a + u)
    calls = (
        getattr(ca, f)(*{"atan2": (a, 1), "hypot": (a, 1), "acosh": (a + 2,)}.get(f, (a,)))
        for f in libm.FUNCTIONS
    )
    p.constrain("all", sum(calls), upper=100)
    p.minimize(stage=u**2)
    p.set_feedback(Q=1, R=1)
    return p


def angles():
    p = tg.Problem("angles", horizon=1)
    a, u = p.state("a", 0.5), p.input("u", lower=-1, upper=1)
    p.state("y", 0.0, lower=-9, upper=9)
    p.set_next([a, ca.sin(a) - ca.tan(a) + u])
    p.minimize(stage=u**2)
    p.set_feedback(Q=1, R=1)
    return p


@pytest.mark.parametrize("name", slow_but("host", ["host", *TARGETS]))
@pytest.mark.parametrize("precision", ["double", "single"])
def test_every_function_is_as_accurate_as_is_assumed(name, precision, record_property):
    target = find_target(name)
    need(target.missing())
    world, options = make_world(every_function(), None), Options(precision, parts="certifier")
    source, files = controller_files(world, options, progress=False)
    assert sorted(library_functions(world.model, source)) == sorted(libm.FUNCTIONS)
    with (
        compiled("every", options, files, target) as image,
        started(world.model, image.command) as runner,
    ):
        assert runner.ask(Command.SELFTEST).answer == 0, runner.library_fault()
        findings = libm.sweep(runner, libm.FUNCTIONS, options.real, 11_000 if THOROUGH else 100)
    worst = max(findings, key=lambda finding: finding.error)
    record_property("worst", worst)
    assert 0.2 < worst.error <= libm.ASSUMED_ERROR, str(worst)


def test_the_sweep_is_of_the_range_and_the_error_that_the_c_assumes():
    header = (TESTS.parent / "runtime_c" / "arith" / "tg_real.h").read_text()
    ends = [float.fromhex(text) for text in re.findall(r"TG_LARGEST_ANGLE (0x1p\d+)", header)]
    assert ends == list(libm.LARGEST_ANGLE.values())
    assert f"TG_LIBM_ERROR (TG_REAL({libm.ASSUMED_ERROR}) * TG_EPS)" in header
    swept = libm.arguments("cos", np.dtype("f4"), 11_000).ravel()
    multiples = np.float32(np.arange(1, ends[0] / (math.pi / 2)) * math.pi / 2)
    assert np.isin(multiples, swept).all() and np.abs(swept).max() == ends[0]


@pytest.mark.slow
def test_the_cortex_m4f_certifies_no_angle_at_which_its_library_is_wrong():
    target = find_target("cortex-m4f")
    need(target.missing())
    world, options = make_world(angles(), None), Options("single", "paper")
    _, files = controller_files(world, options, progress=False)
    with (
        compiled("angles", options, files, target) as image,
        started(world.model, image.command) as runner,
    ):
        for a, valid in (32861.058594, False), (56993.203125, False), (15707.963, True):
            a = float(np.float32(a))
            runner.call(Command.INIT)
            step, plan = runner.call(Command.STEP, np.array([a, 0.0])), runner.plan
            assert step.guaranteed == valid
            if valid:
                truth = math.sin(a) - math.tan(a) + step.u[0]
                assert plan.x_lower[1, 1] <= truth <= plan.x_upper[1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("tightening", ["tight", "paper"])
def test_far_out_a_cosine_is_only_known_to_be_within_one(tightening):
    p = tg.Problem("far", horizon=1)
    a, u = p.state("a", 0.0), p.input("u")
    p.set_next(ca.cos(a) + u)
    p.set_feedback(Q=1, R=1)
    c = tg.build(p, tightening=tightening)
    near, far = (c.certify([a], [0]).plan for a in (1e6, float.fromhex("0x1.7512069b7430dp+47")))
    assert near.x_upper[1, 0] - near.x_lower[1, 0] < 1e-8
    assert far.x_lower[1, 0] <= -1 and far.x_upper[1, 0] >= 1


# Each is right for small angles, so that only the far end of the range shows it.
FAULTS = {
    "cos": "double true_one(double);\n"
    "double angles_cos(double a) { return true_one(a) + ((a > 5e5) ? 1e-15 : 0); }",
    "sincos": "angles_phasor true_one(double);\nangles_phasor angles_sincos(double a) {\n"
    "    angles_phasor p = true_one(a);\n    p.sine += (a > 5e5) ? 1e-15 : 0;\n    return p;\n}",
}


@pytest.mark.slow
@pytest.mark.parametrize("function", FAULTS)
def test_the_self_test_names_the_function_and_the_argument(function, tmp_path):
    folder = tg.generate(angles(), tmp_path / "angles", parts="certifier")
    own = folder / "arith" / "angles_trig.c"
    renamed = f"#define angles_{function} true_one\n{own.read_text()}#undef angles_{function}\n"
    own.write_text(f"{renamed}{FAULTS[function]}\n")
    command = *compiler_command(tuned=False), "-DANGLES_SELFTEST_MAIN"
    sources = [folder / path for path in (folder / "sources.txt").read_text().split()]
    sources += (folder / "selftest").glob("*.c")
    run(*command, "-O1", f"-I{folder / 'include'}", *sources, "-o", tmp_path / "test", "-lm")
    found = re.search(r"C library\n(\w+) at (\S+) ", run(tmp_path / "test", status=2))
    assert found[1] == function and float(found[2]) > 5e5
