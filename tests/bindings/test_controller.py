"""The Controller interface, in the compiled controller and in the Python reference alike."""

import copy
import pickle

import numpy as np
import pytest

import tubegen as tg
from plants.sled import (
    ABOVE,
    BELOW,
    DT,
    NOISE,
    POWER,
    WALL,
    X0,
    N,
    advance,
    assert_same,
    assert_within_limits,
    fly,
    fresh,
    idle,
)
from tubegen import Status


@pytest.mark.parametrize("method", ["step", "act"])
@pytest.mark.parametrize("wind", [-BELOW, ABOVE])
@pytest.mark.parametrize("side", [-1, 1])
def test_the_true_state_keeps_its_limits_at_the_edge_of_every_bound(c, method, wind, side):
    x, u, steps = fly(getattr(c, method), wind=wind, noise=side * NOISE * (1 - 1e-9))
    assert_within_limits(x, u)
    assert all(step.guaranteed for step in steps)
    assert x[:, 0].max() > WALL - 0.2 and (u * x[:-1, 1]).max() > POWER - 0.3  # both limits bind


def test_act_is_the_plans_feedback_law(c):
    plan = c.plan
    x, u, steps = fly(c.act, wind=ABOVE)
    law = [plan.u[k] + plan.K[k] @ (x[k] - plan.x[k]) for k in range(N)]
    np.testing.assert_allclose(u, np.ravel(law), atol=1e-5)
    assert {(step.status, step.iterations) for step in steps} == {(Status.FALLBACK, 0)}
    assert (plan.x_lower <= x).all() and (x <= plan.x_upper).all()
    assert_same(c.plan, plan)


def test_a_lopsided_disturbance_gives_a_lopsided_box(c):
    plan = c.certify(X0, np.zeros(N), gains=np.zeros((N, 1, 2))).plan
    box = plan.x_lower[1, 1], plan.x_upper[1, 1]
    np.testing.assert_allclose(box, [-NOISE[1] - DT * BELOW, NOISE[1] + DT * ABOVE], atol=1e-5)


