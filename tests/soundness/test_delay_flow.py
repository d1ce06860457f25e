"""A delay in a differential equation, against Runge-Kutta in long double, 32 times to a step."""

import copy
import math

import numpy as np
import pytest

import tubegen as tg
from plants.delayed import GUST, POWER, WALL, sledge, sledge_path
from tubegen._symbolic.freeze import freeze

START = [0.0, 0.5]


def gusts(steps):
    """At the vertices, as (run, step, phase, piece): steady, square waves, and at random."""
    time = np.arange(16 * steps).reshape(steps, 2, 8)
    waves = [sign * (-1) ** (time // half) for half in (8, 100, time.size) for sign in (1, -1)]
    return GUST * np.array([*waves, np.random.default_rng(0).choice([-1, 1], time.shape)])


def flown(controller, delay, mode, run):
    """The paths of a plant with that delay, and what went wrong."""
    c, x, faults, paths = copy.deepcopy(controller), np.array(START, np.longdouble), set(), []
    whole, share = math.floor(delay), delay % 1
    sent = [[0.3]] * (whole + 1)
    columns = [0, 1, [limit.name for limit in c.signature.limits].index("power")]
    for k, d in enumerate(run):
        seen = x + np.array([0.999e-3 * (-1) ** (k // 3), 0])
        step = c.filter(seen, [3.0]) if mode == "filter" else getattr(c, mode)(seen)
        sent, plan = [*sent, step.u], c.plan
        older, newer = sent[k] if share else sent[k + 1], sent[k + 1]
        x, path = sledge_path(x, [(share or 0.5, older), (1 - (share or 0.5), newer)], d)
        row = k - plan.start
        # A plan's first box may leave out what is no further out than its start.
        start = path[0] if row == 0 else np.nan
        lower = np.fmin(plan.path_lower[row, columns], start)
        upper = np.fmax(plan.path_upper[row, columns], start)
        good = {
            "alarm": step.guaranteed and c.monitor(),
            "set": ((plan.x_lower[row + 1, :2] <= x) & (x <= plan.x_upper[row + 1, :2])).all(),
            "path": ((lower <= path) & (path <= upper)).all(),
            "limit": (path <= [WALL, 2, POWER]).all(),
        }
        faults |= {name for name, held in good.items() if not held}
        paths.append(path)
    return np.concatenate(paths), faults


def check(problem, modes, steps, **options):
    built = tg.build(problem, progress=False, **options)
    for mode in modes:
        paths, faults = zip(
            *(flown(built, problem.delay, mode, run) for run in gusts(steps)), strict=True
        )
        assert not any(faults), (mode, faults)
        assert np.max(paths, axis=(0, 1))[0] > WALL - 0.1
    return built


def test_a_fraction_of_a_step_is_enclosed():
    built = check(sledge(1.3, continuous=True), ["act", "step", "filter"], 24)
    for other in 1.0, 1.7:
        assert flown(built, other, "act", gusts(24)[4])[1] >= {"alarm", "set", "path"}
    tg.assert_equivalent(sledge(1.3, continuous=True), built)


@pytest.mark.parametrize("delay", [0.25, 1, 1.3, 1 + 5 / 16])
def test_a_simulation_changes_the_input_at_the_right_time(delay):
    inputs = np.random.default_rng(0).uniform(-3, 3, (6, 1))
    problem = sledge(delay, horizon=6, continuous=True)
    flight = tg.simulate(problem, lambda k, x: inputs[k], disturbance="upper")
    x, sent, share = START, [*[[0.3]] * math.ceil(delay), *inputs], delay % 1 or 1
    for k in range(6):
        acting = [(share, sent[k]), (1 - share, sent[k + 1])]
        x, path = sledge_path(x, acting, np.full((2, 8), GUST))
        np.testing.assert_allclose(flight.x[k + 1], x.astype(float), atol=1e-11)
        ends = path[[0, 15 if share == 1 else -1], 2].astype(float)
        np.testing.assert_allclose(flight.path.y[k, [0, -1], -2], ends, atol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("delay", "receding", "precision", "method"),
    [
        (2, False, "double", "rk4"),
        (0.75, True, "single", "exponential"),
    ],
)
def test_so_are_whole_steps_and_less_than_one(delay, receding, precision, method):
    problem = sledge(delay, receding=receding, continuous=True, method=method)
    built = check(problem, ["act", "step", "filter"], 60 if receding else 24, precision=precision)
    assert tg.verify(problem, built, missions=4, workers=1, progress=False)


@pytest.mark.slow
def test_verify_passes_with_a_fraction():
    problem = sledge(1.3, continuous=True)
    assert tg.verify(problem, tg.build(problem), missions=4, workers=1, progress=False)


@pytest.mark.parametrize("delay", [0.3, 1.3])
def test_the_optimisers_model_changes_its_input_within_the_step(delay):
    model = freeze(sledge(delay, continuous=True))
    pending = [1.0, -2.0][: math.ceil(delay)]
    following = model.f([0.2, 0.7, *pending], 3, 0.1, []).full().ravel()
    older, newer = [*pending, 3][:2]
    x, _ = sledge_path([0.2, 0.7], [(0.3, [older]), (0.7, [newer])], np.full((2, 8), 0.1))
    np.testing.assert_allclose(following, [*x.astype(float), *pending[1:], 3], atol=1e-7)


def test_a_plant_function_cannot_take_two_inputs_in_a_step():
    problem = sledge(0.5, continuous=True)
    with pytest.raises(tg.ProblemError, match="two inputs act in each step"):
        tg.simulate(problem, lambda k, x: [0.0], plant=lambda k, x, u, d: x)
