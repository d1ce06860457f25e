"""Published plants control well from their sensors, or while they learn a constant."""

import copy
import math

import numpy as np
import pytest

import tubegen as tg
from plants import pancreas, sensed
from tubegen._symbolic.cases import parts_of
from tubegen._symbolic.freeze import freeze
from tubegen._verification.estimates import escape

SLOW = pytest.mark.slow
LEVEL = 0.659


def is_sound(flight):
    return flight.guaranteed.all() and not (flight.alarm or flight.violations or escape(flight))


def test_only_a_constant_that_multiplies_is_split():
    assert parts_of(freeze(sensed.tank())) == [4, 1]
    assert parts_of(freeze(sensed.cart())) == [1]


def fed(drift, **options):
    """The reactor's flight, and its controller, when the feed rises as fast as `drift` allows."""
    problem = sensed.level_reactor(drift, **options)
    controller = tg.build(problem, progress=False)
    feed = np.clip(0.1 + (1 - 1e-9) * drift * (np.arange(60) - 9), 0.1, 0.11)
    flight = tg.simulate(problem, controller, disturbance={"feed": feed}, steps=60)
    assert is_sound(flight) and flight["x_2"].max() > 1.05 * LEVEL
    return flight, controller


@SLOW
def test_the_reactor_returns_to_its_level_after_a_step_in_its_feed():
    flight, _ = fed(0.01, hottest=330, loop=False)
    assert flight["x_2"][-10:] == pytest.approx(LEVEL, rel=0.01)


@SLOW
@pytest.mark.parametrize(("drift", "miss"), [(0.002, 0.01), (0.01, 0.04)])
def test_the_reactors_loop_leaves_out_two_sensors(drift, miss):
    """At its own level and heat, the reactor would ignite if the feed stepped back. With no limit
    to cool it for, it stays a little fuller."""
    flight, controller = fed(drift)
    assert controller.certified_steps == math.inf
    assert np.isinf(controller.plan.loop.y_upper[:3]).tolist() == [True, True, False]
    assert flight["x_2"][-10:] == pytest.approx(LEVEL, rel=miss)


@SLOW
def test_learning_the_mass_costs_little_more_than_knowing_it():
    learner, other = (tg.build(sensed.gap(learn), progress=False) for learn in (True, False))
    for per_mass in 0.8001 * 2.058, 1.1999 * 2.058:
        told, truth = copy.deepcopy(other), {"per_mass": per_mass, "wind": 0.0}
        assert told.set_disturbance("per_mass", nominal=per_mass, bound=0)
        flight = tg.simulate(sensed.gap(), learner, disturbance=truth)
        known = tg.simulate(sensed.gap(False), told, disturbance=truth)
        assert is_sound(flight) and flight.cost <= 1.03 * known.cost


@SLOW
def test_the_pancreas_doses_as_well_from_its_one_sensor():
    day = {"steps": 120, "changes": pancreas.meals, "disturbance": "constant"}
    flight = tg.simulate(pancreas.pancreas(sensed=True), sensor="random", **day)
    assert is_sound(flight) and flight["glucose"].max() > 180
    assert flight.cost <= 1.01 * tg.simulate(pancreas.pancreas(), **day).cost
