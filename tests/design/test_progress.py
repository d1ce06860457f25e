"""Repeated steps reach the optimum, from wherever the stored plan is."""

import numpy as np
import pytest

import tubegen as tg
from helpers.optimality import SteadyNominal, beside_nominal
from plants.drives import buck, motor
from plants.random_loops import FAMILY

SLOW = pytest.mark.slow


def aiming(goals):
    def changes(step, controller):
        if step in goals:
            controller.set_parameter("rd", goals[step][0])
            controller.set_parameter("rq", goals[step][1])

    return changes


@pytest.fixture(scope="module")
def drive():
    return tg.build(motor(), precision="single", progress=False)


@pytest.mark.parametrize("first", [(-150, 187), (-140, 175)], ids=["outside", "inside"])
def test_a_motor_reverses_from_the_edge_of_its_circle(drive, first):
    changes = aiming({0: first, 150: (-108, -143)})
    flight = tg.simulate(motor(), drive, steps=220, scale=0, changes=changes)
    assert flight.guaranteed.all()
    assert flight["i_q"][149] > 150 and (flight["i_q"][190:] < -130).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_convex_problem_ends_at_one_optimum_from_any_stored_plan(drive, seed):
    """The goals before the last one lie anywhere, up to ten times as far as the limits."""
    rng, calm = np.random.default_rng(seed), {"scale": 0, "sensor": "none"}
    last = rng.uniform([-200, -150], [0, 150])
    before = {15 * i: rng.normal(size=2) * 10 ** rng.uniform(2, 3.4) for i in range(3)}
    ends = [
        tg.simulate(motor(), drive, steps=150, changes=aiming(goals), **calm)
        for goals in ({0: last}, before | {45: last})
    ]
    assert ends[0].x[-1] == pytest.approx(ends[1].x[-1], abs=0.5)
    assert all(flight.converged[-1] for flight in ends)


def test_a_goal_within_the_tightened_limits_is_reached_as_soon_as_nominal_mpc_reaches_it(drive):
    flight = {"steps": 40, "scale": 0, "sensor": "none", "changes": aiming({0: (-60, 80)})}
    ours, theirs = (tg.simulate(motor(), one, **flight) for one in (drive, SteadyNominal(motor())))
    assert ours.x[-1] == pytest.approx([-60, 80], abs=0.1)
    assert ours.cost < 1.05 * theirs.cost


def test_a_converter_leaves_its_limit_on_current_and_reaches_its_voltage():
    controller = tg.build(buck(), progress=False)
    for seed in range(30):
        flight = tg.simulate(buck(), controller, steps=120, disturbance="vertex", seed=seed)
        assert flight.guaranteed.all() and not flight.violations
        assert flight["voltage"][100:] == pytest.approx(5, rel=0.02)


@SLOW
@pytest.mark.parametrize("seed", [0, 2 * FAMILY, 3 * FAMILY])
def test_a_random_plant_costs_what_nominal_mpc_does_when_little_disturbs_it(seed):
    ours, theirs = beside_nominal(seed)
    assert theirs.fallbacks == 0
    assert ours.cost == pytest.approx(theirs.cost, rel=0.02)


@SLOW
def test_a_rover_among_obstacles_seldom_falls_back():
    problem = tg.examples.rover()
    controller = tg.build(problem, progress=False)
    flights = [tg.simulate(problem, controller, disturbance="random", seed=i) for i in range(20)]
    assert sum(flight.fallbacks for flight in flights) <= 0.01 * len(flights) * problem.horizon
