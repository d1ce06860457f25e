"""The simulator's integrator, against solutions in closed form."""

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants.moving import spring
from tubegen._simulation.world import make_world
from tubegen._simulation.worst_case import WorstCase


def scalar(rate, start, horizon=3, **options):
    p = tg.Problem("scalar", horizon=horizon, dt=1.0)
    x, u = p.state("x", start, upper=1e9), p.input("u", lower=-1, upper=1)
    p.set_ode([rate(x) + u], continuous=True, **options)
    return p


def coasting(problem, u=0.0, **options):
    return tg.simulate(problem, lambda k, x: u, **options)


def through_a_kink(t):
    """x' = 1 + |x| from -0.77."""
    turn = np.log(1.77)
    return np.where(t < turn, 1 - 1.77 * np.exp(-t), np.expm1(t - turn))


@pytest.mark.parametrize(
    ("rate", "start", "exact", "tolerance"),
    [
        (lambda x: -x, 1.0, lambda t: np.exp(-t), 1e-15),
        (lambda x: -(x**2), 4.0, lambda t: 4 / (1 + 4 * t), 1e-14),
        (lambda x: 60 * (2 - x), 1.0, lambda t: 2 - np.exp(-60 * t), 1e-14),
        (lambda x: 1 + ca.fabs(x), -0.77, through_a_kink, 1e-11),
        (lambda x: tg.table(x, [-2, 0, 20], [3, 1, 21]), -0.77, through_a_kink, 1e-11),
    ],
    ids=["linear", "nonlinear", "fast", "kink", "table"],
)
def test_the_path_is_the_exact_solution(rate, start, exact, tolerance):
    flight = coasting(scalar(rate, start))
    assert np.abs(flight.path.y[..., 0] - exact(flight.path.time)).max() <= tolerance
    assert np.array_equal(flight.path.y[:, 0, 0], flight["x"][:-1])
    assert np.array_equal(flight.path.y[:, -1, 0], flight["x"][1:])


def test_a_large_state_is_rounded_once_in_a_step():
    flight = coasting(scalar(lambda x: 0 * x, 1e6, horizon=20), u=0.1)
    assert np.array_equal(flight["x"][1:], flight["x"][:-1] + 0.1)


def test_a_very_stiff_plant_is_followed():
    p = tg.Problem("stiff", horizon=2, dt=1.0)
    slow, fast, u = p.state("slow", 1.0), p.state("fast", 0.0), p.input("u")
    p.set_ode([u - slow, 1e7 * (slow - fast)], method="exponential", continuous=True)
    path = coasting(p).path
    exact = (np.exp(-path.time) - np.exp(-1e7 * path.time)) / (1 - 1e-7)
    assert np.abs(path.y[..., 1] - exact).max() < 1e-10


def test_a_solution_that_blows_up_breaks_its_limits_quietly(capfd):
    flight = coasting(scalar(lambda x: x**2, 0.7))
    assert flight["x"][1] == pytest.approx(0.7 / 0.3, rel=1e-13) and np.isnan(flight["x"][2:]).all()
    assert flight.violations[0].step == 1 and 1 / 0.7 < flight.margins["x"].time < 1.5
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("values", [1, 3, 16])
def test_a_recorded_disturbance_may_have_several_values_in_a_step(values):
    push = np.random.default_rng(0).uniform(-0.1, 0.1, 5 * values)
    z, turn = 0j, np.exp(-5j / values)  # place + i speed
    for one in push:
        z = one / 5 + (z - one / 5) * turn
    for given in push, {"push": push}:
        flight = coasting(spring(), disturbance=given)
        assert abs(complex(*flight.x[-1, :2]) - z) < 1e-15
        assert np.array_equal(flight["push"], push[::values])


def test_recorded_series_must_share_a_grid():
    p = tg.Problem("two", horizon=2, dt=1.0)
    p.state("x", 0.0)
    a, b = p.disturbance("a", bound=1), p.disturbance("b", nominal=7, bound=1)
    p.set_ode([a + b + p.input("u")], continuous=True)
    assert coasting(p, disturbance={"a": [1, 2], "b": [1, 0, 0, 0]})["x"] == pytest.approx(
        [0, 1.5, 3.5]
    )
    assert coasting(p, disturbance={"a": [1, 0, 0, 0]})["x"] == pytest.approx([0, 7.5, 14.5])
    for given, message in (
        ({"a": [0] * 3}, "'a' has 3 values, which is not the same number for each of the 2 steps"),
        ({"a": [0] * 4, "b": [0] * 6}, "must be a multiple of each other"),
        ({"a": [0, 0, 0, np.nan]}, "'a' is not finite at step 1"),
        (np.zeros((4, 3)), r"must have shape \(4, 2\)"),
    ):
        with pytest.raises(ValueError, match=message):
            coasting(p, disturbance=given)


@pytest.mark.parametrize("delay", [1, 0.3, 0.5, 1.0625, 1.7])
def test_a_delayed_input_acts_from_its_instant(delay):
    p = tg.Problem("late", horizon=4, dt=1.0, delay=delay)
    x, u = p.state("x", 0.0, upper=9), p.input("u", lower=-9, upper=9)
    p.set_ode([u - x + p.disturbance("w", bound=0.1)], continuous=True)
    flight = tg.simulate(p, lambda k, x: k + 1.0, disturbance="none")
    since = (flight.path.time[..., None] - delay - np.arange(4)).clip(min=0)
    assert np.abs(flight.path.y[..., 0] + np.expm1(-since).sum(axis=-1)).max() < 1e-14
    world = make_world(p, None)
    nx, ramp = world.model.nx, np.arange(1.0, 5.0)[:, None]
    states = np.zeros((5, nx))
    plan = tg.Plan(0, states[0], states, ramp, np.zeros((4, 1, nx)), *[states] * 6, 0.0)
    assert WorstCase(world, plan).middle[:, :nx] == pytest.approx(flight.y[:, :nx], abs=1e-4)
