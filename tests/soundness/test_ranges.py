"""A measured parameter moves as fast as it may, whether or not the controller is told."""

import copy
import functools
import shutil

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import mutant, replace_once
from plants.conveyor import MOST, RATE, N, conveyor, endless, windowed


@functools.cache
def built(plant, **options):
    return tg.build(plant(), progress=False, **options)


def fresh(plant, **options):
    return copy.deepcopy(built(plant, **options))


def idle_plan(c, x):
    """The boxes of a plan from the present step, with inputs of zero."""
    start = 0 if c.signature.receding else c.step_index
    return c.certify([x], np.zeros((N - start, 1)), start=start).plan


def flight_faults(c, sign, told):
    """Under the first plan. The speed rises just after each sample, to the next sample's value.

    It is `told` "never", "before" each `act`, or "after" it, when it has not yet risen.
    """
    c, x = copy.deepcopy(c), 0.0
    for k in range(5 * N if c.signature.loop else N):
        now, then = (sign * min(RATE * (k + i), MOST) for i in (1, 2))
        if told == "before":
            c.set_parameter("speed", now, commit=False)
        plan, step = c.plan, c.act([x])
        if told == "after":
            c.set_parameter("speed", now, commit=False)
        row, y = k - plan.start, np.array([x, step.u[0], x + now])
        if not ((plan.y_lower[row] <= y) & (y <= plan.y_upper[row])).all():
            yield "escape"
        yield from ["alarm"] * (not c.monitor()) + ["lapse"] * (not step.guaranteed)
        x = 0.5 * x + step.u[0] + then


def call_faults(first):
    """Each sequence of calls ends with a value that the stored plan was not certified for."""
    c = copy.deepcopy(first)
    if c.set_parameter("speed", 1.01 * RATE, commit=False):
        yield "jump"

    c = copy.deepcopy(first)
    x, idle = c.act([0.0]).u, np.zeros((N if c.signature.receding else N - 1, 1))
    assert c.offer(x, idle)
    c.set_parameter("speed", RATE, commit=False)
    assert c.offer(x, idle)
    if c.set_parameter("speed", -RATE, commit=False):
        yield "second reading"

    c = copy.deepcopy(first)
    forecast = np.array([0, 0, 0, 6 * RATE, 0, 0])
    if c.set_parameter("speed", forecast, commit=False):
        yield "forecast"

    c = copy.deepcopy(first)
    u = c.act([0.0]).u[0]
    c.set_parameter("speed", 5 * RATE, commit=False)
    c.act([u + 6 * RATE])
    if not c.monitor():
        yield "late jump"

    # Each of these passes the last by less than the standing row allows for rounding.
    c, creeping = copy.deepcopy(first), MOST * (1 + 2.0**-50 * np.arange(40))
    if c.signature.loop and all(c.push({"speed": one}, commit=False) for one in creeping):
        yield "range"


def faults(c):
    ways = [(sign, told) for sign in (-1, 1) for told in ("never", "before", "after")]
    return {*call_faults(c), *(f for way in ways for f in flight_faults(c, *way))}


@pytest.mark.parametrize("plant", [conveyor, windowed, endless])
def test_no_flight_escapes_and_no_call_leaves_a_stale_guarantee(plant):
    assert faults(built(plant)) == set()


