"""A constant disturbance has one unknown, and a new one wherever it may take a new value."""

from dataclasses import replace

import numpy as np
import pytest

import tubegen as tg
from helpers import endless
from helpers.compiling import mutant
from helpers.exact import evaluate
from helpers.flights import campaign, fly, needs_long_double, sequences
from plants.searching import built
from plants.trolley import BIAS, trolley
from tubegen._simulation.world import make_world
from tubegen._symbolic.freeze import freeze
from tubegen._verification.equivalence import check_equivalence

pytestmark = needs_long_double

DOUBLE, SINGLE = ("double", "tight", True), ("single", "tight", False)
D_BIAS, JUMP = 3, 5

MISSIONS = [
    pytest.param(False, DOUBLE, id="tight"),
    pytest.param(False, ("single", "paper", True), id="paper-single", marks=pytest.mark.slow),
    pytest.param(False, ("double", "paper", False), id="paper", marks=pytest.mark.slow),
    pytest.param(True, DOUBLE, id="staged", marks=pytest.mark.slow),
    pytest.param(True, SINGLE, id="staged-single", marks=pytest.mark.slow),
]

# The first two give the bias the same centre and radius, to the last bit.
AT_FIRST = {"nominal": -BIAS / 2, "below": BIAS / 2, "above": 1.5 * BIAS}
RENAMED = {"nominal": BIAS / 2, "below": 1.5 * BIAS, "above": BIAS / 2}
NARROWER = AT_FIRST | {"below": 0.49 * BIAS}

# Each change is (file, text, replacement).
SAME_VALUE = "reach/tg_constant.c", "&& same_value &&", "&&"
FIXED = "reach/tg_constant.c", "a->fixed && b->fixed &&", ""
OLD_UNKNOWN = "reach/tg_constant.c", "row[fresh] = old;", "row[fresh] = TG_ZERO;"


def widths(plan):
    return plan.y_upper - plan.y_lower


def sets_by_reference(problem, plan, tightening="tight"):
    reference = tg.reference(problem, tightening=tightening, first_plan=plan)
    return reference.certify(plan.origin, plan.u, plan.x, gains=plan.K).plan


@pytest.mark.parametrize(("staged", "variant"), MISSIONS)
def test_flights_stay_in_their_sets_and_reach_them(staged, variant):
    outcome = campaign(*built(trolley(staged=staged), variant), 6)
    assert outcome.breaches == []
    assert outcome.reached > 1 - {"double": 1e-11, "single": 1e-3}[variant[0]]


@pytest.mark.parametrize(("staged", "variant"), MISSIONS)
def test_the_reference_agrees(staged, variant):
    problem = trolley(staged=staged)
    controller = built(problem, variant)[1]
    checks = check_equivalence(make_world(problem, controller), controller, 0)
    assert [check for check in checks if not check.passed] == []


@pytest.mark.parametrize("staged", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("tightening", ["tight", pytest.param("paper", marks=pytest.mark.slow)])
def test_the_sets_of_a_plan_are_never_wider_for_it(staged, tightening):
    model, controller = built(trolley(staged=staged), ("double", tightening, tightening == "tight"))
    plan, plain = controller.plan, trolley(staged=staged, constant=False)
    for limit in "place", "speed", "force", "move":  # The plan need not be valid without it.
        plain = plain.with_profile({f"{limit}.lower": -np.inf, f"{limit}.upper": np.inf})
    without = widths(sets_by_reference(plain, plan, tightening))
    assert (widths(plan) <= without + 1e-12 * model.scales).all()
    assert widths(plan)[-1, 1] < 0.75 * without[-1, 1]


def test_a_disturbance_that_varies_leaves_those_sets():
    model, controller = built(trolley(), DOUBLE)
    varying = sequences(freeze(trolley(constant=False)), controller.plan, 1, 0)
    found = fly(model, controller, varying).breaches
    assert any("leaves its set" in text for text in found)


def with_a_jump(model, controller, told, *, late):
    """The bias goes from one bound to the other at step JUMP, for which it gets new data: before
    that step or, if `late`, while it is under way. Returns the breaches."""
    x, data = model.x0.astype(np.longdouble)[:, None], model.data
    levels = np.ones((2, model.horizon + 1, model.nd + model.nx)) * [[[1]], [[-1]]]
    levels[:, :, D_BIAS] = -1
    levels[:, :, :D_BIAS] = 0
    assert controller.set_disturbance("bias", **AT_FIRST)
    for k in range(JUMP + late):
        u = controller.act(x[:, 0]).u
        d = data.nominal[k].copy()
        d[D_BIAS] = BIAS if k < JUMP else told["nominal"] - told["below"]
        x = evaluate(model.enclosed["dynamics"].graph, x, u[:, None], d[:, None], np.zeros((0, 1)))
    if not late:
        # One value for each step, of which that of the step under way is as it was.
        later = np.arange(model.horizon) >= JUMP
        told = {key: np.where(later, value, AT_FIRST[key]) for key, value in told.items()}
    assert controller.set_disturbance("bias", **told) and controller.plan.start == 0
    model = replace(model, previous_input=u)
    return fly(model, controller, levels, data=controller.data, state=x[:, 0]).breaches


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("told", [RENAMED, NARROWER], ids=["renamed", "narrower"])
def test_a_setter_lets_it_take_a_new_value(told, late):
    model, controller = built(trolley(), DOUBLE)
    reference = tg.reference(trolley(), first_plan=controller.plan)
    for one in controller, reference:
        breaches = with_a_jump(model, one, told, late=late)
        assert one is reference or breaches == []
    np.testing.assert_allclose(widths(controller.plan), widths(reference.plan), atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "told", "late"),
    [(SAME_VALUE, RENAMED, False), (OLD_UNKNOWN, NARROWER, False), (FIXED, NARROWER, True)],
    ids=["same-value", "old-unknown", "firm"],
)
def test_a_jump_leaves_its_set_without(change, told, late, tmp_path):
    model, controller = built(trolley(), DOUBLE)
    found = with_a_jump(model, mutant(controller, tmp_path / "mutant", [change]), told, late=late)
    assert any(text.startswith("echo = ") and "leaves its set" in text for text in found)


