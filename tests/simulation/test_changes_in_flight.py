"""The world follows what a controller is told, before the flight and during it."""

import copy

import numpy as np
import pytest

import tubegen as tg
from plants.cart import STEPS, cart
from plants.ferry import CURRENT, GUST, N, ferry, fresh

ROW = ["goal", "drag", "current.nominal", "current.bound", "position.upper", "push.lower"]


def change_at_random(controller, rng):
    def value(middle, count=None):
        count = rng.choice([0, N, N + 1]) if count is None else count
        return middle + 0.01 * rng.random(count or None)

    typical = dict(zip(ROW, (0.5, 0.2, 0.0, 0.03, 1.4, -1.9), strict=True))
    key, late = rng.choice(ROW), {"commit": False}
    name, _, field = key.partition(".")
    if rng.random() < 0.3:
        controller.push({key: value(typical[key], 0)}, **late)
    elif not field:
        controller.set_parameter(name, value(typical[key]), **late)
    else:
        setter = controller.set_disturbance if name == "current" else controller.set_limit
        setter(name, **{field: value(typical[key])}, **late)


def assert_same_rows(flight, seen):
    for kind, rows in vars(flight.data).items():
        assert rows[: len(seen)].tolist() == [getattr(data, kind)[0].tolist() for data in seen]


@pytest.mark.parametrize("mode", ["optimize", "fallback", "improve"])
def test_the_worlds_timetable_agrees_with_the_compiled_window(mode):
    for seed in range(24):
        rng, seen, controller = np.random.default_rng(seed), [], fresh("double")
        for _ in range(seed % 4):
            change_at_random(controller, rng)

        def changes(k, c, rng=rng, seen=seen):
            while rng.random() < 0.2:
                change_at_random(c, rng)
            seen.append(c.data)

        flight = tg.simulate(ferry(), controller, changes=changes, mode=mode, budget=0, steps=45)
        assert_same_rows(flight, seen)


def test_a_value_that_was_set_before_the_flight_counts_even_if_the_profile_starts_with_it():
    late = ferry(loop=False).with_profile({"speed.upper": [1.0] * 35 + [0.9]})
    controller = tg.reference(late)
    held = copy.deepcopy(controller)
    held.set_limit("speed", upper=1.0, commit=False)
    for flown, last in (controller, 0.9), (held, 1.0):
        assert tg.simulate(late, flown, mode="fallback").upper[-1, 1] == last


def test_the_plant_the_bounds_and_the_limits_follow_the_changes():
    def changes(k, c):
        if k == 10:
            assert c.set_disturbance("current", nominal=0.01, below=0.02, above=0.03)
            assert c.set_parameter("drag", 0.5)
        if k == 20:
            c.set_limit("position", upper=0.1)

    flight = tg.simulate(ferry(), fresh("double"), changes=changes, disturbance="upper", steps=60)
    speed, drag = flight["speed"], np.where(np.arange(60) < 10, 0.2, 0.5)
    assert flight["current"] == pytest.approx([*np.resize(CURRENT, 10) + GUST, *[0.04] * 50])
    force = flight["push"] + flight["current"] - drag * speed[:-1] ** 3
    assert np.diff(speed) == pytest.approx(0.25 * force)
    assert flight.violations[0][:2] == ("position", 20)
    assert flight.guaranteed[:20].all() and not flight.guaranteed[20]


def test_a_change_that_the_controller_refuses_does_not_reach_the_world():
    def changes(k, c):
        with pytest.raises(ValueError, match=r"out of range|no value would lie"):
            c.set_limit("position", upper=-2)

    for controller in fresh("double"), lambda k, x: 0:
        flight = tg.simulate(ferry(), controller, changes=changes, steps=2)
        assert flight.upper[1:, 0].tolist() == [1.5, 1.5]


def test_a_mission_is_changed_from_the_present_step_on():
    def changes(k, c):
        if k == 2:
            assert c.set_limit("x", upper=np.linspace(1, 0.9, STEPS + 1))
            assert c.set_disturbance("wind", nominal=0.05)

    flight = tg.simulate(cart(), changes=changes, disturbance="none")
    assert flight.upper[1:, 0] == pytest.approx([1, *np.linspace(1, 0.9, STEPS + 1)[2:]])
    assert flight["wind"].tolist() == [0.1] * 2 + [0.05] * 10 and not flight.violations
