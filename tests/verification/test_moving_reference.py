"""The reference for plants that are guaranteed as differential equations, and the C against it."""

import copy
import json

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers import THOROUGH
from helpers.compiling import mutant
from helpers.cross import cmake_build, need, run
from helpers.flights import needs_long_double
from helpers.paths import PIECES, fly, sequences
from plants.ferry import ferry
from plants.moving import continuous, decay, hopper, post, spring
from plants.searching import built, random_plant, stirred
from tubegen._symbolic.freeze import freeze
from tubegen._targets.table import find_target
from tubegen._verification.equivalence import compare
from tubegen._verification.target import check_target

DOUBLE, SINGLE = ("double", "tight", True), ("single", "tight", False)

# Each change is (file, text, replacement).
KERNEL = "reach/tg_ode_inclusion.c", "(TG_REAL(0.125) * tg_abs(av[i]))", "TG_ZERO"
TAIL = "reach/tg_ode_inclusion.c", "bounds->defect[i] += coupled[i] / (tg_real)(order + 1);", ""
MERGED = "reach/tg_ode_channel.c", "start[i].error += tg_abs(rest);", ""
PUSHED_BOW = "reach/tg_ode_inclusion.c", "bounds->chord_deviation[i] += TG_HALF * tg_abs(v[i]);", ""
CONSTRAINT_BOW = "reach/tg_ode_path.c", "j < TG_NX; ++j) {\n        dev", "j < 0; ++j) {\n dev"


def crossing(**options):
    return continuous(ferry(**options)).with_profile({"goal.value": 3})


def lag():
    """Its optimiser predicts by one step of Euler's method, so the project has no stages."""
    p = tg.Problem("lag", horizon=4, dt=0.4)
    x, u = p.state("x", 1.0, lower=-3, upper=3), p.input("u", lower=-1, upper=1)
    p.set_ode(u - x, method="euler", continuous=True)
    p.minimize(stage=x**2 + u**2)
    p.set_feedback(Q=1, R=1)
    return p


def failures(problem, controller):
    return {check.name for check in compare(problem, controller, 0) if not check.passed}


@pytest.mark.parametrize(
    ("plant", "variant"),
    [
        (hopper, DOUBLE),
        (hopper, SINGLE),
        (spring, DOUBLE),
        (decay, DOUBLE),
        (lambda: post(continuous=True), DOUBLE),
        pytest.param(lambda: continuous(stirred()), DOUBLE, marks=pytest.mark.slow),
        (crossing, DOUBLE),
        pytest.param(lambda: crossing(loop=False), SINGLE, marks=pytest.mark.slow),
    ],
)
def test_the_compiled_code_agrees_with_the_reference(plant, variant):
    tg.assert_equivalent(plant(), built(plant(), variant)[1])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200 if THOROUGH else 2))
def test_they_agree_on_a_random_plant(seed):
    problem = random_plant(seed, continuous=True)
    tg.assert_equivalent(problem, built(problem, (DOUBLE, SINGLE)[seed % 2])[1])


@pytest.mark.parametrize(
    ("plant", "change", "noticed"),
    [
        pytest.param(spring, KERNEL, "error sets", id="kernel"),
        pytest.param(hopper, PUSHED_BOW, "paths", id="pushed-bow"),
        pytest.param(decay, TAIL, "error sets", id="tail", marks=pytest.mark.slow),
        pytest.param(spring, MERGED, "error sets", id="merged", marks=pytest.mark.slow),
        pytest.param(hopper, CONSTRAINT_BOW, "paths", id="constraint-bow", marks=pytest.mark.slow),
    ],
)
def test_the_comparison_notices_a_dropped_term(plant, change, noticed, tmp_path):
    controller = mutant(built(plant(), DOUBLE)[1], tmp_path / "mutant", [change])
    assert f"equivalence/{noticed}" in failures(plant(), controller)


def test_both_refuse_a_plan_whose_samples_alone_keep_the_limits():
    model, compiled = built(post(continuous=True), DOUBLE)
    straight = np.zeros((model.horizon, 2))
    straight[:2, 1] = 1.5, -1.5
    reference = tg.reference(post(continuous=True), first_plan=compiled.plan)
    ours, theirs = (one.certify(model.x0, straight) for one in (compiled, reference))
    assert theirs.plan.h_lower[1:].min() > 0.6
    assert theirs.violation[:2] == ours.violation[:2]
    assert theirs.violation.name == "clearance"
    assert theirs.violation.amount == pytest.approx(ours.violation.amount)


