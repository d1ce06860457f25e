"""The safety filter, for a mission and for a window that moves."""

import numpy as np
import pytest

import tubegen as tg
from plants import ferry, sled
from plants.ferry import BANK, GUST, X0, assert_safe, fly, fresh


@pytest.fixture(params=["double", "single"])
def c(request):
    return fresh(request.param)


@pytest.mark.slow
def test_a_gentle_wish_passes_bit_for_bit(c):
    wishes = []

    def decide(x):
        wishes.append(np.float32(np.sin(len(wishes) / 9) - x[0] - 1.5 * x[1]))
        return c.filter(x, wishes[-1])

    xs, steps = fly(c, decide, 150, gust=0.5 * GUST)
    assert_safe(xs, steps)
    assert [step.u[0] for step in steps] == wishes
    assert not any(step.intervened for step in steps)


def test_the_sign_of_zero_passes(c):
    assert np.signbit(c.filter(X0, -0.0).u[0])


@pytest.mark.parametrize("wish", [-1e300, 0.75])
def test_a_pilot_who_steers_for_a_limit_comes_near_and_stays_inside(c, wish):
    xs, steps = fly(c, lambda x: c.filter(x, wish), 100, gust=0.999 * GUST * np.sign(wish))
    assert_safe(xs, steps)
    assert (np.sign(wish) * xs[-20:, 0] > 0.9 * BANK).all()
    assert all(step.intervened == (step.u[0] != wish) for step in steps[-20:])


def test_the_input_is_the_nearest_that_is_safe(c):
    """At 0.9 m/s the limit of 1 leaves (0.1 / DT + drag - gust) for the push."""
    assert c.restart([-1.0, 0.9])
    step = c.filter([-1.0, 0.9], 2.0)
    most = 0.1 / ferry.DT + 0.2 * 0.9**3 - GUST
    assert step.intervened and most - 0.01 < step.u[0] <= most


@pytest.mark.parametrize("budget", [0, 1, 3])
def test_it_is_safe_on_any_budget(c, budget):
    rng = np.random.default_rng(budget)
    xs, steps = fly(c, lambda x: c.filter(x, rng.normal(1, 2), budget=budget), 100)
    assert_safe(xs, steps)
    assert max(step.iterations for step in steps) <= budget
    assert not all(step.intervened for step in steps)


def test_with_no_time_the_stored_law_answers(c):
    expected = c.plan.u[0]
    step = c.filter(X0, 0.123, time_is_up=lambda: True)
    assert step.intervened and step.status == tg.Status.FALLBACK and step.u == expected


@pytest.mark.parametrize("wish", [np.nan, np.inf])
def test_a_wish_that_is_not_finite_gets_the_stored_law(c, wish):
    before = c.plan
    step = c.filter(X0, wish)
    assert (step.status, step.intervened, step.guaranteed) == (tg.Status.BAD_INPUT, True, True)
    assert step.u == before.u[0]
    sled.assert_same(c.plan, before)


def test_a_wish_of_the_wrong_shape_is_refused(c):
    with pytest.raises(ValueError, match="shape"):
        c.filter(X0, [0, 0])
    assert c.step_index == 0


def test_it_brings_a_shoved_plant_back_against_the_pilot(c):
    xs, steps = fly(c, lambda x: c.filter(x, 2.0), 40, np.array([1.2, 1.6]))
    assert not steps[0].guaranteed and steps[0].u[0] < -1.9
    assert steps[-1].guaranteed and abs(xs[-10:, 0]).max() <= BANK


@pytest.mark.parametrize("kind", ["double", "single"])
def test_a_mission_is_filtered_to_its_end(kind):
    c = sled.fresh(kind)
    x, u, steps = sled.fly(lambda x: c.filter(x, 1.25), wind=0.999 * sled.ABOVE)
    sled.assert_within_limits(x, u)
    assert all(step.guaranteed for step in steps)
    assert not steps[0].intervened and steps[5].intervened
    assert x[:, 0].max() > 0.95 * sled.WALL
    assert c.filter(x[-1], 0.0).status == tg.Status.FINISHED


def test_a_build_without_the_optimiser_says_that_it_has_no_filter():
    with pytest.raises(RuntimeError, match="parts"):
        fresh("certifier").filter(X0, 0.0)
