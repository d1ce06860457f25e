"""The alarm, the factor that explains a breach, and widening."""

import copy
import math

import numpy as np
import pytest

import tubegen as tg
from plants.sled import ABOVE, BELOW, KINDS, NOISE, X0, N, advance, fly, fresh
from tubegen._cli import main


def pair(noise=0.0):
    """One disturbance pushes both states alike, so a step's set is a thin slanted line."""
    p = tg.Problem("pair", horizon=10)
    a, b = (p.state(name, 0.0, lower=-9, upper=9, measurement_error=noise) for name in "ab")
    u, d = p.input("u", lower=-1, upper=1), p.disturbance("d", below=0.1, above=0.2)
    p.set_next([0.9 * a + u + d, 0.5 * b + 2 * d])
    p.minimize(stage=a**2 + u**2)
    p.set_feedback(Q=1, R=100)
    return p


def made(problem, kind):
    return tg.reference(problem) if kind == "reference" else tg.build(problem, precision=kind)


def moved(x, u, d):
    return np.array([0.9 * x[0] + u[0] + d, 0.5 * x[1] + 2 * d])


def after(c, pushes, call="step", extra=0.0):
    """The steps of a flight of `pair`; `extra` is added to its last state."""
    x, steps = np.zeros(2), [getattr(c, call)([0, 0])]
    for k, d in enumerate(pushes, 1):
        x = moved(x, steps[-1].u, d) + np.multiply(extra, k == len(pushes))
        steps.append(getattr(c, call)(x))
    return x, steps


@pytest.mark.parametrize("call", ["step", "act"])
def test_the_edge_of_every_bound_raises_no_alarm(c, call):
    for wind in -BELOW, ABOVE:
        c.reset()
        x = X0
        for k in range(N):
            step = getattr(c, call)(x + NOISE * (-1) ** k)
            assert step.assumptions_held and c.monitor()
            x = advance(x, step.u, wind)
        assert not c.alarm and c.alarm.step is None and c.alarm.factor <= 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_breach_inside_the_plans_box_is_found_kept_and_acknowledged(kind):
    c = made(pair(), kind)
    first = c.plan
    x, steps = after(c, [-0.1, 0, 0, 0.3], "act")
    assert (first.x_lower[4] < x).all() and (x < first.x_upper[4]).all()
    assert steps[-1].assumptions_held and steps[-1].guaranteed  # act does not wait for the verdict
    assert not c.monitor() and not c.guaranteed
    alarm = c.alarm
    assert (alarm.count, alarm.step) == (1, 4) and alarm.measurement == pytest.approx(x)
    assert alarm.factor == pytest.approx(1.5, abs=2e-3)

    x = moved(x, steps[-1].u, 0)
    step = c.step(x)
    assert step.guaranteed and not step.assumptions_held
    assert not c.step(moved(x, step.u, -0.4)).assumptions_held
    assert (c.alarm.count, c.alarm.step) == (2, 4) and c.alarm.factor == pytest.approx(4, abs=1e-2)
    assert c.restart([0, 0]) and not copy.deepcopy(c).assumptions_held
    assert c.acknowledge().count == 2
    assert c.assumptions_held and c.alarm.factor == 0
    assert all(step.assumptions_held for step in after(c, [0.2, -0.1])[1])


@pytest.mark.parametrize("kind", KINDS)
def test_act_alone_reports_a_breach_one_step_later(kind):
    steps = after(made(pair(), kind), [-0.1, 0, 0, 0.3, 0], "act")[1]
    assert [step.assumptions_held for step in steps] == [True] * 5 + [False]
    assert not steps[-1].guaranteed


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("noise", "extra"), [(0.0, 0.01), (0.002, 0.012)])
def test_a_step_that_no_disturbance_explains_is_found_though_each_state_is_possible(
    kind, noise, extra
):
    c = made(pair(noise), kind)
    c.set_widening(5)
    # With noise, 2a - b is uncertain by (2 + 1 + 1.8 + 0.5) times that.
    assert after(copy.deepcopy(c), [0, 0], extra=[0, 5.2 * noise])[1][-1].assumptions_held
    assert not after(c, [0, 0], extra=[0, extra])[1][-1].assumptions_held
    assert c.widening == (1 if math.isinf(c.alarm.factor) else 5)
    assert c.alarm.factor > 100


