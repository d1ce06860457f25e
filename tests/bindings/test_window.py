"""The Controller interface of a problem without end."""

import copy
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import tubegen as tg
from plants import sled
from plants.ferry import BANK, CURRENT, GUST, ROUTE, X0, N, assert_safe, fly, fresh


@pytest.fixture(params=["double", "single"])
def c(request):
    return fresh(request.param)


def test_the_profiles_move_through_the_window(c):
    x = X0
    for k in range(40):
        rows = k + np.arange(N + 1)
        np.testing.assert_allclose(c.data.nominal[:, 0], CURRENT[rows[:-1] % 7], atol=1e-7)
        np.testing.assert_allclose(c.data.parameter[:, 0], ROUTE[rows.clip(max=24)], atol=1e-7)
        x = fly(c, c.step if k % 3 else c.act, 1, x)[0][-1]
        assert c.step_index == k + 1 and c.certified_steps == math.inf


def test_it_settles_on_one_goal_after_another(c):
    x = X0
    for goal in 1.0, -1.2, 0.3:
        assert c.set_parameter("goal", goal, commit=False)
        xs, steps = fly(c, c.step, 40, x)
        assert_safe(xs, steps)
        x = xs[-1]
        assert abs(x[0] - goal) < 0.005
        assert {step.certified_steps for step in steps} == {math.inf}
        assert {step.status for step in steps} == {tg.Status.OPTIMIZED}


@pytest.mark.parametrize("goal", [2, 50, 5000])
def test_a_goal_past_a_limit_is_approached(c, goal):
    c.set_parameter("goal", goal)
    xs, steps = fly(c, c.step, 80, gust=0.999 * GUST)
    assert_safe(xs, steps)
    assert xs[-1, 0] > BANK - 0.03


@pytest.mark.parametrize("kind", ["double", "certifier", "fallback"])
@pytest.mark.parametrize("gust", [-0.999 * GUST, 0.999 * GUST])
def test_the_fallback_alone_flies_for_ever(kind, gust):
    c = fresh(kind)
    assert_safe(*fly(c, c.act, 30 * N, gust=gust))


def test_act_then_improve_reaches_the_goal(c):
    def decide(x):
        step = c.act(x)
        assert c.improve(budget=2).guaranteed
        return step

    c.set_parameter("goal", -1.0)
    xs, steps = fly(c, decide, 60)
    assert_safe(xs, steps)
    assert abs(xs[-1, 0] + 1) < 0.01


def test_one_iteration_a_step_still_gets_there(c):
    c.set_parameter("goal", -1.0)
    xs, steps = fly(c, lambda x: c.step(x, budget=1), 80)
    assert_safe(xs, steps)
    assert abs(xs[-1, 0] + 1) < 0.01 and max(step.iterations for step in steps) == 1


def test_a_build_without_the_optimiser_flies_another_planners_plans():
    c, planner = fresh("certifier"), fresh("double")
    planner.set_parameter("goal", -1.0)

    def decide(x):
        planner.step(x)
        plan = planner.plan
        assert c.offer(x, plan.u, plan.x, gains=plan.K, loop=plan.loop).valid
        return c.act(x)

    xs, steps = fly(c, decide, 40)
    assert_safe(xs, steps)
    assert abs(xs[-1, 0] + 1) < 0.01


def test_inputs_alone_get_a_loop_of_their_own(c):
    fly(c, c.act, 3)
    before, x = c.plan, np.array([-1.2, 0.0])
    found = c.certify(x, -c.data.nominal)
    assert found.valid and found.plan.start == 3
    assert found.plan.loop.x == pytest.approx(x, abs=1e-6)
    sled.assert_same(c.plan, before)
    assert c.certify(x, np.full(N, -0.3)).violation.name == "position"


def test_the_step_index_wraps(c):
    """The clock is set, as it would be after 25 days at 1 kHz."""
    twin, last = copy.deepcopy(c), 2**31 - 1
    c._memory[c._library.extent("clock")].view(np.intc)[0] = last - 5
    c._seal()
    x = X0
    for k in range(3 * N):
        assert c.step_index == (last - 5 + k) % 2**31
        mode = ("step", "act", "act")[k % 3]
        xs, (expected,) = fly(twin, getattr(twin, mode), 1, x)
        step, x = getattr(c, mode)(x), xs[-1]
        assert step.guaranteed and step.u == pytest.approx(expected.u, abs=1e-3)


