"""Automatic weights away from the first plan, and flying on without a certificate."""

import re

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants.regulators import REGULATORS, SHOVED_AT
from plants.searching import SEEDS, random_plant, with_weights_of_cost
from tubegen._description.problem import describe, edited


def broken(flight):
    return {violation.name for violation in flight.violations}


def test_half_of_the_plants_are_unstable():
    assert 2 * sum(plant.unstable for plant in REGULATORS.values()) >= len(REGULATORS) >= 8


@pytest.mark.parametrize("name", REGULATORS)
@pytest.mark.slow
def test_a_shove_is_met_about_as_well_as_by_a_clipped_lqr(name):
    plant = REGULATORS[name]
    c, lqr, largest = tg.build(plant.problem()), plant.lqr(), plant.largest_shove()
    for share in 0.1, -0.5, 0.75, 1.0:
        rival = plant.fly(lqr, share * largest)
        for mode in "optimize", "improve":
            flight = plant.fly(c, share * largest, mode=mode)
            assert flight.cost <= 1.2 * rival.cost and broken(flight) <= broken(rival), (
                share,
                mode,
            )
            assert not (flight.guaranteed & flight.best_effort).any()
            assert flight.alarm.count == 1 and flight.alarm.step == SHOVED_AT + 1


@pytest.mark.slow
@pytest.mark.parametrize("budget", [1, 3, 20])
def test_stiff_gains_do_not_drop_the_pole_and_the_certificate_returns(budget):
    plant = REGULATORS["pole"]
    problem = plant.problem()
    problem.set_feedback(Q=[1700, 20770, 18.6, 2.3], R=3.7e-7)
    c = tg.build(problem)
    flight, rival = plant.fly(c, 2.1, budget=budget), plant.fly(plant.lqr(), 2.1)
    assert flight.cost <= 1.2 * rival.cost and flight.iterations.max() <= budget
    lost = np.flatnonzero(~flight.guaranteed)
    assert (
        lost[0] == SHOVED_AT + 1
        and len(lost) == lost[-1] - SHOVED_AT
        and lost[-1] < plant.horizon / 2
    )
    assert np.array_equal(flight.best_effort, ~flight.guaranteed)
    assert {flight.status[k] for k in lost} == {tg.Status.OUTSIDE_SET}
    assert max(violation.step for violation in flight.violations) <= lost[-1] + 1
    assert plant.fly(c, 2.1, mode="fallback").cost > 10 * rival.cost


def test_a_limit_that_cannot_be_kept_is_missed_by_little_and_commit_stores_nothing_uncertified():
    p = tg.Problem("slow", horizon=12)
    x, u = p.state("x", 0.0), p.input("u", lower=-0.1, upper=0.1)
    p.set_next(x + u + p.disturbance("d", bound=0.001))
    p.minimize(stage=x**2 + u**2)
    c = tg.build(p)
    before = c.plan
    assert not c.set_limit("x", lower=0.45)
    np.testing.assert_array_equal(c.plan.u, before.u)
    flight = tg.simulate(p, c, disturbance="none")
    assert [violation.step for violation in flight.violations] == [1, 2, 3, 4]
    assert flight.u[:4, 0] == pytest.approx(0.1, abs=1e-3)
    assert flight.best_effort.tolist() == [True] * 4 + [False] * 8
    assert flight.guaranteed[4:].all() and flight.assumptions_held.all()
    assert tg.Status.OUTSIDE_SET not in flight.status


def wheel(times=1.0, degrees=False):
    unit = 180 / np.pi if degrees else 1.0
    p = tg.Problem("wheel", horizon=200, dt=0.02)
    angle = p.state("angle", 0, lower=-0.4 * unit, upper=0.4 * unit) / unit
    rate, spin = p.state("rate", 0) / unit, p.state("spin", 0, lower=-150, upper=150)
    motor, gravity = p.input("motor", lower=-1, upper=1), 30 * ca.sin(angle)
    swing = gravity - 8 * motor + p.disturbance("knock", bound=0.1 * times)
    p.set_ode([unit * rate, unit * swing, 100 * motor - gravity], substeps=1 + degrees)
    error = 100 * angle**2 + rate**2
    p.minimize(stage=error + 0.001 * spin**2 + motor**2, terminal=10 * error + 0.1 * spin**2)
    return p


def test_automatic_weights_reach_as_far_as_plain_ones_on_the_wheel():
    assert tg.build(wheel(27)).guaranteed


@pytest.mark.slow
def test_a_rewrite_of_the_model_gives_the_same_gains():
    radians, degrees = (tg.build(wheel(degrees=d)).plan.K[100, 0] for d in (False, True))
    assert degrees * [180 / np.pi, 180 / np.pi, 1] == pytest.approx(radians, rel=0.05)
    lqr = REGULATORS["wheel"].lqr()
    assert radians == pytest.approx([1e3 * lqr(0, 1e-3 * e)[0] for e in np.eye(3)], rel=0.3)


def test_weights_with_cross_terms_can_be_pinned(capsys):
    problem = tg.Problem("crossed", horizon=20)
    a, b, u = problem.state("a", 1), problem.state("b", 0), problem.input("u", lower=-5, upper=5)
    problem.set_next([a + 0.1 * b, b + 0.1 * u + problem.disturbance("d", bound=0.01)])
    problem.minimize(stage=(a + 0.3 * b) ** 2 + 0.1 * u**2)
    chosen = tg.build(problem).plan
    (call,) = re.findall(r"problem\.set_feedback\(Q=\[\[.*\)", capsys.readouterr().err)
    eval(call)
    assert np.array_equal(tg.build(problem).certify([1, 0], chosen.u, chosen.x).plan.K, chosen.K)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_automatic_weights_give_a_plan_near_the_end_of_what_the_costs_own_bear(seed):
    problem = with_weights_of_cost(random_plant(seed))
    scale = min(0.9 * tg.margin(problem, progress=False).scale, 100.0)
    wider = {
        f"{d.name}.{side}": scale * getattr(d, side)
        for d in describe(problem).disturbances
        for side in ("below", "above")
    }
    problem = edited(problem.with_profile(wider), weights=None)
    assert tg.build(problem, progress=False).guaranteed