READING, RANGE = "guard/tg_reading.c", "reach/tg_range.c"
TERMS = {
    "rate": ("reach/tg_range.h", "rate * (TG_ONE + TG_RATE_SLACK)", "rate * TG_HALF", "escape"),
    "within a step": (RANGE, "tg_range_after(j, at_sample) :", "at_sample :", "alarm"),
    "at the sample": (RANGE, "leeway, half)", "leeway, with_leeway ? half : 0)", "escape"),
    "leeway": (RANGE, "middle) + leeway", "middle)", "late jump"),
    "first reading": (
        *(READING, "tg_range_after(j, only(guard->data.parameter[0][j]))"),
        *("only(guard->data.parameter[0][j])", "escape"),
    ),
    "late reading": (READING, "tg_range_after(j, only(reading))", "only(reading)", "alarm"),
    "late jump": (READING, ": tg_range_after(j, needed)", ": needed", "late jump"),
    "forecast": (READING, "hull(reachable, only(data->parameter[k][j]))", "reachable", "forecast"),
    "entering": (
        *(READING, "tg_range_after(j, data->range[TG_N][j])", "data->range[TG_N][j]", "alarm"),
    ),
    "whole range": (
        *(READING, "hull(tg_whole_range(j), data->range[TG_LAST_ROW][j])"),
        *("data->range[TG_LAST_ROW][j]", "escape"),
    ),
    "rows": (READING, "more || future_asks_more", "future_asks_more", "jump"),
    "standing row": (READING, "more || future_asks_more", "more", "range"),
    "certificate": ("guard/tg_adopt.c", "tg_forget_unread(guard);", "", "second reading"),
}


@pytest.mark.slow
@pytest.mark.parametrize("term", TERMS)
def test_those_checks_fail_without(term, tmp_path):
    *change, fault = TERMS[term]
    assert fault in faults(mutant(built(endless, parts="certifier"), tmp_path / "mutant", [change]))


@pytest.mark.parametrize("plant", [conveyor, windowed, endless])
def test_the_reference_agrees_after_any_calls(plant):
    rng, compiled = np.random.default_rng(0), built(plant)
    first, outcomes = tg.reference(plant(), first_plan=compiled.plan), set()
    for _ in range(12):
        both, x, speed = [copy.deepcopy(one) for one in (compiled, first)], 0.0, 0.0
        while both[0].step_index < N - 1:
            call = rng.choice(["act", "step", "set", "set", "forecast", "commit"])
            if call == "set":
                speed += RATE * rng.choice([-1, -0.4, 0, 1, 1, 1.5, 9]) * rng.choice([-1, 1])
                said = [c.set_parameter("speed", speed, commit=False) for c in both]
                outcomes.add(said[0])
            elif call == "forecast":
                forecast = speed + rng.choice([0.5, 2]) * RATE * np.arange(N)
                said = [c.set_parameter("speed", forecast, commit=False) for c in both]
            elif call == "commit":
                said = [c.commit(budget=0) for c in both]
            else:
                steps = [c.act([x]) if call == "act" else c.step([x], budget=0) for c in both]
                x, said = 0.5 * x + steps[0].u[0] + speed, [step.guaranteed for step in steps]
            assert said[0] == said[1], call
            ours, theirs = (idle_plan(c, x) for c in both)
            assert ours.y_lower[:-1] == pytest.approx(theirs.y_lower[:-1], abs=1e-9)
            assert ours.y_upper[:-1] == pytest.approx(theirs.y_upper[:-1], abs=1e-9)
    assert outcomes == {False, True}


def test_a_reading_narrows_the_next_plan_and_silence_widens_it():
    def width(c):
        plan = idle_plan(c, 0.0)
        return plan.y_upper[1, 0] - plan.y_lower[1, 0]

    c = fresh(endless)
    for silent in range(12):
        assert width(c) == pytest.approx(2 * min((silent + 2) * RATE, MOST), rel=1e-6)
        c.step([0.0])
    assert c.set_parameter("speed", 0.5, commit=False) and width(c) == pytest.approx(2 * RATE)
    c.step([0.0])
    assert c.set_parameter("speed", 0.5 + RATE, commit=False)


@pytest.mark.parametrize("pattern", ["upper", "vertex", "adversarial"])
@pytest.mark.parametrize("plant", [conveyor, endless])
def test_a_simulation_moves_it_and_sets_it(plant, pattern):
    c = fresh(plant)
    c.set_parameter("goal", 30.0)
    flight = tg.simulate(plant(), c, disturbance=pattern)
    speed = flight["speed"][:-1]
    assert flight.guaranteed.all() and not flight.alarm and not flight.violations
    assert np.abs(np.diff(speed)).max() == pytest.approx(RATE) and np.abs(speed).max() <= MOST
    assert flight["x"][1:] == pytest.approx(0.5 * flight["x"][:-1] + flight["u"] + speed)
    # Untold, it would have to stay ever further back.
    assert flight["lead"][-2] > 10 - 4 * RATE
    assert pattern == "vertex" or np.diff(speed[1:N]) == pytest.approx(RATE)


