"""The reference flies receding problems and filters, with its own optimiser."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import tubegen as tg
from plants.cart import cart
from plants.ferry import BANK, GUST, X0, N, assert_safe, ferry, fly, fresh
from tubegen._reference.loop import LoopCertifier, Rules
from tubegen._reference.orbit import phases_of
from tubegen._reference.window import MovingData
from tubegen._symbolic.freeze import freeze


@pytest.mark.parametrize("solver", ["ipopt", "sl"])
def test_it_follows_the_route_as_the_compiled_controller_does(solver):
    reference, compiled = tg.reference(ferry(), solver=solver), fresh("double")
    xs, steps = fly(reference, reference.step, 3 * N, gust=GUST)
    assert_safe(xs, steps)
    assert sum(step.status == tg.Status.OPTIMIZED for step in steps) > 2.7 * N
    assert all(step.certified_steps == np.inf for step in steps)
    np.testing.assert_allclose(xs, fly(compiled, compiled.step, 3 * N, gust=GUST)[0], atol=0.03)
    assert_safe(*fly(reference, reference.act, 4 * N, xs[-1], -GUST))


def test_it_comes_near_a_goal_past_a_limit_by_act_and_improve():
    reference = fresh("reference")
    assert reference.set_parameter("goal", 2 * BANK)

    def frame(x):
        step = reference.act(x)
        assert reference.improve().guaranteed
        return step

    xs, steps = fly(reference, frame, 2 * N, gust=GUST)
    assert_safe(xs, steps)
    assert xs[-1, 0] > 0.9 * BANK


def test_its_finite_promise_is_renewed_by_planning_and_runs_out_without():
    reference = tg.reference(ferry(loop=False))
    xs, steps = fly(reference, reference.step, 3)
    assert [step.certified_steps for step in steps] == [N] * 3
    xs, steps = fly(reference, reference.act, N, xs[-1])
    assert [step.certified_steps for step in steps] == [*range(N - 1, -1, -1)]
    assert not reference.guaranteed
    assert reference.step(xs[-1]).certified_steps == N


def test_its_filter_passes_a_gentle_pilot_and_stops_a_reckless_one_near_the_limit():
    reference = fresh("reference")
    xs, steps = fly(reference, lambda x: reference.filter(x, [0.3 - x[0] - x[1]]), N)
    assert not any(step.intervened for step in steps)
    assert [step.u[0] for step in steps] == [0.3 - x[0] - x[1] for x in xs[:-1]]
    xs, steps = fly(reference, lambda x: reference.filter(x, [2.0]), 2 * N, xs[-1], GUST)
    assert_safe(xs, steps)
    assert steps[-1].intervened and xs[:, 0].max() > 0.8 * BANK
    refused = reference.filter(xs[-1], [np.inf])
    assert (refused.status, refused.guaranteed) == (tg.Status.BAD_INPUT, True)


def test_its_filter_gives_what_the_compiled_one_does_in_a_mission():
    compiled = tg.build(cart())
    options = {"pilot": lambda k, x: [50.0], "disturbance": "upper"}
    ours = tg.simulate(cart(), compiled, **options)
    theirs = tg.simulate(cart(), tg.reference(cart(), first_plan=compiled.plan), **options)
    assert not theirs.violations and theirs.guaranteed.all() and theirs.intervened.all()
    np.testing.assert_allclose(theirs["x"], ours["x"], atol=0.05 * np.ptp(ours["x"]))


def test_it_is_copied_pickled_and_restarted_in_flight():
    reference = fresh("reference")
    xs, _ = fly(reference, reference.act, N + 3)
    twins = copy.deepcopy(reference), pickle.loads(pickle.dumps(reference))
    wanted = reference.step(xs[-1])
    assert [twin.step(xs[-1]).u for twin in twins] == [pytest.approx(wanted.u, abs=1e-6)] * 2
    assert reference.restart(X0 - [0.5, 0]) and reference.step_index == N + 4
    assert_safe(*fly(reference, reference.act, 2 * N, X0 - [0.5, 0]))


def test_it_chooses_a_loop_for_inputs_that_end_elsewhere():
    reference, planner = fresh("reference"), fresh("double")
    planner.set_parameter("goal", -0.6)
    planner.improve()
    found = reference.offer(X0, planner.plan.u)
    assert found.valid and abs(found.plan.loop.x[0] - planner.plan.loop.x[0]) < 0.02
    with pytest.raises(ValueError, match=r"loop\.axes must have shape \(2, 2\)"):
        reference.certify(X0, planner.plan.u, loop=replace(found.plan.loop, axes=np.eye(3)))


@pytest.mark.parametrize(("creep", "fault"), [(0, None), (1e-3, "loop")])
def test_it_does_not_take_the_builds_word_for_which_states_may_drift(creep, fault):
    """With the clock held at 0 the loop would close, with or without the creep."""
    p = tg.Problem("clocked", horizon=3, receding=True)
    x, clock = p.state("x", 0, lower=-2, upper=2), p.state("clock", 0)
    p.set_next([0.5 * x + p.input("u") + creep * clock, clock + 1])
    p.set_feedback(Q=1, R=1)
    model, zeros = freeze(p), np.zeros(2)
    certifier = LoopCertifier(model, model.weights, Rules(10, drifting=[1]))
    law, boxes = (zeros, zeros[:1], zeros[None]), np.zeros((2, 3))
    loop = tg.Loop(*law, zeros, np.diag([1.0, 0]), np.eye(2), *boxes, steps=0)
    phases = phases_of(model, MovingData(model).window(), loop, model.horizon)
    proved, violation = certifier.prove(phases, loop, certifier.measured(zeros, zeros[:1]))
    assert (violation and violation.name, proved.steps) == (fault, 0 if fault else 1)
