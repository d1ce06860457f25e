"""An input that acts some steps after its measurement."""

import copy
import json
import math

import numpy as np
import pytest

import tubegen as tg
from plants.delayed import GUST, POWER, WALL, queued, sledge, sledge_step, tanks, tanks_step
from tubegen._description.problem import describe
from tubegen._symbolic.freeze import freeze

START, WAITING = [0.0, 0.5], [[0.3], [0.3]]


@pytest.fixture(scope="module")
def built():
    return tg.build(sledge(), tuned=False, progress=False)


def vertices(steps, bound, count):
    ends = np.ones((2, steps, 1)) * [[[1]], [[-1]]]
    return bound * np.vstack([ends, np.random.default_rng(0).choice([-1, 1], (count, steps, 1))])


def deciding(controller, mode, wish, error=0.0):
    """Each step must be guaranteed."""

    def decide(k, x):
        x[0] += error * (-1) ** (k // 3)
        if mode == "filter":
            step = controller.filter(x, wish)
        else:
            step = controller.step(x) if mode == "step" else controller.act(x)
        if mode == "improve":
            controller.improve()
        assert step.guaranteed and controller.monitor() and step.status != tg.Status.OUTSIDE_SET
        return step.u

    return decide


@pytest.mark.parametrize("mode", ["step", "act", "improve", "filter"])
def test_limits_hold_on_a_plant_that_queues_its_inputs(built, mode):
    highest = []
    for d in vertices(24, GUST, 6):
        decide = deciding(copy.deepcopy(built), mode, [3.0], 0.999e-3)
        x, u = queued(decide, sledge_step, START, WAITING, d)
        assert x[:, 0].max() <= WALL and (u[:, 0] * x[:-1, 1]).max() <= POWER
        assert np.abs(np.diff(u[:, 0])).max() <= 2
        highest.append(x[:, 0].max())
        if mode == "act":
            assert (built.plan.x_lower[:, :2] <= x).all() and (x <= built.plan.x_upper[:, :2]).all()
    assert max(highest) > WALL - 0.02


def test_they_break_without_the_option():
    unaware = tg.build(sledge(0), progress=False)
    x, _ = queued(lambda _, x: unaware.step(x).u, sledge_step, START, WAITING, [[GUST]] * 24)
    assert x[:, 0].max() > WALL + 0.01 and not unaware.assumptions_held


@pytest.mark.slow
def test_a_loop_holds_in_single_precision_with_chosen_weights(capsys):
    built = tg.build(tanks(), precision="single")
    weights = json.loads((built.directory / "tubegen.json").read_text())["weights"]
    assert not np.array(weights["Q"])[2:].any() and built.certified_steps == math.inf
    problem = tanks()
    exec(
        capsys.readouterr().err.partition("to pin them: ")[2].splitlines()[0], {"problem": problem}
    )
    assert np.array_equal(freeze(problem).weights.Q, weights["Q"])
    for mode in "step", "act", "improve", "filter":
        for d in vertices(60, 0.00999, 2):
            decide = deciding(copy.deepcopy(built), mode, [0.4, 0.4])
            x, _ = queued(decide, tanks_step, [0.5, 0.4], [[0.1, 0.05]], d)
            assert 0.9 < x.max() <= 1 and x.min() >= 0.1
    flight = tg.simulate(tanks(), built, disturbance="adversarial", steps=20)
    assert flight.x.shape == (21, 2) and not flight.violations
    sent = built.step([0.5, 0.4]).u
    assert built.restart([0.6, 0.5]) and np.array_equal(built.plan.origin[2:], sent)


def test_verify_passes_and_the_reference_agrees(built, tmp_path):
    findings = tg.verify(sledge(), built, missions=8, workers=1, progress=False)
    assert findings.passed, findings
    assert {"equivalence/error sets", "equivalence/filter"} <= {c.name for c in findings.checks}
    findings.to_json(tmp_path / "checks.json")
    worst = json.loads((tmp_path / "checks.json").read_text())["checks"][0]
    again = tg.simulate(sledge(), built, disturbance=worst["disturbance"], sensor=worst["sensor"])
    assert np.array_equal(again.x, findings.worst[worst["name"]].x)


def test_the_reference_keeps_the_same_queue(built):
    for c in copy.deepcopy(built), tg.reference(sledge(), first_plan=built.plan):
        plan, sent = c.plan, [c.act(START).u[0]]
        sent.append(c.act([np.nan, 0.5]).u[0])
        assert c.alarm.measurement.shape == (2,) and not c.guaranteed
        for start, pending in (0, [0.3, 0.3]), (1, [0.3, sent[0]]), (2, sent):
            found = c.certify([*plan.x[start, :2], 9, 9], plan.u[start:], start=start)
            assert found.plan.origin[2:].tolist() == pending
        with pytest.raises(ValueError, match="or a delay"):
            c.certify(START, plan.u[3:], start=3)
        with pytest.raises(ValueError, match=r"shape \(2,\)"):
            c.act([0.0, 0.5, 0.3])
        assert c.offer(plan.x[2, :2], plan.u[2:], plan.x[2:], gains=plan.K[2:]) and c.guaranteed
        assert c.restart(START) and c.plan.origin.tolist() == [*START, 0.3, 0.3]


def test_a_simulation_shows_the_plants_own_state(built):
    seen, gusts = [], vertices(24, GUST, 1)[-1]

    def pilot(_, x):
        seen.append(x)
        return [1.0]

    def plant(_, x, u, d):
        return sledge_step(x, u, d)

    given = {"disturbance": gusts, "sensor": np.zeros((24, 2)), "pilot": pilot}
    flight = tg.simulate(sledge(), built, plant=plant, **given)
    x, acting = queued(lambda k, _: flight.u[k], sledge_step, START, WAITING, gusts)
    assert np.array_equal(flight.x, x) and np.array_equal(seen, x[:-1])
    assert np.array_equal(flight["power"][:-1], acting[:, 0] * x[:-1, 1])
    np.testing.assert_allclose(tg.simulate(sledge(), built, **given).x, x, atol=1e-6)
    with pytest.raises(tg.ProblemError, match="the plant has delay 1"):
        tg.simulate(sledge(), built, plant=sledge(1))


def test_nominal_control_knows_of_the_delay():
    problem = sledge(horizon=6)
    problem.constrain("pace", describe(problem).states[1].symbol, upper=0.7)
    flight = tg.simulate(problem, tg.nominal(problem), disturbance="none", sensor="none")
    assert flight["speed"].max() == pytest.approx(0.7, abs=1e-5)


@pytest.mark.parametrize("method", ["euler", "rk4", "exponential"])
def test_the_model_is_the_plants_under_the_oldest_input(method):
    late, prompt = (freeze(sledge(n, method=method, substeps=2)) for n in (3, 0))
    following = late.f([0.2, 0.7, 1, 2, 3], 4, 0.1, []).full().ravel()
    np.testing.assert_allclose(following[:2], prompt.f([0.2, 0.7], 1, 0.1, []).full().ravel())
    assert following[2:].tolist() == [2, 3, 4]


def test_what_a_constraint_speaks_of():
    p = tg.Problem("plant", horizon=5, delay=1)
    x, u, d = p.state("x", 0), p.input("u"), p.disturbance("d", bound=1)
    p.set_next(x + u)
    for i, h in enumerate([2 * u, p.delta(u), x + u, d + u, x + p.delta(u)]):
        p.constrain(f"h{i}", h, upper=1)
    model = freeze(p)
    assert [s.name for s in model.signature.states] == ["x", "u_ago_2", "u_ago_1"]
    h = model.h([1000, 1, 10], 100, 2000, [], 10)
    assert h.elements() == [200, 90, 1010, 2010, 1009]
    assert model.f([1000, 1, 10], 100, 0, []).elements() == [1010, 10, 100]


@pytest.mark.parametrize(
    ("delay", "message"),
    [
        *((bad, "0 or more") for bad in (-1, math.nan, "2", None, True, [1])),
        *((long, "counted in steps") for long in (100, math.inf)),
        (63, "63 pending inputs"),
        (1.5, "continuous=True"),
    ],
)
def test_a_faulty_delay_is_refused(delay, message):
    with pytest.raises(tg.ProblemError, match=message):
        freeze(sledge(delay, horizon=100))


def test_a_name_that_the_delay_needs_is_refused():
    problem = sledge()
    problem.parameter("push_ago_1", 0)
    with pytest.raises(tg.ProblemError, match="push_ago_1"):
        freeze(problem)
