"""Finding the loop of a receding problem, or saying why there is none."""

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants.ferry import GUST, ferry
from plants.searching import circuit
from tubegen._description.problem import describe


def glider(**options):
    """Its battery only drains."""
    p = tg.Problem("glider", horizon=8, dt=0.5, receding=True, **options)
    height = p.state("height", 1.0, lower=0, upper=2)
    charge = p.state("charge", 50.0, lower=0)
    thrust = p.input("thrust", lower=0, upper=2)
    p.set_ode([thrust - 1 + p.disturbance("sink", bound=0.1), -0.1 - thrust], method="euler")
    p.minimize(stage=(height - 1.5) ** 2 + 0.1 * (thrust - 1) ** 2 + 0 * charge)
    return p


def test_a_state_that_need_not_return_is_left_out():
    loop = tg.build(circuit()).plan.loop
    assert not loop.K[:, 1].any() and not loop.axes[1].any()
    assert np.isinf(loop.y_upper[1]) and np.isfinite(np.delete(loop.y_upper, 1)).all()


def test_a_limit_on_it_ends_the_guarantee():
    assert not tg.build(circuit()).set_limit("odometer", upper=1e6)


def test_a_state_that_cannot_return_is_named_with_the_way_out():
    with pytest.raises(
        tg.NoValidPlan, match=r"(?s)state 'charge' cannot return.*loop=False"
    ) as raised:
        tg.build(glider())
    assert raised.value.diagnosis.limit == "charge"


def test_a_finite_promise_ends_before_the_battery_does():
    c, x, promises = tg.build(glider(loop=False)), np.array([1.0, 50.0]), []
    while (step := c.step(x)).guaranteed:
        x = x + 0.5 * np.array([step.u[0] - 1.1, -0.1 - step.u[0]])
        promises.append(step.certified_steps)
        assert x.min() >= 0
    assert len(promises) > 70 and max(promises) == 8 and promises[-1] == 1 and x[1] < 2


def test_limits_that_share_no_value_are_named():
    """They do not repeat for ever, so no orbit can follow them."""
    limits = {
        "position.lower": [-1] * 12 + [0.5] * 5,
        "position.upper": [1] * 5 + [0.4] * 3 + [1] * 9,
    }
    problem = ferry().with_profile({key: value * 3 for key, value in limits.items()})
    with pytest.raises(tg.NoValidPlan, match="no value of 'position'"):
        tg.build(problem)


def test_the_margin_is_where_the_build_stops():
    found = tg.margin(ferry())
    assert 3 < found.scale < 40 and found.limit in ("push", "speed", "position", "loop")
    assert found.plan.loop is not None and max(found.reached.values()) > 0.5
    assert tg.build(ferry().with_profile({"current.bound": 0.9 * found.scale * GUST})).guaranteed
    with pytest.raises(tg.NoValidPlan, match="lower the disturbance bounds to 0"):
        tg.build(ferry().with_profile({"current.bound": 1.3 * found.scale * GUST}))


def test_the_margin_of_a_finite_promise_is_its_windows():
    assert 1 < tg.margin(glider(loop=False)).scale < 20


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, x: p.constrain("end", x, upper=1, at="terminal"), "has no end"),
        (lambda p, x: p.parameter("brief", [1, 2]), "at least 5 values"),
        (lambda p, x: p.parameter("empty", tg.periodic([])), "each step of its period"),
        (lambda p, x: p.disturbance("d", bound=tg.periodic([1] * 9 + [-1])), "negative"),
        (
            lambda p, x: p.state("y", 0, lower=tg.periodic([0] * 6 + [2]), upper=[3] * 9 + [1]),
            "lower",
        ),
        (lambda p, x: tg.Problem("p", 2, receding=True), "3 or more"),
        (lambda p, x: tg.Problem("p", 5, loop=False), "receding"),
        (lambda p, x: tg.Problem("p", 5, receding="yes"), "True or False"),
        (lambda p, x: tg.Problem("p", 5).parameter("r", tg.periodic([1, 2])), "receding"),
    ],
)
def test_a_faulty_description_is_named(call, message):
    p = tg.Problem("plant", horizon=5, receding=True)
    x = p.state("x", 0.0)
    with pytest.raises(tg.ProblemError, match=message):
        call(p, ca.SX(x))
    assert len(describe(p).items) == 1


@pytest.mark.parametrize("option", [{"tightening": "paper"}, {"sensitivity": True}], ids=str)
def test_an_option_for_missions_is_refused(option):
    with pytest.raises(ValueError, match="receding"):
        tg.build(ferry(), **option)


