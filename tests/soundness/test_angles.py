"""Angles in flight, and that each part of their argument is needed."""

import copy
import functools
import math
import re

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import mutant
from plants.turning import TURN, crank, dial, rotor
from proofs.unsearched import faults_of, files_of
from tubegen._audit.checks import audit_files
from tubegen._audit.project import read_folder
from tubegen._product.audit import installation
from tubegen._symbolic.freeze import freeze


@functools.cache
def _built(plant):
    return tg.build(plant(), precision="single", progress=False)


def built(plant):
    return copy.deepcopy(_built(plant))


def wrapped(x, turns=0):
    return [math.remainder(x[0], TURN) + turns * TURN, *x[1:]]


def fly_dial(controller, d):
    """Under the stored law, with each measurement off by some turns. What went wrong, if any."""
    x, plan = np.array([0.1, 0.0]), controller.plan
    for k in range(len(plan.u)):
        u = controller.act(wrapped(x, 3 - k % 7)).u[0]
        x = np.array([x[0] + 1 + u + d, d])
        if not plan.x_lower[k + 1, 0] <= x[0] <= plan.x_upper[k + 1, 0]:
            return "escape"
    return "alarm" if controller.alarm else None


def fly_rotor(controller, steps, call, hours=0.0):
    """The speeds, under a load that is at its bounds. Its angle is never wrapped."""
    step, x, speeds = freeze(rotor()).f, np.array([0.0, 10.0, 0.0]), []
    for k in range(steps):
        u = call(controller, [*x[:2], hours if k > 30 else x[2]]).u
        x = step(x, u, 0.1999 * (-1) ** (k // 37), []).full().ravel()
        speeds.append(x[1])
    return np.array(speeds)


def undisturbed(controller):
    assert controller.set_disturbance("d", bound=0, commit=False)
    assert controller.offer([0.1, 0], np.zeros(12), gains=np.zeros((12, 1, 2)))
    return fly_dial(controller, 0.0)


def with_a_gain_on_a_wide_set(controller):
    controller.set_disturbance("d", bound=2, commit=False)
    verdict = controller.offer([0.1, 0], np.zeros(12), gains=np.tile([[[-0.05, 0]]], (12, 1, 1)))
    if verdict.valid:
        return fly_dial(controller, -1.99) or "valid"
    assert verdict.violation == ("angle", 2, math.inf)
    return None


def without_a_gain_on_a_wide_set(controller):
    controller.set_disturbance("d", bound=4, commit=False)
    assert controller.offer([0.1, 0], np.zeros(12), gains=np.zeros((12, 1, 2)))
    return fly_dial(controller, 3.9)


def half_a_turn_from_the_planned_states(controller):
    states = np.column_stack([3.2 + np.arange(13.0), np.zeros(13)])
    assert controller.offer([0.1, 0], np.zeros(12), states, gains=np.zeros((12, 1, 2)))
    return fly_dial(controller, -0.0099)


def past_the_window(controller):
    speeds, loop = fly_rotor(controller, 400, type(controller).act)[20:], controller.plan.loop
    inside = (loop.y_lower[1] <= speeds) & (speeds <= loop.y_upper[1])
    return None if inside.all() else "escape"


def beside_an_overflow(controller):
    fly_rotor(controller, 60, type(controller).act, hours=math.inf)
    return "alarm" if controller.alarm else None


def for_many_turns(controller):
    fly_rotor(controller, 80, type(controller).step)
    return "growth" if abs(controller.plan.origin[0]) > 2.1 * TURN else None


def zeroed(name):
    """A change that sets the first element of a generated array to 0."""

    def change(controller):
        prefix = controller.signature.name
        text = (controller.directory / f"model/{prefix}_mission.c").read_text()
        old = re.search(rf"{name}\[\w+\] = {{[^,]+", text)[0]
        return "model/tg_mission.c", old, f"{old.partition('{')[0]}{{0.0F"

    return change


# Each: the plant, a flight, what is taken out, and what then happens.
TEETH = {
    "rounding": (dial, undisturbed, zeroed("first_sensor"), "alarm"),
    "tail": (dial, undisturbed, zeroed("period_tail"), "alarm"),
    "gain": (
        *(dial, with_a_gain_on_a_wide_set),
        *(("reach/tg_ambiguity.c", "!sure &&", "false &&"), "escape"),
    ),
    "box": (
        *(dial, half_a_turn_from_the_planned_states),
        *(
            ("guard/tg_act.c", "!tg_box_is_unambiguous(", "false && tg_box_is_unambiguous("),
            "alarm",
        ),
    ),
    "step": (
        *(dial, without_a_gain_on_a_wide_set),
        *(("reach/tg_consistency.c", "spread + error)", "TG_ZERO)"), "alarm"),
    ),
    "circle": (rotor, past_the_window, zeroed("half_period"), "escape"),
    "overflow": (
        *(rotor, beside_an_overflow),
        *(("reach/tg_unbounded_states.c", " || tg_is_angle(j)", ""), "alarm"),
    ),
    "unwinding": (
        *(rotor, for_many_turns),
        *(("planner/tg_unwind.c", "add_turns(planner, j, -start);", ""), "growth"),
    ),
}


@pytest.mark.parametrize("name", TEETH)
def test_nothing_goes_wrong(name):
    plant, flight, _, _ = TEETH[name]
    assert flight(built(plant)) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", TEETH)
def test_it_goes_wrong_without(name, tmp_path):
    plant, flight, change, outcome = TEETH[name]
    change = change(built(plant)) if callable(change) else change
    assert flight(mutant(built(plant), tmp_path / "mutant", [change])) == outcome


@pytest.mark.parametrize(
    "flight", dict.fromkeys(row[1] for row in TEETH.values() if row[0] is dial)
)
def test_the_reference_does_the_same(flight):
    assert flight(tg.reference(dial())) is None


@pytest.mark.parametrize("mode", ["optimize", "fallback"])
def test_the_rotor_holds_its_speed_for_ever(mode):
    flight = tg.simulate(rotor(), built(rotor), steps=4000, mode=mode, disturbance="vertex")
    assert flight["angle"][-1] > 300 * TURN and np.abs(flight["speed"][40:] - 11).max() < 0.15
    assert (flight.certified_steps == math.inf).all() and not flight.alarm
    assert flight.fallbacks < 200 or mode == "fallback"


def test_a_million_turns_are_taken_off_before_single_precision():
    near, far = built(rotor), built(rotor)
    assert near.restart([1.0, 10, 0]) and far.restart([1.0 + 1e6 * TURN, 10, 0])
    assert far.step([1.0 - 1e6 * TURN, 10, 0]).u == pytest.approx(near.step([1.0, 10, 0]).u)
    assert not far.alarm
    assert far.step([1e12, 10, 0]).status == tg.Status.BAD_MEASUREMENT


def test_the_filter_keeps_the_limit_over_many_turns():
    flight = tg.simulate(rotor(), built(rotor), steps=150, pilot=lambda step, x: [10.0])
    assert 11.8 < flight["speed"].max() <= 12 and flight.guaranteed.all() and not flight.alarm


def test_a_best_effort_stays_near_zero_too():
    controller = built(rotor)
    assert not controller.set_disturbance("load", bound=50)
    fly_rotor(controller, 80, type(controller).step)
    assert not controller.guaranteed and abs(controller.plan.x[0, 0]) < 2.1 * TURN


@pytest.mark.parametrize("plant", [dial, rotor])
def test_an_angle_takes_no_limit_in_flight(plant):
    with pytest.raises(ValueError, match="'angle' has a period, so it can have no limits"):
        built(plant).set_limit("angle", upper=1)


def test_without_a_period_the_refusal_suggests_one():
    with pytest.raises(tg.NoValidPlan, match=f"'angle' cannot return.*period={TURN!r}"):
        tg.build(rotor(None), progress=False)


def test_a_fallback_alone_takes_wrapped_angles():
    assert fly_dial(tg.build(dial(), precision="single", parts="fallback"), 0.0099) is None


def test_bounds_are_fitted_to_a_wrapped_log():
    flight = tg.simulate(dial(), built(dial), disturbance="upper")
    log = {"angle": np.remainder(flight["angle"], TURN), "push": flight["push"]}
    fitted = tg.fit_bounds(dial(), log | {"u": np.append(flight["u"], 0)}, hold_out=0)
    assert fitted.smallest["d"][1] == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize("kind", ["discrete", "staged", "continuous"])
def test_the_audit_follows_a_dependence_through_a_turning_angle(kind):
    """Only in a discrete model does the next x not depend on how fast the angle turns."""
    p = tg.Problem("shaken", horizon=3, dt=0.1, receding=True)
    x, u = p.state("x", 0, lower=-1, upper=1), p.input("u", lower=-2, upper=2)
    angle, speed = p.state("angle", 0, period=TURN), p.state("speed", 1)
    if kind == "discrete":
        p.set_next([u + ca.cos(angle), angle + speed, speed / 2])
    else:
        p.set_ode([u + ca.cos(angle) - x, speed, -speed], continuous=kind == "continuous")
    fault = "returns of speed is False, but x depends on it"
    assert fault not in faults_of(p, files_of(p, drifting=(1,)))
    assert (fault in faults_of(p, files_of(p, drifting=(1, 2)))) == (kind != "discrete")


@pytest.mark.slow
def test_the_audit_reads_the_periods_back(tmp_path):
    tg.generate(rotor(), tmp_path, precision="single", progress=False)
    files, path = read_folder(tmp_path), "model/rotor_mission.c"
    for array, toward, words in [
        ("period_head", np.inf, "head of the period of angle"),
        ("period_tail", np.inf, "tail of the period of angle"),
        ("half_period", 0, "half the period of angle"),
        ("first_sensor", 0, "measurement error of angle"),
    ]:
        found = re.search(rf"({array}\[\w+\] = {{)([^,]+)F", files[path])
        moved = np.nextafter(np.float32(found[2]), np.float32(toward))
        text = files[path].replace(found[0], f"{found[1]}{float(moved)!r}F")
        (difference,) = audit_files(
            rotor(), files | {path: text}, installation(), link=False
        ).differences
        assert words in difference


@pytest.mark.slow
@pytest.mark.parametrize("plant", [dial, rotor])
def test_the_reference_agrees(plant):
    tg.assert_equivalent(plant(), built(plant))


@pytest.mark.slow
def test_an_angle_goes_with_every_other_feature():
    controller = tg.build(crank(), progress=False)
    for mode in "optimize", "improve", "fallback":
        flight = tg.simulate(
            crank(), controller, steps=150, mode=mode, disturbance="adversarial", sensor="vertex"
        )
        assert flight["angle"][-1] > 5 * 360 and (flight.certified_steps == math.inf).all()
        assert not flight.alarm and not flight.violations