@pytest.mark.parametrize("method", ["step", "act"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_measurement_leaves_the_plan_and_the_next_step_recovers(c, method, bad):
    x = fly(c.step, 3)[0][-1]
    plan = c.plan
    step = getattr(c, method)([x[0], bad])
    assert (step.status, step.guaranteed, c.guaranteed) == (Status.BAD_MEASUREMENT, False, False)
    np.testing.assert_array_equal(step.u, plan.u[3 - plan.start])
    assert_same(c.plan, plan)
    assert c.step_index == 4
    assert not c.improve().adopted
    assert c.step(advance(x, step.u)).guaranteed


@pytest.mark.parametrize("size", [1e3, -1e30, 1e308])
def test_an_absurd_measurement_gives_an_input_within_the_limits(c, size):
    for step in (c.step([size, -size]), c.act([size, size]), c.step([size, size])):
        assert -2.5 <= step.u[0] <= 1.5
        assert step.status in (Status.OUTSIDE_SET, Status.BAD_MEASUREMENT)
        assert not step.guaranteed


def test_after_the_end_the_last_input_is_repeated(c):
    x, u, _ = fly(c.act)
    plan = c.plan
    for step in (c.step(x[-1]), c.act(x[-1]), c.step([np.nan, 0])):
        assert (step.status, step.u[0], step.guaranteed) == (Status.FINISHED, u[-1], False)
    assert not c.improve().adopted
    with pytest.raises(ValueError, match="mission is over"):
        c.offer(x[-1], [])
    assert c.step_index == N
    assert_same(c.plan, plan)


def test_certify_changes_nothing(c):
    expected = fly(lambda x: c.step(x, budget=2), wind=ABOVE)[1]
    c.reset()

    def meddle(x):
        assert c.certify(X0, np.zeros(N)).valid
        assert not c.certify(X0, np.full(N, np.nan)).valid
        return c.step(x, budget=2)

    np.testing.assert_array_equal(fly(meddle, wind=ABOVE)[1], expected)


def test_certify_names_the_earliest_violation(c):
    u = np.zeros(N - 2)
    u[[3, 6]] = 1.75, 9
    verdict = c.certify(X0, u, start=2, gains=np.zeros((N - 2, 1, 2)))
    assert not verdict and verdict.plan.start == 2
    assert (verdict.violation.name, verdict.violation.step) == ("push", 5)
    assert verdict.violation.amount == pytest.approx(0.25, abs=1e-5)


@pytest.mark.parametrize("part", ["x0", "u", "states", "gains"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_proposal_that_is_not_finite_is_not_valid(c, part, bad):
    plan = c.plan
    proposal = {"x0": plan.origin, "u": plan.u, "states": plan.x, "gains": plan.K}
    assert c.certify(**proposal).valid
    proposal[part].flat[proposal[part].size // 2] = bad
    assert not c.certify(**proposal).valid


def test_results_are_copies(c):
    plan, data = copy.deepcopy(c.plan), copy.deepcopy(c.data)
    c.plan.u[:] = c.data.upper[:] = 99
    c.act(X0).u[:] = 99
    assert_same(c.plan, plan)
    assert_same(c.data, data)
    assert c.improve().guaranteed


def test_reset_forgets_everything(c):
    data, first = c.data, fly(c.step, wind=-BELOW)[1]
    c.restart([0.3, 0.5])
    c.set_limit("position", upper=0.1)
    c.step([np.nan, np.nan])
    c.reset()
    assert (c.step_index, c.guaranteed) == (0, True)
    assert_same(c.data, data)
    np.testing.assert_array_equal(fly(c.step, wind=-BELOW)[1], first)


def test_restart_plans_from_another_state(c):
    fly(c.act, 5)
    start = np.array([0.6, 0.8])
    assert c.restart(start)
    assert c.step_index == 0
    x, u, steps = fly(c.act, x=start, wind=ABOVE)
    assert_within_limits(x, u)
    assert all(step.guaranteed for step in steps)


def test_restart_from_a_hopeless_state_is_not_guaranteed(c):
    assert not c.restart([1.4, 1.9])
    assert not c.act([1.4, 1.9]).guaranteed


def test_the_monitor_reports_a_kick_and_a_new_plan_restores_the_guarantee(c):
    x = fly(c.step, 2)[0][-1] - [0.3, 0.3]
    step = c.step(x)
    assert (step.status, step.guaranteed) == (Status.OUTSIDE_SET, True)
    x, u, steps = fly(c.act, N - 3, advance(x, step.u), wind=ABOVE)
    assert_within_limits(x, u)
    assert {(s.status, s.guaranteed) for s in steps} == {(Status.FALLBACK, True)}


def test_drifting_back_into_the_box_does_not_restore_the_guarantee(c):
    plan = c.plan
    step = c.act(X0 - [5, 0])
    assert (step.status, step.guaranteed, step.u[0]) == (Status.OUTSIDE_SET, False, 1.5)
    step = c.act(plan.x[1])
    assert (step.status, step.guaranteed) == (Status.FALLBACK, False)
    assert c.improve().guaranteed


@pytest.mark.parametrize("limit", [{"budget": 0}, {"time_is_up": lambda: True}])
def test_with_no_time_a_step_is_the_fallback(c, limit):
    expected = fly(c.act, wind=ABOVE)[1]
    c.reset()
    _, u, steps = fly(lambda x: c.step(x, **limit), wind=ABOVE)
    np.testing.assert_array_equal(u, expected)
    assert {(s.status, s.guaranteed, s.iterations) for s in steps} == {(Status.FALLBACK, True, 0)}


@pytest.mark.parametrize("polls", [1, 2, 5, 20])
def test_time_may_run_out_at_any_poll(c, polls):
    idle(c)

    def decide(x):
        answers = iter([False] * polls)
        return c.step(x, time_is_up=lambda: next(answers, True))

    x, u, steps = fly(decide, wind=ABOVE)
    assert_within_limits(x, u)
    assert all(step.guaranteed and step.iterations <= polls for step in steps)


def test_an_exception_in_the_callback_does_not_use_up_the_step(c):
    expected = c.step(X0).u
    c.reset()
    with pytest.raises(ZeroDivisionError):
        c.step(X0, time_is_up=lambda: 1 / 0)
    assert c.step_index == 0
    np.testing.assert_array_equal(c.step(X0).u, expected)


def test_a_budget_of_one_improves_a_poor_plan_over_several_steps(c):
    poor = idle(c)
    x, u, steps = fly(lambda x: c.step(x, budget=1))
    assert all(step.guaranteed and step.iterations <= 1 for step in steps)
    assert_within_limits(x, u)
    cost = np.sum((x[:-1, 0] - 2) ** 2 + 0.05 * u**2 + 0.05 * np.diff(u, prepend=0) ** 2)
    assert steps[-1].status == Status.OPTIMIZED and cost < poor - 1
    if isinstance(c, tg.CompiledController):  # The reference adopts only a valid optimum.
        assert x[-1, 0] > WALL - 0.3


def test_work_that_was_cut_short_carries_over(c):
    best, poor = c.plan.cost, idle(c)
    for _ in range(15):
        progress = c.improve(budget=1)
        assert progress.guaranteed and progress.iterations <= 1
    assert c.plan.cost < 1.02 * best < 0.7 * poor


def test_improve_holds_the_input_that_act_returned(c):
    idle(c)

    def decide(x):
        step = c.act(x)
        if c.improve().adopted:
            assert c.plan.start == c.step_index - 1
            np.testing.assert_array_equal(c.plan.u[0], step.u)
            assert not c.plan.K[0].any()
        return step

    x, u, steps = fly(decide, wind=ABOVE, noise=-NOISE / 2)
    assert_within_limits(x, u)
    assert all(step.guaranteed for step in steps)
    assert x[-1, 0] > WALL - 0.3


def test_an_offer_is_stored_only_if_it_is_valid(c):
    x = fly(c.act, 2)[0][-1]
    plan = c.plan
    assert not c.offer(x, np.full(N - 2, 1.4))
    assert c.guaranteed
    assert_same(c.plan, plan)

    braking = np.r_[-1, -1, np.zeros(N - 4)]
    verdict = c.offer(x, braking)
    assert verdict.valid and c.step_index == c.plan.start == 2
    assert_same(c.plan, verdict.plan)
    np.testing.assert_allclose(fly(c.act, N - 2, x)[1], braking, atol=1e-5)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))]
)
def test_a_copy_in_mid_mission_goes_on_alone(c, clone):
    x = fly(c.step, 3, wind=ABOVE)[0][-1]
    c.set_limit("position", upper=1.4)
    twin = clone(c)
    expected = fly(c.step, 3, x)[1]
    c.set_limit("position", upper=9)
    assert twin.step_index == 3 and twin.data.upper[-1, 0] <= 1.4
    np.testing.assert_array_equal(fly(twin.step, 3, x)[1], expected)


def test_a_saved_plan_can_be_offered_to_another_controller(c, tmp_path):
    source = fresh("double")
    source.set_limit("position", upper=1.0)
    source.plan.save(tmp_path / "plan.json")
    plan = tg.Plan.load(tmp_path / "plan.json")
    c.reset()
    assert c.offer(plan.origin, plan.u, plan.x, gains=plan.K).valid
    assert 0.8 < fly(c.act)[0][:, 0].max() <= 1.0


def test_the_certifier_alone_takes_offers_and_changes():
    c = fresh("certifier")
    assert not c.set_limit("position", upper=1.0)
    assert c.offer(X0, np.zeros(N)).valid and c.guaranteed
    assert c.set_disturbance("wind", bound=0.2)
    for call in (lambda: c.step(X0), c.improve):
        with pytest.raises(RuntimeError, match="needs the optimiser"):
            call()
    assert c.step_index == 0


def test_the_fallback_alone_flies_the_first_plan():
    c = fresh("fallback")
    for call in (lambda: c.offer(X0, np.zeros(N)), lambda: c.set_parameter("goal", 1)):
        with pytest.raises(RuntimeError, match="needs the certifier"):
            call()
    x, u, steps = fly(c.act, wind=ABOVE, noise=-NOISE / 2)
    assert_within_limits(x, u)
    assert all(step.guaranteed for step in steps)
    c.reset()
    assert c.act([1, 0]).status == Status.OUTSIDE_SET
