"""The filter that looks ahead, compiled and in the reference."""

import copy
import math
import pickle

import numpy as np
import pytest

import tubegen as tg
from helpers.restating import Restatement
from plants import sled
from plants.ferry import BANK, GUST, X0, N, assert_safe, ferry, fly, fresh

SMOOTH = 5


@pytest.fixture(params=["double", "single"])
def c(request):
    return fresh(request.param)


def inputs(steps):
    return np.array([step.u[0] for step in steps])


def travel(u):
    return np.abs(np.diff(u, axis=0)).sum()


def lean(c, smooth, steps=40, x=X0, **options):
    """A pilot who steers for the bank, with the gust behind."""
    return fly(c, lambda x: c.filter(x, 1.0, smooth=smooth, **options), steps, x, 0.999 * GUST)


def test_it_intervenes_earlier_and_more_gently_and_still_comes_near_the_limit(c):
    _, plain = lean(copy.deepcopy(c), 0)
    xs, smooth = lean(c, SMOOTH)
    assert_safe(xs, smooth)
    assert (xs[-10:, 0] > 0.9 * BANK).all()
    first = [[step.intervened for step in steps].index(True) for steps in (smooth, plain)]
    assert first[0] < first[1]
    moves = [np.abs(np.diff(inputs(steps))) for steps in (smooth, plain)]
    assert moves[0].sum() < 0.75 * moves[1].sum() and moves[0].max() < moves[1].max() / 3


@pytest.mark.parametrize("budget", [0, None])
def test_a_gentle_pilot_passes_bit_for_bit(c, budget):
    wishes = []

    def decide(x):
        wishes.append(np.float32(0.4 * np.sin(len(wishes) / 9) - x[0] - 1.5 * x[1]))
        return c.filter(x, wishes[-1], smooth=3, budget=budget)

    _, steps = fly(c, decide, 80, gust=0.5 * GUST)
    assert inputs(steps).tolist() == wishes
    assert all(step.converged and not step.intervened for step in steps)


@pytest.mark.parametrize("kind", ["double", "single", "reference"])
def test_a_wish_passes_if_it_could_be_held_for_so_many_more_steps(kind):
    """From 0.4 m/s, a push of 0.7 passes the limit of 1 m/s in its fourth step."""
    c, x = fresh(kind), [-1.2, 0.4]
    for smooth, passes in (2, True), (SMOOTH, False):
        assert c.restart(x)
        assert c.filter(x, 0.7, smooth=smooth).intervened != passes


def test_a_pilot_who_turns_away_from_the_limit_is_followed_at_once(c):
    xs, steps = lean(c, SMOOTH)
    assert steps[-1].intervened
    assert not c.filter(xs[-1], -0.25, smooth=SMOOTH).intervened


@pytest.mark.parametrize("kind", ["double", "reference"])
def test_a_correction_fades_by_its_share_in_each_step_and_then_ends(kind):
    """The wish cannot be held for a whole window, so the stored law answers the first call."""
    c, wish = fresh(kind), -0.5
    xs, [forced] = fly(c, lambda x: c.filter(x, wish, smooth=N, budget=0), 1)
    _, steps = fly(c, lambda x: c.filter(x, wish, smooth=1), 8, xs[-1])
    corrections = inputs([forced, *steps]) - wish
    assert corrections[0] > 0.1
    np.testing.assert_allclose(corrections[1:3], corrections[0] * np.array([1 / 2, 1 / 4]))
    assert not steps[-1].intervened


@pytest.mark.parametrize("kind", ["double", "reference"])
def test_a_correction_is_kept_by_a_copy_and_forgotten_after_any_other_step(kind):
    c = fresh(kind)
    xs, steps = fly(c, lambda x: c.filter(x, 2.0, smooth=3), 2)
    assert steps[-1].intervened
    twin = pickle.loads(pickle.dumps(c))
    assert twin.filter(xs[-1], 1.9, smooth=3).u == copy.deepcopy(c).filter(xs[-1], 1.9, smooth=3).u
    restarted = copy.deepcopy(c)
    assert restarted.restart([-1.0, -0.5])
    assert not restarted.filter([-1.0, -0.5], 1.0, smooth=3).intervened
    xs, _ = fly(c, c.act, N, xs[-1])
    assert not c.filter(xs[-1], c.plan.loop.u + 0.1, smooth=3).intervened