@needs_long_double
@pytest.mark.parametrize(
    ("plant", "mode"),
    [(hopper, "step"), (hopper, "filter"), (lambda: post(continuous=True), "act")],
)
def test_the_reference_plans_for_paths_that_keep_the_limits(plant, mode):
    model, compiled = built(plant(), DOUBLE)
    reference = tg.reference(plant())
    assert reference.plan.cost < 1.1 * compiled.plan.cost
    found = fly(model, reference, 0.999 * sequences(model, model.horizon, 1, 0)[:2], mode).breaches
    # It ignores rounding, so a state that nothing disturbs is just outside its flat sets.
    assert [text for text in found if "leaves" not in text] == []
    assert reference.step(model.x0).status == tg.Status.OPTIMIZED


@pytest.mark.parametrize("loop", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_the_boxes_between_the_samples_slide_with_the_window(loop):
    model, compiled = built(crossing(loop=loop), DOUBLE if loop else SINGLE)
    first = compiled.plan
    reference = tg.reference(crossing(loop=loop), first_plan=first)
    centres = (first.x_lower + first.x_upper) / 2
    for x in centres[:4]:
        compiled.act(x), reference.act(x)
    ours, theirs = compiled.plan, reference.plan
    assert theirs.start == ours.start > 0
    for side in "path_lower", "path_upper":
        np.testing.assert_allclose(
            getattr(theirs, side), getattr(ours, side), atol=1e-8 if loop else 1e-3
        )
    assert np.isfinite(theirs.path_upper[-1]).all() == loop
    assert reference.step(centres[4]).status == tg.Status.OPTIMIZED
    assert reference.plan.path_upper[:, 0].max() <= model.data.upper[0, 0]


@needs_long_double
def test_both_monitors_allow_a_disturbance_that_varies_and_measure_one_that_is_too_large():
    model, compiled = built(spring(), DOUBLE)
    reference = tg.reference(spring(), first_plan=compiled.plan)
    time = (np.arange(2 * PIECES) + 0.5).reshape(-1, PIECES, 1) / PIECES
    resonant = np.sign(np.sin(5 * time)) * [1, 0, 0, 0]
    for size, held in (1, True), (3, False):
        end = fly(model, compiled, [size * resonant]).paths[0, -1, : model.nx, 0].astype(float)
        ours, theirs = copy.deepcopy(compiled), copy.deepcopy(reference)
        for one in ours, theirs:
            one.act(model.x0), one.act(end)
            assert one.monitor() == held
        assert theirs.alarm.factor == pytest.approx(ours.alarm.factor, rel=0.01)


def test_an_operation_that_a_path_cannot_pass_is_named():
    p = tg.Problem("drain", horizon=4, dt=1.0)
    level, outflow = p.state("level", 1.0), p.state("outflow", 0.0)
    u = p.input("u", lower=0, upper=0.01)
    p.set_ode([u + p.disturbance("leak", bound=0.7), ca.sqrt(level)], continuous=True)
    p.minimize(stage=u**2 + outflow**2)
    p.set_feedback(Q=0, R=1)
    with pytest.raises(
        tg.NoValidPlan, match=r"dynamics of 'outflow', at step 1, .* sqrt reaches 0"
    ):
        tg.build(p, progress=False, effort=0.1)


@pytest.mark.parametrize(
    "parts", ["full", *(pytest.param(p, marks=pytest.mark.slow) for p in ("certifier", "fallback"))]
)
def test_a_generated_project_passes_its_self_test(parts, tmp_path):
    """The self-test must fly the equation, since the optimiser's prediction leaves the sets."""
    project = tg.generate(lag(), tmp_path / "project", parts=parts, progress=False)
    cmake_build(project, tmp_path / "build")
    run(tmp_path / "build" / "lag_selftest_main")
    controller = tg.build(lag(), parts=parts, tuned=False, progress=False)
    tg.assert_equivalent(lag(), controller)
    report = json.loads((project / "resources.json").read_text())["problem"]["continuous"]
    assert report == json.loads((project / "tubegen.json").read_text())["fineness"]
    assert f"of order {report['order']}" in (project / "resources.md").read_text()
    model, plan = freeze(lag()), controller.plan
    predicted = model.f(model.x0, plan.u[0], [], []).full().ravel()
    assert ((predicted < plan.x_lower[1]) | (predicted > plan.x_upper[1])).any()


@pytest.mark.slow
def test_a_window_that_moves_is_verified():
    assert tg.verify(
        crossing(), built(crossing(), DOUBLE)[1], missions=6, workers=1, progress=False
    )


@pytest.mark.slow
def test_a_target_agrees_with_the_reference():
    need(find_target("cortex-m4f").missing())
    found = check_target(hopper(), "cortex-m4f", progress=False)
    assert not {check.name: check.detail for check in found if not check.passed}
