"""What a receding controller meets only in time: a state that overflows, and a profile's end."""

import copy

import numpy as np
import pytest

import tubegen as tg

N, GUST = 4, 0.04


@pytest.fixture(scope="module")
def controllers():
    """`x` is unstable. `debt` need not return, and grows by the factor `rate`."""
    p = tg.Problem("ledger", horizon=N, receding=True)
    x = p.state("x", 0.0, lower=-1, upper=[1.0] * N + [0.5] * 4 + [1.0])
    debt, u = p.state("debt", 1.0), p.input("u", lower=-1, upper=1)
    w = p.disturbance("w", nominal=[0.0] * N + [0.05, -0.05, 0.0, 0.0, 0.0], bound=GUST)
    p.set_next([1.2 * x + 0.5 * u + w, p.parameter("rate", 1.0) * debt + 0.01 * x])
    p.minimize(stage=(x - 0.7) ** 2 + 1e-3 * u**2)
    p.set_feedback(Q=[1, 0], R=0.1)
    compiled = tg.build(p, precision="single")
    return {"compiled": compiled, "reference": tg.reference(p, first_plan=compiled.plan)}


@pytest.fixture(params=["compiled", "reference"])
def c(request, controllers):
    return copy.deepcopy(controllers[request.param])


def advance(c, decide, state, gust, rate=1.0):
    """In Python's own numbers, which overflow without a warning."""
    (x, debt), w = state, float(c.data.nominal[0, 0]) + gust
    step = decide(state)
    assert step.guaranteed and step.assumptions_held and abs(x) <= 1
    return [1.2 * x + 0.5 * float(step.u[0]) + w, rate * debt + 0.01 * x]


@pytest.mark.parametrize(
    ("c", "way"),
    [("compiled", "act"), ("compiled", "step"), ("compiled", "filter"), ("reference", "step")],
    indirect=["c"],
)
def test_a_state_that_overflows_leaves_the_others_their_feedback_and_their_monitor(c, way):
    rate, planning = 4.0, {"budget": 2 if isinstance(c, tg.CompiledController) else 0}
    decide = {
        "act": c.act,
        "step": lambda x: c.step(x, **planning),
        "filter": lambda x: c.filter(x, [1.0], **planning),
    }[way]
    assert c.set_parameter("rate", rate)
    state, largest = [0.0, 1.0], float(np.finfo("f" if planning["budget"] else "d").max)
    for _ in range(round(np.log(largest) / np.log(rate)) + 30):
        state = advance(c, decide, state, 0.999 * GUST, rate)
    assert state[1] > largest

    state[0] += GUST / 2
    decide(state)
    assert c.alarm.state == "x" and c.alarm.factor == pytest.approx(1.5, rel=0.01)


def test_the_others_are_judged_in_the_very_step_in_which_a_state_overflows(c):
    state = [0.0, 1.0]
    for _ in range(3 * N):
        state = advance(c, c.act, state, 0.0)
    c.step([state[0] + 1.5 * GUST, np.inf], budget=0)
    assert c.alarm.state == "x" and c.alarm.factor == pytest.approx(1.5, rel=0.01)


def test_a_forecast_keeps_its_range_after_its_profile_has_ended(c):
    state = [0.0, 1.0]
    for _ in range(3 * N):
        state = advance(c, lambda x: c.filter(x, [0.0], budget=0), state, 0.0)
    assert c.push({"w.nominal": 0.03}, commit=False)
    assert not c.push({"w.nominal": 0.06}, commit=False)


def test_a_limit_whose_profile_has_ended_holds_the_loop_back_no_longer(controllers):
    c, state = copy.deepcopy(controllers["compiled"]), [0.0, 1.0]
    for _ in range(8 * N):
        state = advance(c, c.step, state, 0.0)
    assert c.plan.loop.x[0] > 0.55