def test_a_constant_that_is_set_anew_in_a_step_of_a_differential_equation_may_jump_in_it():
    """`spike` forgets a steady push, and answers only to a change."""
    p = tg.Problem("spike", horizon=3, dt=1.0)
    lag, spike, u = p.state("lag", -0.95), p.state("spike", 0.0), p.input("u", lower=-1, upper=1)
    push = p.disturbance("push", bound=0.05, nominal=-0.95, constant=True)
    p.set_ode([10 * (push - lag), 10 * (push - lag - spike) + 0.01 * u], continuous=True)
    p.minimize(stage=spike**2 + u**2)
    p.set_feedback(Q=1, R=1)
    controller = tg.build(p)
    reference = tg.reference(p, first_plan=controller.plan)
    for one in controller, reference:
        one.act([-0.95, 0.0])
        assert one.set_disturbance("push", nominal=0.95) and one.plan.start == 0
    # From -1, which `lag` has reached, to 1: spike = 20 t exp(-10 t), at most 2 / e.
    assert controller.plan.path_upper[0, 1] > 2 / np.e
    np.testing.assert_allclose(
        controller.plan.path_upper, reference.plan.path_upper, rtol=1e-6, atol=1e-12
    )


@pytest.mark.parametrize("variant", [DOUBLE, pytest.param(SINGLE, marks=pytest.mark.slow)], ids=str)
def test_a_window_keeps_its_sets_for_ever(variant):
    model, controller = built(trolley(receding=True), variant)
    assert controller.certified_steps == np.inf
    levels = endless.sequences(model, 3 * controller.plan.loop.steps + model.horizon, 2, 0)
    inside = levels * np.where(np.pad(model.constant, (0, model.nx)), 0.4, 1.0)
    assert endless.fly(model, controller, np.concatenate([levels, inside[:2]])) == []
    for mode in "step", "improve", "filter":
        assert endless.fly(model, controller, levels[:3, :16], mode) == []


@pytest.mark.slow
def test_the_reference_agrees_on_a_window():
    problem = trolley(receding=True)
    tg.assert_equivalent(problem, built(problem, DOUBLE)[1])


def test_the_loop_does_not_cover_a_constant_with_narrower_bounds():
    model, controller = built(trolley(receding=True), DOUBLE)
    reference, n = tg.reference(trolley(receding=True), first_plan=controller.plan), model.horizon
    for one in controller, reference:
        assert one.push({"gust.bound": 0.004}, commit=False)
        assert not one.push({"bias.bound": 0.99 * BIAS}, commit=False)
        assert one.commit()
    np.testing.assert_allclose(widths(controller.plan), widths(reference.plan), atol=1e-9)

    data, levels = endless.described(model, 30), endless.sequences(model, 30, 1, 0)
    data.below[n, [1, D_BIAS]] = data.above[n, [1, D_BIAS]] = 0.004, 0.99 * BIAS
    levels[:, n + 1, D_BIAS] *= -1
    assert endless.fly(model, controller, levels, data=data) == []
