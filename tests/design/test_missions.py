"""Whole missions of the compiled controller: published answers, and plants it was not tuned for."""

import copy

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants import odd


@pytest.mark.parametrize(("name", "published"), [("satellite", 17.29), ("satellite20", 17.69)])
def test_the_first_satellite_plans_cost_what_the_paper_says(name, published):
    controller = tg.build(tg.examples.load(name), tightening="paper")
    assert round(controller.plan.cost, 2) == published


@pytest.fixture(scope="module")
def ftms():
    problem = tg.examples.ftms()
    return problem, tg.build(problem)


def test_ftms_under_the_square_wave(ftms):
    mission = tg.simulate(*ftms, disturbance="square")
    assert mission.d[:10, 0].tolist() == [82_500] * 5 + [27_500] * 5
    assert not mission.violations and mission.guaranteed.all()
    assert mission.cost <= 140.4
    assert mission.fallbacks <= 5


@pytest.mark.parametrize("mode", ["optimize", "fallback", "alternate"])
def test_ftms_keeps_its_limits_in_100_random_missions(ftms, mode):
    for seed in range(100):
        mission = tg.simulate(*ftms, disturbance="random", mode=mode, seed=seed)
        assert not mission.violations and mission.guaranteed.all(), seed


@pytest.mark.parametrize("period", [1, 2])
@pytest.mark.parametrize("disturbance", ["square", "vertex", "upper"])
def test_ftms_keeps_its_limits_when_the_optimiser_is_broken_off(ftms, period, disturbance):
    problem, controller = ftms
    controller.reset()

    def decide(k, x):
        polls = iter([False])  # It starts, and is stopped inside its first iteration.
        return controller.step(x, time_is_up=lambda: k % period == 0 and next(polls, True))

    mission = tg.simulate(problem, decide, disturbance=disturbance)
    controller.reset()
    assert not mission.violations and mission.guaranteed.all()
    assert set(mission.status[::period]) == {tg.Status.FALLBACK}


@pytest.mark.parametrize(
    ("plant", "precision"),
    [
        (odd.bare, "double"),
        (odd.undisturbed, "single"),
        (odd.unlimited, "double"),
        (odd.costless, "single"),
        (odd.pinned, "double"),
        (odd.unstable, "single"),
        (odd.cart_pole, "single"),
        (odd.car, "single"),
        (odd.chain, "single"),
    ],
)
@pytest.mark.slow
def test_an_untuned_plant_gets_a_plan_and_keeps_its_limits(plant, precision):
    problem = plant()
    controller = tg.build(problem, precision=precision)
    for seed in range(3):
        mission = tg.simulate(problem, controller, disturbance="vertex", sensor="vertex", seed=seed)
        assert not mission.violations and mission.guaranteed.all()
        assert steps_without_a_plan(controller, mission) <= problem.horizon // 10


def steps_without_a_plan(controller, mission):
    """A step also falls back when it finds a valid plan that is dearer than the stored law. A twin
    whose certificate was taken away stores that plan, which tells the two apart."""
    flown, name, failures = copy.deepcopy(controller), controller.signature.inputs[0].name, 0
    for k, x in enumerate(mission.x[:-1] + mission.sensor_error):
        if not mission.replanned[k]:
            twin = copy.deepcopy(flown)
            upper = np.minimum(twin.data.upper[:-1, len(x)], 1e30)
            for share in 2e-6, 1e-6:  # Only the second is a tightening.
                twin.set_limit(name, upper=upper + share * (1 + np.abs(upper)), commit=False)
            failures += twin.step(x).status != tg.Status.OPTIMIZED
        flown.step(x)
    return failures


@pytest.mark.slow
def test_the_unit_of_a_state_does_not_matter():
    huge = tg.simulate(odd.huge(), disturbance="lower")
    tiny = tg.simulate(odd.tiny(), disturbance="lower")
    assert not huge.violations and not tiny.violations
    np.testing.assert_allclose(huge.x / 1e12, tiny.x / 1e-12, atol=1e-3)
    assert huge.x[-1, 0] == pytest.approx(0.2e12, rel=0.05)  # The limit binds.


def test_every_kind_of_limit_and_a_table_hold_in_a_plant_written_apart():
    n, dt = 20, 0.2
    lid = np.where(np.arange(n + 1) < 10, 0.6, 3.0)
    grid, gains = [0.0, 0.5, 2.0], [1.0, 0.8, 0.7]
    z = ca.MX.sym("z")
    leak = ca.Function("leak", [z], [0.1 * ca.tanh(z)])

    p = tg.Problem("lift", horizon=n, dt=dt)
    height, u = p.state("height", 0.0, upper=lid), p.input("u", lower=-2, upper=2)
    rate = tg.table(height, grid, gains) * u - leak(height) + p.disturbance("d", bound=0.05)
    p.set_ode(rate, method="euler", substeps=2)
    p.constrain("load", height + u, upper=2.5)
    p.constrain("dock", height, lower=0.9, upper=1.1, at="terminal")
    p.minimize(stage=(height - 2) ** 2 + 0.1 * p.delta(u) ** 2)

    def plant(_, x, u, d):
        for _ in range(2):
            x = x + dt / 2 * (np.interp(x, grid, gains) * u - 0.1 * np.tanh(x) + d)
        return x

    for pattern in ("upper", "lower", "vertex"):
        mission = tg.simulate(p, disturbance=pattern, plant=plant)
        x = mission["height"]
        assert (x <= lid).all() and (x[:-1] + mission["u"] <= 2.5).all() and 0.9 <= x[-1] <= 1.1
        assert x[9] > 0.5 and x.max() > 1.5 and mission.guaranteed.all()
