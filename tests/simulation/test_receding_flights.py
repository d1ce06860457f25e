"""Flights of problems without end, and flights with a pilot."""

import csv
import math
import time

import numpy as np
import pytest

import tubegen as tg
from plants.cart import STEPS, cart
from plants.ferry import BANK, CURRENT, DT, GUST, ROUTE, N, ferry, fresh
from tubegen._description.problem import describe
from tubegen._simulation.world import make_world
from tubegen._simulation.worst_case import WorstCase
from tubegen._verification.adversary import Adversary


@pytest.fixture
def c():
    return fresh("double")


def closest(flight):
    return min(flight.margins[name].amount for name in ("position", "speed"))


def test_a_flight_follows_the_profiles_and_spends_only_the_stage_cost(c):
    problem = ferry()
    problem.minimize(stage=describe(problem).stage, terminal=1e6)
    flight = tg.simulate(problem, c, disturbance="upper", steps=57)
    place, speed, push = flight["position"], flight["speed"], flight["push"]
    goal = ROUTE[np.arange(58).clip(max=24)]
    assert flight["goal"].tolist() == goal.tolist()
    assert flight["current"] == pytest.approx(np.resize(CURRENT, 57) + GUST)
    assert np.diff(speed) == pytest.approx(DT * (push + flight["current"] - 0.2 * speed[:-1] ** 3))
    stages = ((place - goal) ** 2 + 0.1 * speed**2)[:-1] + 0.02 * push**2
    assert flight.cost == pytest.approx(stages.sum())
    assert (flight.certified_steps == math.inf).all() and not flight.violations
    assert (flight.fallbacks, flight.interventions, c.step_index) == (0, 0, 0)


@pytest.mark.parametrize(("steps", "flown"), [(None, 4 * N), (1, 1), (N - 1, N - 1)])
def test_any_number_of_steps_is_flown(c, steps, flown):
    flight = tg.simulate(ferry(), c, steps=steps, disturbance="adversarial")
    assert flight.x.shape == (flown + 1, 2) and flight.guaranteed.tolist() == [True] * flown


def test_the_time_grows_in_proportion_even_with_a_change_at_every_step():
    def seconds(steps):
        began = time.process_time()
        tg.simulate(
            ferry(),
            lambda k, x: -x.sum(),
            steps=steps,
            changes=lambda k, c: c.set_parameter("goal", k),
        )
        return (time.process_time() - began) / steps

    assert seconds(10_000) < 2 * seconds(500)


def test_the_limits_are_judged_whatever_the_controller_says(c):
    narrow = ferry().with_profile({"position.upper": tg.periodic([BANK] * 49 + [0.5])})
    flight = tg.simulate(narrow, c, steps=120)
    assert flight.guaranteed.all()
    assert [(v.name, v.step) for v in flight.violations] == [("position", 49), ("position", 99)]


def test_a_true_plant_brings_its_own_profiles(c):
    truth = ferry().with_profile({"current": tg.periodic([0.5, 0.25])})
    flight = tg.simulate(ferry(), c, plant=truth, disturbance="none")
    assert flight["current"].tolist() == [0.5, 0.25] * 20 and flight.alarm


def test_a_finite_promise_is_counted_down():
    modes = ["optimize"] * 5 + ["fallback"] * 15
    flight = tg.simulate(ferry(loop=False), fresh("finite"), mode=modes, steps=20)
    assert flight.certified_steps.tolist() == [N] * 5 + [*range(N - 1, 0, -1)] + [0] * 6
    assert flight.guaranteed.tolist() == (flight.certified_steps > 0).tolist()


def test_a_pilot_flies_through_the_filter(c, tmp_path):
    def pilot(k, x):
        return -0.2 * x.sum() if k < 20 else math.nan if k == 20 else 2.0

    flight = tg.simulate(ferry(), c, pilot=pilot, steps=80, disturbance="adversarial")
    assert flight.intervened.tolist() == (flight.u != flight.desired).ravel().tolist()
    assert not flight.intervened[:20].any() and flight.interventions > 50
    assert flight.status[20] == tg.Status.BAD_INPUT and flight.guaranteed.all()
    assert 0 <= flight.margins["position"].amount < 0.1

    flight.to_csv(tmp_path / "flight.csv")
    k = np.flatnonzero(flight.intervened)[-1]
    row = list(csv.DictReader((tmp_path / "flight.csv").read_text().splitlines()))[k]
    titles = "controller intervened", "controller certified steps", "desired push", "goal"
    assert [row[title] for title in titles] == ["1", "inf", "2.0", "1.0"]
    axes = {ax.get_ylabel(): ax for ax in flight.plot().axes}
    assert "desired" in [line.get_label() for line in axes["push"].lines]
    assert "goal" in axes and "drag" not in axes


def test_a_mission_takes_a_pilot_too():
    modes = ["optimize"] * 9 + ["fallback"] * 3
    flight = tg.simulate(cart(), pilot=lambda k, x: 1.0, mode=modes, steps=STEPS)
    assert not flight.intervened[0] and flight.intervened[9:].all() and not flight.violations
    assert flight.certified_steps.tolist() == list(range(STEPS, 0, -1))


def test_a_campaign_counts_interventions_and_certified_steps():
    options = {"steps": 25, "pilot": lambda k, x: 1.0, "mode": ["optimize"] * 20 + ["fallback"] * 5}
    options["changes"] = lambda k, c: k or c.set_disturbance("current", nominal=0, bound=0.01)
    problem, controller = ferry(loop=False), fresh("finite")
    campaign = tg.campaign(problem, controller, missions=3, workers=1, **options)
    alone = tg.simulate(problem, controller, disturbance="random", seed=(0, 2), **options)
    assert campaign.interventions[2] == alone.interventions > 5
    assert campaign.certified_steps[2] == alone.certified_steps.min() <= N - 5
    assert campaign.replay(2).d.tolist() == alone.d.tolist() and np.abs(alone.d).max() <= 0.01