def test_a_row_that_the_loop_covers_needs_no_new_certificate(c):
    def decide(x):
        assert c.push({"current.nominal": 0.03, "current.bound": 0.04, "goal": 0.5}, commit=False)
        return c.act(x)

    x = fly(c, c.act, 1)[0][-1]
    assert_safe(*fly(c, decide, N - 1, x))
    assert c.data.nominal[1:, 0] == pytest.approx(0.03)
    assert c.data.parameter[1:-1, 0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "row", [{"current.nominal": 0.06}, {"position.upper": 1.4}, {"drag": 0.3}], ids=str
)
def test_a_row_that_it_does_not_cover_is_a_change(c, row):
    fly(c, c.act, 1)
    assert not c.push(row, commit=False)
    assert c.commit() and c.certified_steps == math.inf


@pytest.mark.parametrize("kind", ["double", "single", "finite", "reference"])
@pytest.mark.parametrize("steps", [0, 2])
def test_wider_limits_and_narrower_bounds_keep_the_guarantee(kind, steps):
    c = fresh(kind)
    x = fly(c, c.act, steps)[0][-1]
    for count, factor in ((), 1.1), (N, 1.2):
        assert c.set_limit("position", lower=np.full(count, -factor * BANK), commit=False)
        assert c.set_disturbance("current", bound=np.full(count, GUST / factor), commit=False)
    assert c.push({"speed.upper": 2, "current.bound": 0}, commit=False)
    assert_safe(*fly(c, c.act, N - steps, x, gust=0.8 * GUST))


@pytest.mark.parametrize("kind", ["double", "reference"])
def test_a_row_that_was_certified_for_its_own_bound_may_not_get_the_standing_one(kind):
    c = fresh(kind)
    assert c.push({"position.upper": 1.4, "current.bound": 0.01})
    assert c.push({"position.upper": BANK}, commit=False)
    assert not c.push({"current.bound": GUST}, commit=False)


def test_a_limit_that_enters_the_window_is_kept(c):
    c.set_parameter("goal", 1.3)
    x = fly(c, c.step, 30)[0][-1]
    assert c.push({"position.upper": 0.9})
    xs, steps = fly(c, c.step, 4 * N, x)
    assert_safe(xs, steps)
    assert xs[N, 0] <= 0.9 and xs[-1, 0] > 1.29


def test_an_array_changes_no_step_beyond_its_end(c):
    c.set_parameter("goal", 0.0)
    assert c.set_disturbance("current", nominal=np.zeros(N), bound=0.01)
    assert c.set_limit("push", upper=np.ones(N))
    assert c.set_parameter("goal", np.full(N, 0.5))
    c.act(X0)
    assert c.data.nominal[-1, 0] == pytest.approx(CURRENT[N % 7])
    assert c.data.above[-1, 0] == pytest.approx(GUST) and c.data.upper[-2, 2] == 2
    assert (c.data.parameter[:, 0] == 0.5).all()


def test_a_single_value_holds_for_ever(c):
    assert c.set_limit("position", upper=0.5)
    xs, steps = fly(c, c.step, 5 * N, gust=0.999 * GUST)
    assert_safe(xs, steps)
    assert 0.47 < xs[:, 0].max() <= 0.5


def test_bounds_that_no_loop_bears_end_the_guarantee_until_they_are_lowered(c):
    assert not c.set_disturbance("current", bound=3.0)
    step = c.step(X0)
    assert not step.guaranteed and step.certified_steps == 0 and abs(step.u[0]) <= 2
    assert c.set_disturbance("current", bound=GUST)


def test_the_guarantee_comes_back_after_a_shove(c):
    xs, _ = fly(c, c.step, 30)
    xs, steps = fly(c, c.step, 40, xs[-1] + [0.4, 1.5])
    assert not steps[0].assumptions_held and not steps[0].guaranteed
    assert steps[-1].guaranteed and abs(xs[-1, 0] - 1) < 0.01


@pytest.mark.parametrize("goal", [1.0, 30.0])
def test_the_cost_does_not_hold_the_plant_past_a_new_limit(c, goal):
    c.set_parameter("goal", goal)
    xs, _ = fly(c, c.step, 30)
    assert not c.set_limit("position", upper=0.1)
    xs, steps = fly(c, c.step, 40, xs[-1], gust=0.999 * GUST)
    assert steps[0].best_effort and steps[-1].guaranteed and xs[-5:, 0].max() <= 0.1