@pytest.mark.slow
def test_a_loop_that_settles_slowly_follows_its_goal_for_little_work():
    problem = tg.examples.load("tracker")
    controller = tg.build(problem, progress=False)
    flight = tg.simulate(problem, controller, disturbance="random", seed=0)
    controller.reset()
    offsets, work = [], []
    for x in flight.x[:-1] + flight.sensor_error:
        assert controller.step(x).guaranteed
        offsets.append(controller.plan.loop.x[1])
        work.append(controller.work_done)
    assert min(offsets) < -0.5 and max(offsets) > 0.5
    assert np.percentile(work, 95) < 2 * np.median(work)


@pytest.mark.slow
def test_a_plan_that_ends_far_from_the_stored_loop_gets_one_of_its_own():
    p = tg.Problem("sliding", horizon=20, receding=True)
    x, u = p.state("x", 0.0, lower=-10, upper=10), p.input("u", lower=-3, upper=3)
    p.set_next([x + 0.1 * u + p.disturbance("d", bound=0.01)])
    p.minimize(stage=x**2 + u**2)
    p.set_feedback(Q=1, R=1)
    certificate = tg.build(p).certify([0.0], np.append(np.full(19, 2.0), 0)[:, None])
    assert certificate.valid
    assert certificate.plan.loop.centre[0] == pytest.approx(3.8, abs=1e-6)


@pytest.mark.parametrize("cost", [lambda s, v: -0.1 * s, lambda s, v: (v - 0.5) ** 2 + 1e-9 * s**2])
def test_a_vehicle_that_cannot_reverse_may_have_its_position_in_the_cost(cost):
    """Its only steady states lie on a limit, where no loop has room."""
    p = tg.Problem("barge", horizon=8, dt=0.25, receding=True)
    s, v = p.state("s", 0.0), p.state("v", 0.0, lower=0, upper=1, measurement_error=0.01)
    a = p.input("a", lower=-1, upper=1)
    p.set_ode([v, a + p.disturbance("w", bound=0.02)], method="euler")
    p.minimize(stage=cost(s, v) + 0.01 * a**2)
    flight = tg.simulate(p, tg.build(p), steps=40, disturbance="vertex")
    assert flight.guaranteed.all() and not flight.violations and flight["v"][-1] > 0.45


def test_a_state_that_only_the_cost_needs_does_not_decide_whether_there_is_a_loop():
    """No law bounds the square's response. The level is in the cost too, and still returns."""
    p = tg.Problem("vat", horizon=4, receding=True)
    heat, level = p.state("heat", 0.0), p.state("level", 0.0)
    u, w = p.input("u", size=2, lower=-1, upper=1), p.disturbance("w", bound=0.4)
    p.set_next([heat + ca.fmin(heat**2, 50) + u[0] + w, level + u[1] + w])
    p.minimize(stage=heat**2 + level**2 + ca.sumsqr(u))
    upper = tg.build(p).plan.loop.y_upper
    assert np.isinf(upper[0]) and np.isfinite(upper[1])


def drone(bounds):
    """Planar, with lagging motors, and with the errors of an observer on its speeds."""
    p = tg.Problem("drone", horizon=40, dt=0.02, receding=True)
    place = p.state("place", [0, 0], lower=[-2, -1], upper=[2, 1.5], measurement_error=[3e-3, 4e-3])
    tilt = p.state("tilt", 0, lower=-0.6, upper=0.6, measurement_error=0.005)
    speed = p.state("speed", [0, 0, 0], measurement_error=[0.06, 0.09, 0.07])
    force = p.state("force", [4.905, 4.905], measurement_error=0.003)
    u, d = (
        p.input("u", size=2, lower=0, upper=10, initial=4.905),
        p.disturbance("d", size=3, bound=bounds),
    )
    thrust, torque = force[0] + force[1], force[0] - force[1]
    push = ca.vertcat(thrust * ca.sin(tilt), thrust * ca.cos(tilt) - 9.81, 15 * torque)
    p.set_ode(ca.vertcat(speed, push + d, (u - force) / 0.04))
    miss = place - ca.vertcat(p.parameter("goal", 0.0), 0)
    calm = ca.dot(ca.DM([1, 1, 0.1]), speed**2) + 0.5 * ca.sumsqr(p.delta(u)) + 0.05 * torque**2
    p.minimize(stage=10 * ca.sumsqr(miss) + calm)
    return p


@pytest.mark.slow
def test_a_drone_reaches_a_goal_near_the_wall():
    p = drone([0.3, 0.3, 0.1])
    flight = tg.simulate(
        p, tg.build(p), steps=200, scale=0, changes=lambda k, c: k or c.set_parameter("goal", 1.5)
    )
    assert flight.x[-1, 0] > 1.45 and not flight.fallbacks


@pytest.mark.slow
def test_it_has_a_loop_in_a_wind_that_tilts_it_far():
    p = drone([1, 1.3, 0.3])
    flight = tg.simulate(p, tg.build(p), steps=300, mode="fallback", disturbance="adversarial")
    assert flight.guaranteed.all() and flight.assumptions_held.all() and not flight.violations