@pytest.mark.parametrize(("smooth", "budget"), [(0.3, 1), (SMOOTH, 0), (SMOOTH, 1), (math.inf, 3)])
def test_it_is_safe_for_any_wish_on_any_budget(c, smooth, budget):
    rng = np.random.default_rng(budget)
    xs, steps = fly(c, lambda x: c.filter(x, rng.normal(1, 2), smooth=smooth, budget=budget), 60)
    assert_safe(xs, steps)
    assert max(step.iterations for step in steps) <= budget


def test_it_keeps_to_a_limit_on_work(c):
    c.set_work_limit(most := 2 * c.work_overrun)
    x = X0
    for wish in 2.0 * np.sign(np.sin(np.arange(30) / 3)):
        x = fly(c, lambda x, wish=wish: c.filter(x, wish, smooth=SMOOTH), 1, x)[0][-1]
        assert c.work_done <= most + c.work_overrun


def test_it_brings_a_shoved_plant_back_against_the_pilot(c):
    xs, steps = lean(c, SMOOTH, x=np.array([1.2, 1.6]))
    assert not steps[0].guaranteed and steps[0].u[0] < -1.9
    assert steps[-1].guaranteed and abs(xs[-10:, 0]).max() <= BANK


def test_a_mission_is_filtered_to_its_end():
    c = sled.fresh("double")
    x, u, steps = sled.fly(lambda x: c.filter(x, 1.25, smooth=SMOOTH), wind=0.999 * sled.ABOVE)
    sled.assert_within_limits(x, u)
    assert all(step.guaranteed for step in steps) and x[:, 0].max() > 0.95 * sled.WALL


@pytest.mark.parametrize("smooth", [-1, math.nan, True, "3", None, [3], 1j])
@pytest.mark.parametrize("kind", ["double", "reference"])
def test_a_bad_value_is_refused_and_takes_no_step(kind, smooth):
    c = fresh(kind)
    with pytest.raises(ValueError, match="smooth must be a number of steps"):
        c.filter(X0, 0.0, smooth=smooth)
    assert c.step_index == 0


def test_a_build_without_the_optimiser_says_so():
    with pytest.raises(RuntimeError, match="parts"):
        fresh("certifier").filter(X0, 0.0, smooth=2)


def test_simulations_pass_it_on_and_the_reference_flies_alike():
    options = {"pilot": lambda k, x: [1.0], "smooth": SMOOTH, "steps": 16}
    ours = tg.simulate(ferry(), fresh("double"), disturbance="random", seed=(0, 0), **options)
    theirs = tg.simulate(ferry(), fresh("reference"), disturbance="random", seed=(0, 0), **options)
    assert not theirs.violations and theirs.guaranteed.all()
    np.testing.assert_allclose(theirs.u, ours.u, atol=0.05 * np.ptp(ours.u))
    many = tg.campaign(ferry(), fresh("double"), missions=1, workers=1, progress=False, **options)
    np.testing.assert_array_equal(many.replay(0).u, ours.u)
    for call in tg.simulate, tg.campaign:
        with pytest.raises(ValueError, match="needs a pilot"):
            call(ferry(), smooth=SMOOTH)


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["double", "single"])
def test_an_aircraft_that_leans_on_its_envelope_moves_its_elevator_far_less(precision):
    p = tg.examples.envelope()
    c = tg.build(p, precision=precision)
    plain, smooth = (
        tg.simulate(p, c, pilot=lambda k, x: [-0.3], smooth=steps, disturbance="random")
        for steps in (0, 10)
    )
    assert not smooth.violations and smooth.guaranteed.all()
    assert travel(smooth.u) < travel(plain.u) / 4


@pytest.mark.slow
def test_the_filter_is_the_same_in_other_units_and_with_limits_out_of_reach():
    p = tg.Problem("cart", horizon=20, dt=0.1, receding=True)
    p.state("place", 0, lower=-1, upper=1)
    speed, push = p.state("speed", 0), p.input("push", lower=-2, upper=2)
    p.set_ode([speed, push - 0.3 * speed + p.disturbance("wind", bound=0.05)], method="euler")
    units = {"place": 1e3, "speed": 1e-2, "push": 50.0}
    other = Restatement(units, limits={"speed": (-500.0, 3e3)})(p)
    for smooth in 0, 8:
        ours, theirs = (
            tg.simulate(q, pilot=lambda k, x, u=unit: [u], smooth=smooth, steps=25).u / unit
            for q, unit in ((p, 1.0), (other, units["push"]))
        )
        np.testing.assert_allclose(theirs, ours, atol=0.02)