@pytest.mark.parametrize("kind", KINDS)
def test_the_factor_tells_how_much_of_the_bounds_was_used(kind):
    c = made(pair(), kind)
    after(c, [0.02, -0.07, 0.1])
    assert not c.alarm and c.alarm.factor == pytest.approx(0.7, abs=2e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("share", [0.8, -0.8, 1.004, -1.004])
def test_the_largest_of_several_near_disturbances_is_singled_out(kind, share):
    mixing = np.array([[1.0, 0.6, 0.2], [0.5, -1.0, 0.7], [0.3, 0.8, -1.0]])
    p = tg.Problem("mixed", horizon=4)
    x = p.state("x", size=3, initial=0.0, lower=-9, upper=9)
    u, d = p.input("u", lower=-1, upper=1), p.disturbance("d", size=3, below=0.1, above=0.2)
    p.set_next(0.5 * x + u + mixing @ d)
    p.minimize(stage=x.T @ x + u**2)
    p.set_feedback(Q=1, R=100)
    c = made(p, kind)
    shares = share * np.array([0.97, 1.0, -0.98])
    c.step(c.step(np.zeros(3)).u + mixing @ (shares * np.where(shares > 0, 0.2, 0.1)))
    assert bool(c.alarm) == (abs(share) > 1)
    assert c.alarm.factor == pytest.approx(abs(share), abs=1.5e-3)


def test_a_one_sided_bound_beside_sensor_error_does_not_inflate_the_factor():
    way = np.array([1.0, 0.7])
    p = tg.Problem("one_sided", horizon=4)
    x = p.state("x", size=2, initial=0.0, lower=-9, upper=9, measurement_error=1e-3)
    u, d = p.input("u", lower=-1, upper=1), p.disturbance("d", below=0.0, above=0.2)
    p.set_next(0.5 * x + u + way * d)
    p.minimize(stage=x.T @ x + u**2)
    p.set_feedback(Q=1, R=100)
    c = tg.build(p)
    for share in np.arange(1, 100) / 100:
        for error in [0, 0], [-3e-4, 9e-4], [5e-4, -5e-4]:
            c.reset()
            c.step(c.step(np.zeros(2)).u + 0.2 * share * way + error)
            assert not c.alarm and share - 0.03 <= c.alarm.factor <= share + 3e-3


@pytest.mark.parametrize("kind", [*KINDS, "certifier", "fallback"])
@pytest.mark.parametrize("fault", [0.5, math.nan])
def test_every_build_names_the_state_that_showed_it(kind, fault):
    c = fresh(kind)
    x = fly(c.act, 3)[0][-1]
    assert not c.act(np.add(x, [0, fault])).assumptions_held
    assert (c.alarm.count, c.alarm.step, c.alarm.state) == (1, 3, "speed")
    assert math.isnan(c.alarm.factor) == (kind == "fallback")
    c.reset()
    assert c.assumptions_held


def test_a_lost_guarantee_is_no_evidence(c):
    assert not c.set_limit("speed", upper=-0.9)
    assert c.set_disturbance("wind", bound=3, commit=False) is False
    assert all(step.assumptions_held for step in fly(c.step, wind=-3)[2])


@pytest.mark.parametrize("kind", KINDS)
def test_widening_is_capped_certified_and_can_be_taken_back(kind):
    c = made(pair(), kind)
    c.set_widening(2)
    x, steps = after(c, [0.3, 0.3, 0.3])
    assert c.widening == pytest.approx(1.5, abs=2e-3) and c.alarm.count == 1
    assert steps[-1].guaranteed and c.data.above[-1, 0] == pytest.approx(0.2)
    assert np.diff([c.plan.x_lower[1, 0], c.plan.x_upper[1, 0]]) == pytest.approx(0.45, abs=1e-3)
    c.step(moved(x, steps[-1].u, 0.6))
    assert c.widening == 2 and c.alarm.factor == pytest.approx(3, abs=1e-2)
    assert c.restart([0, 0]) and c.widening == 2
    c.set_widening(1)
    assert c.widening == 1 and c.guaranteed
    for bad in 0.5, math.nan, "2":
        with pytest.raises(ValueError, match="factor of 1 or more"):
            c.set_widening(bad)


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("mode", ["optimize", "improve"])
def test_ftms_held_beyond_its_bound(precision, mode):
    problem = tg.examples.ftms()
    c = tg.build(problem, precision=precision)
    flight = tg.simulate(problem, c, disturbance="upper", scale=1.5, mode=mode)
    assert flight.assumptions_held.tolist() == [True] + [False] * 99
    assert (flight.alarm.step, flight.alarm.state) == (1, "T1")
    assert flight.alarm.factor == pytest.approx(1.5, abs=2e-3)
    assert len(flight.violations) > 90
    c.set_widening(3)
    flight = tg.simulate(problem, c, disturbance="upper", scale=1.5, mode=mode)
    assert len(flight.violations) <= 3 and flight.guaranteed[2:].all()


def test_the_command_sounds_the_alarm_and_widens(capsys):
    hot = ["run", "ftms", "--disturbance", "upper", "--scale", "1.5"]
    assert main(hot) == 1
    assert "first at step 1, in T1; 1.5 times the bounds" in capsys.readouterr().out
    assert main([*hot, "--widen", "2"]) == 0
    assert (
        main([*hot, "--widen", "0.5"])
        == main([*hot, "--widen", "2", "--controller", "nominal"])
        == 2
    )
