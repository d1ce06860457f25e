"""Loops that are orbits."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import tubegen as tg
from plants.periodic import DRAW, cellar, pump, water, weir


@pytest.fixture
def controller():
    return tg.build(weir(), progress=False)


def is_safe(flight):
    return flight.guaranteed.all() and not len(flight.violations) and not flight.alarm


def flies_safely(problem, controller, steps):
    """With the optimiser, without it, and with it cut off for good at each of three steps."""
    modes = [["optimize"] * cut + ["fallback"] * (steps - cut) for cut in (steps, 0, 1, 6, 11)]
    patterns = "square", "upper", "lower", "vertex", "random"
    return all(
        is_safe(tg.simulate(problem, controller, steps=steps, mode=mode, disturbance=pattern))
        for mode, pattern in zip(modes, patterns, strict=True)
    )


def test_a_pump_that_cannot_meet_the_peak_is_guaranteed_for_ever_and_nearly_optimal():
    controller = tg.build(problem := pump(), progress=False)
    assert controller.certified_steps == math.inf and controller.plan.loop.orbit.shape == (24, 2)
    assert flies_safely(problem, controller, 100)
    ours, nominal = (
        tg.simulate(problem, one, steps=72, disturbance="none")
        for one in (controller, tg.nominal(problem))
    )
    stored = (ours["level"][-1] - nominal["level"][-1]) * 2  # Each unit costs about so much.
    assert ours.cost - stored < 1.01 * nominal.cost


def test_a_plant_with_room_for_a_steady_loop_gets_one_and_carries_no_orbit():
    controller = tg.build(weir(draw=DRAW / 20), progress=False)
    assert controller.plan.loop.orbit is None
    assert not {"phases", "orbit"} & set(
        (controller.directory / "sources.txt").read_text().replace(".", "_").split("_")
    )
    first = controller.plan
    with pytest.raises(ValueError, match="this controller's plans end at a steady state"):
        controller.certify(first.origin, first.u, loop=replace(first.loop, orbit=np.zeros((4, 2))))


def test_profiles_whose_common_period_is_too_long_are_named():
    problem = weir(draw=np.tile(DRAW, 16) + np.arange(64) / 1e4, splash=np.linspace(0.01, 0.1, 63))
    with pytest.raises(tg.NoValidPlan, match="common period of 4,032 steps is too long") as error:
        tg.build(problem, progress=False)
    assert "'splash' every 63, 'draw' every 64" in str(error.value)


def test_a_plan_with_an_orbit_is_saved_and_offered_at_a_later_phase(controller, tmp_path):
    first = controller.plan
    first.save(path := tmp_path / "plan.json")
    content = json.loads(path.read_text())
    assert content["version"] == 3
    loop = tg.Plan.load(path).loop
    assert np.array_equal(loop.orbit, first.loop.orbit)
    for x in first.x[:2]:
        controller.act(x)
    controller.step(first.x[2])
    later = controller.plan
    assert later.loop.phase == 2
    later.save(path)
    assert tg.Plan.load(path).loop.phase == 2

    path.write_text(json.dumps(content | {"version": 2}))
    with pytest.raises(ValueError, match="'orbit', which needs version 3"):
        tg.Plan.load(path)
    content["loop"]["orbit"] = [[0.0]]
    path.write_text(json.dumps(content))
    with pytest.raises(ValueError, match="'orbit' has shape"):
        tg.Plan.load(path)


@pytest.mark.parametrize("make", [tg.build, tg.reference], ids=["C", "reference"])
def test_the_guarantee_comes_back_when_one_value_replaces_the_profile(make):
    def changes(step, controller):
        if step == 6:
            controller.set_parameter("draw", 0.4)

    controller = make(weir())
    flight = tg.simulate(weir(), controller, steps=20, changes=changes)
    assert is_safe(flight) and np.ptp(flight["level"][-6:]) < 0.5
    first = controller.plan
    with pytest.raises(ValueError, match=r"orbit must have shape \(4, 2\)"):
        controller.certify(first.origin, first.u, loop=replace(first.loop, orbit=np.zeros((5, 2))))


def test_the_c_agrees_with_the_reference(controller):
    found = tg.verify(weir(), controller, missions=2)
    assert found, found


@pytest.mark.slow
def test_the_fallback_alone_follows_the_orbit_and_passes_the_audit(tmp_path):
    controller = tg.build(weir(), parts="fallback", progress=False)
    assert is_safe(tg.simulate(weir(), controller, steps=50, mode="fallback"))
    tg.generate(weir(), tmp_path, parts="fallback", progress=False)
    assert tg.audit(weir(), tmp_path)
    mission = tmp_path / "model/weir_mission.c"
    mission.write_text(mission.read_text().replace(".loop.phase = 0", ".loop.phase = 1"))
    assert "loop.phase" in " ".join(tg.audit(weir(), tmp_path).differences)


@pytest.mark.slow
def test_limits_that_never_overlap_have_an_orbit_with_every_other_feature():
    controller = tg.build(problem := cellar(), precision="single", progress=False)
    assert controller.plan.loop.orbit.shape == (12, 4)
    assert flies_safely(problem, controller, 40)
    assert is_safe(tg.simulate(problem, controller, steps=40, pilot=lambda step, x: [4.0]))


@pytest.mark.slow
def test_two_tanks_have_an_orbit_near_the_most_disturbance_that_allows_one():
    controller = tg.build(problem := water(0.7), progress=False)
    assert controller.plan.loop.orbit.shape == (24, 4)
    assert flies_safely(problem, controller, 72)