def test_a_restart_keeps_the_clock(c):
    fly(c, c.step, 5)
    assert c.restart([-1.0, 0.3]) and c.step_index == 5
    assert_safe(*fly(c, c.act, 4 * N, np.array([-1.0, 0.3])))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.set_disturbance("current", nominal=np.zeros(N + 2)), "horizon's 10 steps"),
        (lambda c: c.set_parameter("goal", np.zeros(3)), "horizon's 10 steps"),
        (lambda c: c.set_limit("speed", lower=[-1] * N, upper=[1] * (N + 1)), "same length"),
        (lambda c: c.set_limit("speed", lower=2.0), "out of range"),
        (lambda c: c.push({"goal": np.zeros(N)}), "one value"),
        (lambda c: c.push({"goal": 0.1, "current.bound": -1}), "negative"),
        (lambda c: c.push({"goal": 0.1, "speed.upper": -5}), "out of range"),
        (lambda c: c.push({"goal": np.nan}), "finite"),
        (lambda c: c.push({"gaol": 1}), "gaol"),
        (lambda c: c.certify(X0, np.zeros(N), start=2), "start must be 0"),
        (lambda c: c.certify(X0, np.zeros(N), loop=c.plan), "Loop"),
        (lambda c: c.certify(X0, c.plan.u, loop=replace(c.plan.loop, K=np.zeros(5))), "K"),
        (lambda c: c.offer([np.nan, 0], np.zeros(N)), "finite"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, message):
    c = fresh("double")
    fly(c, c.step, 2)
    data = c.data
    plan = c.plan
    with pytest.raises(ValueError, match=message):
        call(c)
    assert c.guaranteed
    sled.assert_same(c.data, data)
    sled.assert_same(c.plan, plan)


def test_a_mission_has_no_push():
    with pytest.raises(ValueError, match="receding"):
        sled.fresh("double").push({"goal": 1})


def test_without_a_loop_the_promise_is_counted_down():
    c = fresh("finite")
    xs, steps = fly(c, c.step, 3 * N)
    assert [step.certified_steps for step in steps] == [N] * (3 * N)
    _, steps = fly(c, c.act, N + 2, xs[-1])
    assert [step.certified_steps for step in steps] == [*range(N - 1, 0, -1), 0, 0, 0]
    assert [step.guaranteed for step in steps] == [True] * (N - 1) + [False] * 3
    assert c.assumptions_held and c.plan.loop is None


def test_commit_renews_a_promise_that_has_run_out():
    c = fresh("finite")
    fly(c, c.act, N)
    assert not c.guaranteed and c.commit(budget=0) and c.certified_steps == N - 1


def test_a_constraint_with_a_disturbance_shortens_the_promise_by_a_step():
    p = tg.Problem("gauged", horizon=4, receding=True, loop=False)
    x, u, d = p.state("x", 0.0), p.input("u", lower=-1, upper=1), p.disturbance("d", bound=0.01)
    p.set_next(x + u + d)
    p.constrain("gauge", x + d, upper=1)
    p.minimize(stage=(x - 3) ** 2, terminal=(x - 3) ** 2)
    p.set_feedback(Q=1, R=1)
    c, state, promised = tg.build(p), 0.0, 0
    while (step := c.act(state)).guaranteed:
        state, promised = state + step.u[0], promised + 1
        assert state + 0.01 <= 1
    assert promised == 3 and state + step.u[0] > 1.5


def test_a_plan_is_saved_with_its_loop(c, tmp_path):
    c.plan.save(tmp_path / "plan.json")
    plan = tg.Plan.load(tmp_path / "plan.json")
    sled.assert_same(plan, c.plan)
    assert c.offer(plan.origin, plan.u, plan.x, gains=plan.K, loop=plan.loop).valid


def test_a_pickle_goes_on_alike(c):
    x = fly(c, c.step, N + 3)[0][-1]
    twin = pickle.loads(pickle.dumps(c))
    np.testing.assert_array_equal(fly(c, c.step, 5, x)[0], fly(twin, twin.step, 5, x)[0])
