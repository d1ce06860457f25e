"""A limit on work, and planning across calls under a tight one."""

import copy
import functools
import math

import numpy as np
import pytest

import tubegen as tg
from plants import conveyor, delayed, ferry, periodic, sensed, turning


@pytest.fixture
def ftms():
    problem = tg.examples.load("ftms")
    return problem, tg.build(problem, progress=False)


def first_work(controller, x):
    flown = copy.copy(controller)
    flown.step(x)
    return flown.work_done


def work_of_steps(problem, controller, **options):
    """Of each call of `step` in a flight."""
    flown, work = copy.copy(controller), []

    def policy(k, y):
        u = flown.step(y).u
        work.append(flown.work_done)
        return u

    tg.simulate(problem, policy, **options)
    return np.array(work)


@functools.cache
def made(plant):
    """The problem, its controller, and the work of a usual step."""
    problem = PLANTS[plant]()
    controller = tg.build(problem, progress=False)
    work = work_of_steps(problem, controller, steps=30 if problem.receding else None)
    return problem, controller, np.median(work if problem.receding else work[:3])


def limited(plant, share):
    problem, controller, usual = made(plant)
    controller = copy.copy(controller)
    controller.set_work_limit(share * usual)
    return problem, controller


def adopted(flight):
    return len(flight.guaranteed) - flight.fallbacks


PLANTS = {
    "loop": ferry.ferry,
    "window": lambda: ferry.ferry(loop=False),
    "orbit": periodic.pump,
    "angle": turning.rotor,
    "continuous": turning.crank,
    "delay": delayed.sledge,
    "sensors": lambda: sensed.cart(receding=True),
    "range": conveyor.endless,
    "table": sensed.oven,
}


def test_a_quarter_of_a_step_keeps_the_guarantee_and_goes_on_planning(ftms):
    problem, controller = ftms
    flight = tg.simulate(problem, controller, disturbance="square")
    usual = first_work(controller, flight.x[0])
    controller.set_work_limit(0)
    assert first_work(controller, flight.x[0]) == 0
    controller.set_work_limit(usual / 4)
    beyond = work_of_steps(problem, controller).max() - usual / 4
    assert 0 <= beyond <= min(usual / 10, controller.work_overrun)
    paced = tg.simulate(problem, controller, disturbance="square")
    assert paced.guaranteed.all() and not paced.violations
    assert flight.fallbacks < paced.fallbacks < 0.75 * problem.horizon


def test_a_first_step_adds_little_work(ftms):
    problem, controller = ftms
    flight = tg.simulate(problem, controller, disturbance="square")
    iterations, work = zip(
        *((controller.step(x).iterations, controller.work_done) for x in flight.x[:12]), strict=True
    )
    assert iterations[0] == iterations[1] == 1 and max(iterations) <= 3
    assert work[0] < 1.1 * work[1]


@pytest.mark.parametrize("most", [-1, math.nan, "1", None, True])
def test_a_faulty_limit_is_refused(ftms, most):
    with pytest.raises(ValueError, match="work limit"):
        ftms[1].set_work_limit(most)


@pytest.mark.parametrize("mode", ["optimize", "improve"])
@pytest.mark.parametrize("plant", PLANTS)
def test_every_kind_of_plant_adopts_plans_across_calls(plant, mode):
    # The pump has one state and 24 phases, so its stages are mostly overhead.
    problem, controller = limited(plant, 1 if plant == "orbit" else 1 / 3)
    steps = {"steps": 120} if problem.receding else {}
    flight = tg.simulate(problem, controller, disturbance="vertex", mode=mode, **steps)
    assert flight.guaranteed.all() and flight.assumptions_held.all() and not flight.violations
    assert adopted(flight) >= len(flight.guaranteed) / 30


@pytest.mark.parametrize(
    ("share", "dearer"), [(0.22, 5), (0.26, 2.5), (0.3, 1.5), (3, 1.05), (1e6, 1 + 1e-12)]
)
def test_a_route_is_followed_nearly_as_well_as_without_a_limit(share, dearer):
    def cost(controller):
        return tg.simulate(ferry.ferry(), controller, steps=120).cost

    free = cost(made("loop")[1])
    assert cost(limited("loop", share)[1]) <= dearer * free
    assert cost(limited("loop", 0)[1]) > 100 * free


