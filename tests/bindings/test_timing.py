"""When a change counts: in the step that is under way, and after the mission's end."""

import numpy as np
import pytest

import tubegen as tg
from plants.sled import ABOVE, KINDS, NOISE, X0, N, advance, fresh


def tank():
    """It is pushed against its upper limit of 1."""
    p = tg.Problem("tank", horizon=10)
    x, u = p.state("x", initial=0.0, lower=-1, upper=1), p.input("u", lower=-1, upper=1)
    p.set_next([x + u + p.disturbance("d", bound=0.05) + p.parameter("inflow", 0.0)])
    p.constrain("gauge", x + p.parameter("offset", 0.0), upper=1)
    p.minimize(stage=(x - 2) ** 2 + 0.01 * u**2, terminal=(x - 2) ** 2)
    p.set_feedback(Q=1, R=0.1)
    return p


@pytest.fixture(params=KINDS)
def c(request):
    kind = request.param
    return tg.reference(tank()) if kind == "reference" else tg.build(tank(), precision=kind)


def fly(call, d, steps=10, x=0.0):
    levels = []
    for _ in range(steps):
        step = call([x])
        assert step.guaranteed and step.assumptions_held
        levels.append(x := x + step.u[0] + d)
    return levels


@pytest.mark.parametrize("call", ["step", "act"])
def test_nothing_is_guaranteed_after_the_last_step(c, call):
    fly(getattr(c, call), 0.0)
    assert not c.guaranteed and not c.commit()
    assert c.improve().guaranteed == (call == "act")  # for the step that is under way
    assert not c.act([0.0]).guaranteed and not c.improve().guaranteed


@pytest.mark.parametrize("call", ["step", "act"])
def test_values_for_the_next_mission_are_kept(c, call):
    fly(getattr(c, call), 0.04)
    assert not c.set_disturbance("d", bound=0.3)
    assert not c.set_parameter("inflow", 0.1) and not c.set_limit("x", upper=0.9)
    with pytest.raises(ValueError, match="no value would lie between"):
        c.set_limit("x", lower=[2] + [-1] * 10)
    assert c.restart([0.0]) and c.assumptions_held
    assert 0.89 < max(fly(c.step, 0.4 - 1e-6)) <= 0.9


CHANGES = {
    "bound": lambda c, **k: c.set_disturbance("d", bound=0.2, **k),
    "forecast": lambda c, **k: c.set_disturbance("d", nominal=0.15, **k),
    "parameter": lambda c, **k: c.set_parameter("inflow", 0.15, **k),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_after_act_counts_in_the_step_under_way(c, change):
    x = fly(c.step, 0.0, 3)[-1]
    x += c.act([x]).u[0]
    assert x + 0.2 > 1
    assert not CHANGES[change](c) and not c.improve().guaranteed
    assert c.step([x + 0.2 - 1e-6]).assumptions_held


@pytest.mark.parametrize("change", CHANGES)
def test_the_old_value_counts_there_too(c, change):
    assert c.offer([0.0], np.zeros(10)).valid
    c.act([0.0])
    assert CHANGES[change](c) and c.improve().guaranteed
    assert c.plan.x_lower[1, 0] <= -0.05 + 1e-9 and c.plan.x_upper[1, 0] >= 0.2 - 1e-9
    assert c.data.above[0, 0] < 0.06 and c.data.nominal[0, 0] == c.data.parameter[0, 0] == 0


def test_changes_in_one_frame_combine_and_do_not_pile_up(c):
    assert c.offer([0.0], np.zeros(10)).valid
    c.act([0.0])
    for _ in range(3):
        c.set_disturbance("d", nominal=0.1, commit=False)
        assert c.set_disturbance("d", above=0.2)
    assert c.plan.x_upper[1, 0] == pytest.approx(0.3, abs=1e-5)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("frame", ["step", "improve"])
def test_a_change_between_frames_counts_from_the_next_step(c, change, frame):
    x = fly(c.step, 0.0, 3)[-1]
    x += (c.step if frame == "step" else c.act)([x]).u[0]
    assert c.improve().guaranteed
    assert CHANGES[change](c)
    assert max(fly(c.act, 0.2 - 1e-6, 6, x)) <= 1


def test_a_parameter_of_a_constraint_leaves_the_step_under_way_alone(c):
    x = fly(c.step, 0.0, 3)[-1]
    c.act([x])
    assert c.set_parameter("offset", -0.5)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_plan_that_is_still_valid_after_a_change_is_not_given_up(precision):
    """With a noisy sensor on a limit, there may be no valid plan from the new measurement."""
    kept = 0
    for seed in range(20):
        c, x, rng = fresh(precision), X0, np.random.default_rng(seed)
        for k in range(N - 1):
            step = c.act(x + NOISE * rng.choice([-1, 1], 2))
            assert c.set_limit("speed", lower=-1.2 - k, commit=False)
            assert not c.set_limit("speed", lower=-1.1 - k, commit=False)
            c.improve()
            assert c.commit() and not step.best_effort
            kept += c.plan.start < k
            x = advance(x, step.u, ABOVE)
    assert kept > 0