def test_nominal_nmpc_follows_the_profiles_and_the_changes(c):
    def changes(k, controller):
        if k == 30:
            controller.set_parameter("goal", -1.0)

    calm = {"disturbance": "none", "sensor": "none", "steps": 55, "changes": changes}
    rival = tg.nominal(ferry())
    robust, nominal, again = (tg.simulate(ferry(), by, **calm) for by in (c, rival, rival))
    assert nominal["position"][[30, 55]] == pytest.approx([1, -1], abs=0.02)
    assert nominal.cost == pytest.approx(robust.cost, rel=0.05)
    assert nominal.fallbacks == 0 and again.cost == nominal.cost


def pushed_and_shaken(c, mode):
    """Flights toward a goal past the bank: an adversarial one, and ten under random vertices."""
    c.set_parameter("goal", 2.0)
    assert c.improve().adopted
    pushed, *shaken = (
        tg.simulate(ferry(), c, mode=mode, steps=100, disturbance=kind, sensor=kind, seed=seed)
        for seed, kind in enumerate(["adversarial"] + ["vertex"] * 10)
    )
    assert np.abs(pushed["current"] - np.resize(CURRENT, 100)) == pytest.approx(GUST)
    assert (np.abs(pushed.sensor_error) == [0.002, 0]).all()
    assert pushed.guaranteed.all() and not pushed.violations
    return pushed, shaken


def test_the_adversarial_pattern_comes_nearer_to_a_limit_than_random_vertices(c):
    pushed, shaken = pushed_and_shaken(c, "fallback")
    assert closest(pushed) <= min(map(closest, shaken))
    in_the_loop = [flight["position"][3 * N :].max() for flight in (pushed, *shaken)]
    assert in_the_loop[0] > max(in_the_loop[1:])


def test_against_replanning_it_stays_where_random_vertices_only_come_by_chance(c):
    pushed, shaken = pushed_and_shaken(c, "optimize")
    room = [BANK - flight["position"][3 * N :].mean() for flight in (pushed, *shaken)]
    assert room[0] < 0.5 * min(room[1:])


def test_the_adversarial_pattern_turns_to_the_limit_that_is_near(c):
    for side in -1, 1:
        c.set_parameter("goal", 2.0 * side)
        flight = tg.simulate(ferry(), c, disturbance="adversarial", steps=70)
        assert (flight["current"] - np.resize(CURRENT, 70))[40:] == pytest.approx(side * GUST)


def test_the_adversarial_pattern_breaks_what_trusts_the_forecast_in_a_mission():
    flight = tg.simulate(cart(), tg.nominal(cart()), disturbance="adversarial", sensor="none")
    assert flight.margins["x"].amount < -0.01


def test_the_worst_case_follows_the_loop(c):
    world = make_world(ferry(), c)
    search = WorstCase(world, c.plan)
    found = search.push(0, 4 * N, +1)
    d, v = search.sequences(found.level)
    flight = tg.simulate(ferry(), c, disturbance=d, sensor=v, mode="fallback")
    assert flight.x == pytest.approx(found.y[:, :2])
    assert search.middle[-1, 0] + 0.005 < flight.x[-1, 0] <= c.plan.loop.y_upper[0]


@pytest.mark.parametrize(("kind", "promised"), [("double", 4 * N), ("finite", N)])
def test_the_adversary_attacks_what_is_promised(kind, promised):
    problem, controller = ferry(loop=kind != "finite"), fresh(kind)
    controller.set_parameter("goal", 2.0)
    for scale in 1, 8:
        adversary = Adversary(make_world(problem, controller, None, scale, 10**5), controller, 0)
        adversary.attack_limit(0, ("optimize", "fallback"))
        replanning, alone = (adversary.closest(m)["position"] for m in ("optimize", "fallback"))
        assert (len(replanning.u), len(alone.u)) == (4 * N, promised)
        assert (closest(replanning) < 0) == (scale > 1)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (ferry, {"steps": 0}, "steps must be a whole number from 1"),
        (ferry, {"steps": 2.5}, "steps must be a whole number from 1"),
        (ferry, {"steps": 10**12}, "steps must be a whole number from 1"),
        (cart, {"steps": 13}, "is a mission of 12 steps, not 13"),
        (ferry, {"disturbance": np.zeros(N)}, r"shape \(40, 1\)"),
        (ferry, {"mode": ["fallback"] * N}, "each of the 40 steps"),
        (ferry, {"pilot": 1.0}, "pilot must be a function"),
        (ferry, {"pilot": lambda k, x: x}, "the pilot must return 1 number"),
        (ferry, {"pilot": lambda k, x: 0, "mode": "improve"}, "cannot follow a pilot"),
        (ferry, {"pilot": lambda k, x: 0, "controller": lambda k, x: 0}, "has no filter"),
        (ferry, {"changes": {"goal": 1}}, "changes must be a function"),
        (ferry, {"changes": lambda k, c: c.reset()}, "must not call reset"),
        (ferry, {"changes": lambda k, c: c.push({"gaol": 1})}, "unknown name 'gaol'"),
        (ferry, {"plant": cart()}, "the plant has receding False"),
    ],
)
def test_bad_input(problem, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tg.simulate(problem(), **options)