def baked(share):
    def changes(k, c):
        if k in (3, 100):
            c.set_parameter("goal", 140 if k == 3 else 90)

    return tg.simulate(*limited("table", share), steps=200, changes=changes, sensor="vertex")


@pytest.mark.parametrize("share", [*np.linspace(0.85, 1.1, 6).round(2), math.inf])
def test_neither_a_limit_near_a_plan_s_work_nor_a_kink_stalls_the_search(share):
    flight = baked(share)
    assert flight.guaranteed.all() and abs(flight["core"][[99, -1]] - [140, 90]).max() < 1


def test_with_room_for_a_plan_in_each_call_a_new_goal_acts_at_once():
    flight = baked(1.5)
    assert flight["power"][100] < 50 and flight.cost < 1.15 * baked(math.inf).cost


def test_a_plan_may_take_longer_than_its_horizon():
    problem, controller = limited("loop", 0.12)
    flight = tg.simulate(problem, controller, steps=200)
    assert flight.guaranteed.all() and 3 <= adopted(flight) < 200 / ferry.N
    assert abs(flight["position"][-20:].mean() - ferry.ROUTE[-1]) < 0.05


@pytest.mark.parametrize("mode", ["optimize", "improve"])
@pytest.mark.parametrize(
    ("plant", "limit", "upper"), [("loop", "position", 1.15), ("sensors", "place", 1.3)]
)
def test_the_guarantee_returns_within_frames_after_a_setter(plant, limit, upper, mode):
    problem, controller = limited(plant, 1 / 3)

    def changes(k, c):
        if k == 40:
            assert not c.set_limit(limit, upper=upper)
            assert c.work_done <= made(plant)[2] / 3 + c.work_overrun

    flight = tg.simulate(problem, controller, steps=90, mode=mode, changes=changes)
    assert not flight.guaranteed[40] and flight.guaranteed[65:].all() and not flight.violations


def test_a_state_past_a_new_limit_is_brought_back():
    problem, controller = limited("loop", 1)

    def changes(k, c):
        if k == 40:
            c.set_limit("position", upper=0.3)

    flight = tg.simulate(problem, controller, steps=120, changes=changes)
    assert flight["position"][40] > 0.9 and flight["position"][80:].max() <= 0.3
    assert flight.guaranteed[90:].all()


def test_repeated_commits_need_no_step_between_them():
    _, controller = limited("loop", 0.1)
    controller.set_limit("position", upper=1.15, commit=False)
    calls = next(n for n in range(1, 40) if controller.commit())
    assert calls > 3 and controller.step_index == 0


def test_the_filter_passes_a_steady_wish_and_stops_an_unsafe_one():
    problem, controller = limited("loop", 0.5)
    flight = tg.simulate(problem, controller, steps=100, pilot=lambda k, x: [0.02 if k < 30 else 2])
    assert flight.guaranteed.all() and not flight.violations
    assert flight.intervened[5:30].mean() < 0.5 and flight.intervened[60:].all()
    assert flight["position"][-20:].min() > 0.7 * ferry.BANK


def test_forecasts_that_are_pushed_do_not_starve_the_planner():
    """Each differs from the profile's value, which a plan for a later step would rely on."""
    problem, controller = limited("loop", 1 / 3)

    def changes(k, c):
        assert c.push({"current.nominal": 0.03 * math.sin(k)})

    flight = tg.simulate(problem, controller, steps=120, changes=changes)
    assert flight.guaranteed.all() and adopted(flight) >= 8
    assert abs(flight["position"][-20:].mean() - ferry.ROUTE[-1]) < 0.05


def test_a_controller_that_is_not_resumable_is_smaller_and_only_falls_back():
    problem, resumable, usual = made("loop")
    plain = tg.build(problem, resumable=False, progress=False)
    sizes = [c._library.extent("controller").stop for c in (plain, resumable)]
    assert sizes[0] < 0.6 * sizes[1]
    flights = [tg.simulate(problem, c, steps=30) for c in (plain, resumable)]
    assert np.allclose(flights[0].u, flights[1].u, rtol=0, atol=1e-9)
    plain.set_work_limit(usual / 100)
    assert adopted(tg.simulate(problem, plain, steps=30)) == 0
