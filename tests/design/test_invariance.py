"""The closed loop does not depend on the units, on far limits, on the start or on the precision."""

import itertools
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.restating import Restatement, at_random
from plants import published, receding
from plants.drives import CIRCLES, torque, torque_drive
from plants.pancreas import pancreas
from tubegen._design.cost_weights import cost_weights
from tubegen._design.scaling import cost_scale, output_scales
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.nlp import first_guess

PLANTS = (
    *(tg.examples.ftms, tg.examples.rover, tg.examples.tracker, receding.quadrotor10),
    *(published.cartpole, published.kite, published.lander, published.racecar, published.cstr),
    *(torque_drive, pancreas),
)


def cart(*, zero=0.0, constant=0.0, **options):
    """Its place is measured from `zero`, and has a wall on one side. Its speed has no limit."""
    p = tg.Problem("cart", horizon=12, dt=0.2, **options)
    place, speed = p.state("place", zero, upper=zero + 1) - zero, p.state("speed", 0)
    push, gust = p.input("push", lower=-2, upper=2), p.disturbance("gust", bound=0.1)
    p.set_ode([speed, push + gust - 0.3 * ca.sin(speed)], method="euler")
    p.minimize(stage=(place - p.parameter("goal", 1.2)) ** 2 + 0.1 * push**2 + constant)
    return p


def sizes(problem, restatement=Restatement()):  # noqa: B008
    """Those of the outputs and of the cost after a restatement, in the old units."""
    model = freeze(restatement(problem))
    units = model.with_pending_sizes(restatement.of(model.signature.limits))
    return np.append(model.scales / units, model.cost_size / restatement.cost)


@pytest.mark.parametrize("make", PLANTS)
def test_each_size_changes_with_its_own_unit_and_with_no_other(make):
    problem = make()
    found = sizes(problem, at_random(problem, 0, decades=8))
    np.testing.assert_allclose(found, sizes(problem), rtol=1e-6)


@pytest.mark.parametrize("make", PLANTS)
def test_far_limits_change_no_size(make):
    problem, random = make(), np.random.default_rng(0)
    model = freeze(problem)
    far = model.scales[:, None] * 10 ** random.uniform(3, 9, (model.ny, 2)) * [-1, 1]
    limits = dict(zip((limit.name for limit in model.signature.limits), far, strict=True))
    np.testing.assert_allclose(sizes(problem, Restatement(limits=limits)), sizes(problem), 1e-6)


def test_an_offset_in_a_state_or_in_the_cost_changes_no_size():
    def both(problem):
        model = freeze(problem)
        x, u = first_guess(model)
        return np.append(sizes(problem), cost_scale(model, x, u, output_scales(model, x, u)))

    np.testing.assert_allclose(both(cart(zero=273.15, constant=1e6)), both(cart()), rtol=1e-9)


@pytest.mark.parametrize(
    ("circle", "limit"),
    [("squares", 240**2), ("per unit", 1), ("two-sided", 240**2), ("hypot", 240)],
)
def test_a_circle_gives_a_size_although_it_has_no_slope_at_the_start(circle, limit):
    d, q, *_, current, _ = freeze(torque_drive(circle)).scales
    assert [d, q] == pytest.approx([480, 480])
    assert limit <= current <= 2.01 * limit


def test_an_input_without_limits_gets_its_size_from_the_state_that_it_drives():
    p = tg.Problem("tank", horizon=10)
    level = p.state("level", 3, lower=0, upper=8)
    p.set_next(0.9 * level + 1e-6 * p.input("inflow"))
    assert freeze(p).scales == pytest.approx([8, 6e6])


@pytest.mark.parametrize(("start", "horizon"), [(0.1, 2), (0.1, 3), (0.1, 20), (0.7, 5), (0.7, 20)])
def test_a_flight_that_runs_away_sets_no_size(start, horizon):
    p = tg.Problem("escape", horizon=horizon, dt=1.0)
    p.set_ode(p.state("x", start) ** 2 + p.input("u", lower=-9, upper=9))
    assert start / 2 < freeze(p).scales[0] < 100


def test_a_problem_that_implies_no_size_gets_finite_ones():
    p = tg.Problem("blank", horizon=3)
    p.set_next([p.state("moved", 0) + p.input("u"), p.state("still", 0)])
    found = sizes(p)
    assert np.isfinite(found).all() and (found > 0).all()


@pytest.mark.parametrize("make", [receding.pendulum, lambda: torque_drive(box=True)])
def test_a_windows_scales_and_weights_do_not_depend_on_its_start(make):
    def design(problem):
        window = freeze(problem).as_mission()
        x, u = first_guess(window)
        scale = output_scales(window, x, u)
        own = cost_weights(window, x, u, scale)
        return np.concatenate([scale[:2], cost_scale(window, x, u, scale), own.Q, own.R], axis=None)

    moved = Restatement(start={"angle": -0.09, "rate": 1.5, "i_d": -100, "i_q": 150})
    np.testing.assert_allclose(design(moved(make())), design(make()), rtol=1e-9)


SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("options", "seed", "precision"),
    [
        ({}, 0, "double"),
        pytest.param({}, 1, "single", marks=SLOW),
        pytest.param({"receding": True}, 2, "double", marks=SLOW),
        pytest.param({"receding": True}, 3, "single", marks=SLOW),
    ],
)
def test_a_restatement_leaves_the_closed_loops_cost_as_it_is(options, seed, precision):
    def changes(step, controller):
        if step % 20 == 19:
            controller.set_parameter("goal", (-2.0, 0.5, 1.5)[step // 20])

    problem, flight = cart(**options), {"disturbance": "random", "seed": seed}
    flight |= {"steps": 60, "changes": changes} if options else {}
    stated = Restatement().flown(problem, **flight)
    other = at_random(problem, seed, stated)
    other = replace(other, start={"place": -1.0, "speed": 0.5}) if options else other
    flown = other.flown(problem, precision=precision, **flight)
    assert flown.guaranteed.all()
    share = 0.01 if precision == "double" else 0.02
    assert flown.cost / other.cost == pytest.approx(stated.cost, rel=share)


@pytest.mark.parametrize(
    ("circle", "box"),
    [
        pytest.param(circle, box, marks=[] if circle == "squares" else SLOW)
        for circle, box in itertools.product(CIRCLES, (False, True))
    ],
)
def test_a_motor_gives_its_torque_however_its_circles_are_written(circle, box):
    def changes(step, controller):
        if step == 0:
            controller.set_parameter("goal", 60.0)

    flight = tg.simulate(torque_drive(circle, box=box), steps=40, scale=0, changes=changes)
    assert flight.guaranteed.all()
    assert np.abs(torque(flight["i_d"], flight["i_q"])[20:] - 60).max() < 1


@SLOW
def test_an_input_that_rests_on_its_limit_is_not_held_off_it_by_feedback():
    plan = tg.build(pancreas()).plan
    basal, bolus = np.abs(plan.loop.K[:, 3])
    assert bolus < 1e-3 * basal
    assert plan.u[:, 1].max() < 2e-3


@SLOW
def test_a_meal_costs_a_pancreas_little_more_than_it_costs_nominal_mpc():
    def meal(step, controller):
        if step == 0:
            controller.set_parameter("meal", [12_000] + [0] * 72)

    flight = {"steps": 40, "disturbance": "none", "changes": meal}
    nominal = tg.simulate(pancreas(), tg.nominal(pancreas()), **flight).cost
    for most_bolus in None, 500:
        assert tg.simulate(pancreas(most_bolus), **flight).cost < 1.1 * nominal