def test_a_simulation_follows_a_profile_and_leaves_it_to_changes():
    c, ramp = fresh(conveyor), -0.5 * RATE * np.arange(N + 1)
    assert not tg.simulate(conveyor(), c, changes=lambda k, c: None)["speed"].any()
    assert c.set_parameter("speed", ramp, commit=False)
    flight = tg.simulate(conveyor(), c, disturbance="upper")
    assert (flight["speed"] == ramp).all() and flight.guaranteed.all()


def test_verify_passes_and_its_adversary_finds_a_rate_that_was_understated():
    options = {"missions": 4, "workers": 1, "progress": False}
    findings = tg.verify(conveyor(), built(conveyor), **options)
    assert findings.passed, findings
    spanned = {check.name: check.figures.get("spanned") for check in findings.checks}
    assert spanned["error sets/lead"] > 0.7
    faster = tg.verify(conveyor(rate=2 * RATE), built(conveyor), **options)
    assert "error sets/x" in [check.name for check in faster.checks if not check.passed]


@pytest.mark.slow
def test_a_refusal_names_the_parameter_that_may_move():
    with pytest.raises(tg.NoValidPlan, match=r"- give 'speed' rate=\d"):
        tg.build(conveyor(lower=-100, upper=100, rate=50), progress=False)


def spindle():
    """Continuous, with a delay, a rate limit and a constant, in numbers that round."""
    p = tg.Problem("spindle", horizon=8, dt=0.1, receding=True, delay=1)
    x, u = p.state("x", 0.0, lower=-2, upper=1), p.input("u", lower=-5, upper=5, initial=0.6)
    speed = p.parameter("speed", 600.0, lower=590, upper=700, rate=0.7)
    load = p.disturbance("load", bound=0.02, constant=True)
    p.set_ode([u + load - speed / 1000 * ca.cos(x) - x], continuous=True)
    p.constrain("move", p.delta(u), lower=-1, upper=1)
    p.constrain("clearance", x + speed / 1000, upper=1.5)
    p.minimize(stage=(x - 2) ** 2 + 0.01 * p.delta(u) ** 2)
    return p


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["optimize", "improve", "fallback", "filter"])
def test_a_ramp_at_exactly_the_rate_is_always_guaranteed_in_single_precision(mode):
    def changes(k, c):
        assert c.set_parameter("speed", min(600 + 0.7 * k, 700), commit=False)

    how = {"pilot": lambda k, x: [5.0]} if mode == "filter" else {"mode": mode}
    c = built(spindle, precision="single")
    flight = tg.simulate(spindle(), c, steps=160, changes=changes, disturbance="upper", **how)
    assert flight.guaranteed.all() and not flight.alarm and not flight.violations
    assert mode == "fallback" or flight["clearance"][-20:].max() > 1.45


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        ("{-1.0, 1.0, 0.1, true}", "{-0.9, 1.0, 0.1, true}", "the lower of parameter speed"),
        ("{-1.0, 1.0, 0.1, true}", "{-1.0, 0.9, 0.1, true}", "the upper of parameter speed"),
        ("1.0, 0.1, true}", "1.0, 0.09999999999999999, true}", "the rate of parameter speed"),
        ("0.1, true}", "0.1, false}", "the flag that speed has a range"),
    ],
)
def test_the_audit_reads_the_range(old, new, finding, tmp_path):
    folder = shutil.copytree(built(conveyor).directory, tmp_path / "project")
    replace_once(folder / "model" / "conveyor_mission.c", old, new)
    assert any(finding in text for text in tg.audit(conveyor(), folder).differences)
