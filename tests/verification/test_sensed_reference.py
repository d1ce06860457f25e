"""The reference with sensors: by itself, and as a check of the compiled controller."""

import copy
import functools
import pickle
import runpy

import numpy as np
import pytest

import tubegen as tg
from helpers import TESTS, sensed
from helpers.compiling import mutant
from helpers.cross import need
from plants import sensed as plants
from tubegen._symbolic.freeze import freeze
from tubegen._targets.table import find_target
from tubegen._verification.estimates import escape
from tubegen._verification.target import check_target


@functools.cache
def built(name, parts="full", **options):
    problem = getattr(plants, name)(**options)
    return problem, tg.build(problem, progress=False, parts=parts)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("tank", {}),
        ("sloping", {}),
        ("cart", {"receding": True}),
        ("cart", {"receding": True, "parts": "fallback"}),
        pytest.param("bent", {}, marks=pytest.mark.slow),
        pytest.param("cart", {"continuous": True, "receding": True}, marks=pytest.mark.slow),
    ],
)
def test_the_compiled_controller_agrees_with_it(name, options):
    tg.assert_equivalent(*built(name, **options))


# These leave the sets sound or nearly so, so that flights seldom show them.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text", "replacement", "check"),
    [
        ("reach/tg_estimator.c", "= tg_drift[c]", "= TG_REAL(0.99) * tg_drift[c]", "estimate"),
        ("reach/tg_sensors.c", "] = reading->error", "] = TG_REAL(0.99) * reading->error", "sets"),
        ("reach/tg_sensed_loop.c", "noise += model", "noise += TG_REAL(0.9) * model", "loop"),
    ],
)
def test_a_seeded_fault_is_found(file, text, replacement, check, tmp_path):
    problem, controller = built("mayne" if check == "loop" else "sloping")
    faulty = mutant(controller, tmp_path / "mutant", [(file, text, replacement)])
    with pytest.raises(AssertionError, match=f"{check}: the largest difference"):
        tg.assert_equivalent(problem, faulty)


def calls(model, controller, reference, rng, count):
    """Makes random calls on both, and yields the name of each with what both then say."""
    x, step, d = model.x0, 0, model.data.nominal[0] + 0.5 * model.data.above[0]
    for _ in range(count):
        call = rng.choice(["act", "observe", "offer", "restart", "commit"], p=[0.5, *[0.125] * 4])
        event = rng.choice([0.0, np.nan, 0.5], p=[0.85, 0.1, 0.05])
        y = model.measurement(x) + model.reading_error * rng.uniform(-1, 1) + event
        plan, u = controller.plan, None
        if call == "restart" or (step == model.horizon and model.window is None):
            x, step = x if model.window else model.x0, 0
            said = [one.restart(x[: model.nm], error=0.01) for one in (controller, reference)]
        elif call == "commit":
            said = [one.commit(budget=0) for one in (controller, reference)]
        elif call == "offer":
            rest = np.s_[0 if model.window else step - plan.start :]
            law = {"states": plan.x[rest], "gains": plan.K[rest], "loop": plan.loop}
            said = [one.offer(y, plan.u[rest], **law).valid for one in (controller, reference)]
        elif call == "observe":
            u = plan.u[-1]
            said = [one.observe(y, u) for one in (controller, reference)]
        else:
            steps = controller.act(y), reference.act(y)
            said, u = (
                [(one.status, one.guaranteed, one.certified_steps) for one in steps],
                steps[0].u,
            )
            reference._amend(u)
        if u is not None:
            x, step = model.f(x, u, d, model.data.parameter[0]).full().ravel(), step + 1
        yield call, said


@pytest.mark.parametrize(("name", "options"), [("tank", {}), ("sloping", {})])
def test_both_say_the_same_under_any_order_of_calls(name, options):
    problem, compiled = built(name, **options)
    model, seen = freeze(problem), set()
    reference = tg.reference(problem, first_plan=compiled.plan)
    for seed in range(4):
        pair = copy.deepcopy(compiled), copy.deepcopy(reference)
        for call, said in calls(model, *pair, np.random.default_rng(seed), 30):
            assert said[0] == said[1], call
            ours, theirs = (
                (one.guaranteed, one.alarm.count, one.alarm.state, one.estimate.guaranteed)
                for one in pair
            )
            assert ours == theirs, call
            bounds = (list(one.estimate.values()) for one in pair)
            np.testing.assert_allclose(*bounds, atol=1e-8, err_msg=call)
            seen.add((ours[0], ours[1] > 0))
    assert seen >= {(True, False), (False, False), (False, True)}


@pytest.mark.slow
def test_its_loop_leaves_out_a_sensor_with_the_state_that_it_reads():
    problem = runpy.run_path(str(TESTS / "c" / "plants" / "probe.py"))["problem"]
    compiled = tg.build(problem, progress=False)
    tg.assert_equivalent(problem, compiled)
    plan = tg.reference(problem, first_plan=compiled.plan).plan
    assert plan.loop.y_upper == pytest.approx(compiled.plan.loop.y_upper, abs=1e-3)
    assert np.isinf(plan.loop.y_upper[2])


def test_it_flies_a_mission_and_learns():
    problem = plants.tank()
    reference = pickle.loads(pickle.dumps(tg.reference(problem)))
    flight = tg.simulate(problem, reference, disturbance="constant", sensor="vertex")
    assert flight.guaranteed.all() and flight.replanned.all() and escape(flight) is None
    assert flight["level"][-1] == pytest.approx(2, abs=0.02)
    _, lower, upper = flight.estimates[-1]["leak"]
    assert upper - lower < 0.02


def test_its_own_tube_and_estimate_hold_the_truth():
    problem, compiled = built("sloping")
    model, reference = freeze(problem), tg.reference(problem, first_plan=compiled.plan)
    for sequence, order in zip(
        sensed.random_sequences(model, 10, 2, 0), ["ssa", "ia"], strict=True
    ):
        assert sensed.breaches(model, reference, sequence, order) == []
    step = reference.filter([0.0, 0.0], [0.1])
    assert step.guaranteed and step.u == 0.1 and not step.intervened


@pytest.mark.slow
def test_a_target_is_compared_with_it():
    need(find_target("cortex-m4f").missing())
    found = check_target(plants.sloping(), "cortex-m4f", progress=False)
    assert {check.name: check.detail for check in found if not check.passed} == {}
    assert next(check for check in found if check.name == "reference").figures["plans"] > 3
