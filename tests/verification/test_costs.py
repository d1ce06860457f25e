"""`verify` says so when a controller is safe but poor, and why."""

import functools
import json
import re

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants.basins import NARROW, WIDE, barge, basins, kiln
from tubegen._description.problem import describe
from tubegen._simulation.world import make_world
from tubegen._verification.cost.compare import compare_costs
from tubegen._verification.cost.goals import spans
from tubegen._verification.cost.tour import Tour

STEPS = 40
QUICK = {"missions": 2, "workers": 1, "progress": False}


def findings(problem, controller=None, **options):
    controller = controller or tg.build(problem, progress=False)
    steps = STEPS if problem.receding else None
    return (one.finding for one in compare_costs(problem, controller, steps, **options))


def undisturbed(*arguments, **options):
    return next(findings(*arguments, **options))


def share(finding, cause):
    return sum(s for name, s in finding.figures.items() if name.startswith(f"share of {cause}"))


@functools.cache
def verified():
    return tg.verify(kiln(WIDE), tg.build(kiln(WIDE)), **QUICK)


def test_a_warning_is_shown_and_fails_nothing(tmp_path):
    found = verified()
    assert found and found.warnings == found.costs
    assert re.search(
        r"0 of \d+ checks failed\nwarning, cost/undisturbed: .*limit heat", repr(found)
    )
    assert "WARNING" in found._repr_html_()
    found.to_junit(tmp_path / "findings.xml")
    assert "cost/" not in (tmp_path / "findings.xml").read_text()


def test_the_stored_costs_can_be_flown_again(tmp_path):
    verified().to_json(tmp_path / "findings.json")
    stored = json.loads((tmp_path / "findings.json").read_text())
    assert (stored["version"], stored["passed"]) == (2, True)
    assert [cost["name"] for cost in stored["costs"]] == ["cost/undisturbed", "cost/disturbed"]
    problem = kiln(WIDE)
    for cost, draught in zip(stored["costs"], (0, -WIDE), strict=True):
        assert not cost["passed"] and cost["disturbance"]["draught"] == [draught] * 12
        for key, controller in ("cost", None), ("nominal cost", tg.nominal(problem)):
            flight = tg.simulate(problem, controller, disturbance=cost["disturbance"])
            assert flight.cost == pytest.approx(cost["figures"][key], rel=1e-5)


@pytest.mark.slow
def test_a_problem_with_no_cost_is_skipped(tmp_path):
    p = tg.Problem("kiln", horizon=12)
    heat, fuel = p.state("heat", 0.0, upper=1), p.input("fuel", lower=-1, upper=1)
    p.set_next([heat + fuel + p.disturbance("draught", bound=WIDE)])
    p.set_feedback(Q=1, R=0.01)
    found = tg.verify(p, tg.build(p), **QUICK)
    found.to_json(tmp_path / "findings.json")
    assert found and not found.costs
    assert json.loads((tmp_path / "findings.json").read_text())["version"] == 1


@pytest.mark.parametrize("wide", ["left", "right"])
def test_the_limit_beside_the_wide_tube_is_named(wide):
    calm = undisturbed(basins(**{wide: WIDE}))
    assert not calm.passed and f"The back-off of limit {wide} (" in calm.detail
    assert "optimiser" not in calm.detail
    for side in "lower", "upper":  # The plant and the tour are symmetric.
        assert 0.3 < share(calm, f"the back-off of {wide} ({side})") < 0.65


@pytest.mark.slow
def test_the_remedies_for_a_back_off_work():
    goal = {"value": 0.5, "lower": 0.5, "upper": 1}
    assert "limit left (upper) costs" in undisturbed(basins(WIDE, goal=goal)).detail
    for remedied in basins(NARROW, goal=goal), basins(WIDE, goal=goal, top=1.45):
        assert [one.passed for one in findings(remedied)] == [True, True]


@pytest.mark.slow
@pytest.mark.parametrize("bound", [NARROW, WIDE])
def test_units_and_a_constant_change_nothing(bound):
    def verdict(**restated):
        calm = undisturbed(basins(bound, **restated))
        cost, nominal, most = (calm.figures[f"{k}cost"] for k in ("", "nominal ", "tolerated "))
        return (
            calm.passed,
            (cost - nominal) / (most - nominal),
            share(calm, "the back-off of left "),
        )

    stated = verdict()
    assert stated[0] == (bound == NARROW)
    for unit, weight, constant in (1e-3, 1e-9, -1e-3), (1e3, 1e6, 1e12):
        restated = verdict(unit=unit, weight=weight, constant=constant)
        assert restated == pytest.approx(stated, abs=0.05)


@pytest.mark.parametrize("fee", [0, 11 / 12, 1e6], ids=["negative", "zero", "large"])
def test_a_profit_is_judged_by_what_is_given_up(fee):
    assert undisturbed(kiln(NARROW, fee=fee)).passed
    assert "limit heat (upper)" in undisturbed(kiln(WIDE, fee=fee)).detail


def test_a_regulator_that_rests_on_a_limit_is_not_poor():
    """Nominal MPC pays nothing there, so the least back-off costs any number of times as much."""
    calm, disturbed = findings(basins(start=1.0), changes=lambda k, controller: None)
    assert calm.figures["cost"] > 1000 * calm.figures["tolerated cost"]
    assert calm.passed and disturbed.passed and "hardly differ" in calm.detail
    assert not undisturbed(basins(WIDE, start=1.0), changes=lambda k, controller: None).passed


def test_an_optimiser_without_time_is_told_from_a_back_off():
    controller = tg.build(basins())
    controller.set_work_limit(1)
    calm = undisturbed(basins(), controller)
    assert not calm.passed and share(calm, "the optimiser") > 0.9
    assert f"fell back in {STEPS} of {STEPS} steps, and did not settle in {STEPS}" in calm.detail
    assert "smaller bounds" not in calm.detail


@pytest.mark.slow
@pytest.mark.parametrize("parts", ["certifier", "fallback"])
def test_a_build_without_the_optimiser_ignores_its_goal(parts):
    problem = basins(goal={"value": [0.5] * 8 + [0.9]})
    calm = undisturbed(problem, tg.build(problem, parts=parts))
    assert not calm.passed and "this build has no optimiser" in calm.detail
    assert calm.detail.startswith("as described") == (parts == "fallback")  # It has no setters.


@pytest.mark.slow
def test_a_window_that_is_too_short_for_its_loop_is_named():
    calm = undisturbed(barge(3))
    assert not calm.passed and share(calm, "the loop") > 0.5 and "longer horizon" in calm.detail
    assert undisturbed(barge(14)).passed


def test_the_users_changes_replace_the_tour():
    def changes(step, controller):
        controller.set_parameter("left_goal", 0.6 if step < 5 else wanted)

    for wanted, good in (0.55, True), (1.0, False):
        calm = undisturbed(basins(WIDE), changes=changes)
        assert calm.passed == good and calm.detail.startswith("under the given changes"), wanted
    with pytest.raises(TypeError, match="changes must be a function"):
        tg.verify(basins(), changes={"left_goal": 1})


def test_a_limit_that_was_set_before_the_flight_counts_for_both():
    controller = tg.build(kiln())
    controller.set_limit("heat", upper=0.3)
    calm = undisturbed(kiln(), controller)
    assert calm.passed and calm.figures["nominal cost"] == pytest.approx(-3.3, abs=0.01)


def slider(cost, *, unit=1.0, lower=-1.0, upper=3.0, value=1.0, **goal):
    p = tg.Problem("slider", horizon=4, receding=True, loop=False)
    x = p.state("x", unit, lower=lower * unit, upper=upper * unit)
    u = p.input("u", lower=-unit, upper=unit)
    p.set_next([x + u + p.parameter("slope", 0.0)])
    p.minimize(stage=cost(x / unit, p.parameter("goal", value, **goal)) + (u / unit) ** 2)
    return p


def spans_of(problem):
    return spans(describe(problem), make_world(problem, None), 10, np.zeros(2), None)


def squared(x, goal):
    return (x - goal) ** 2


@pytest.mark.parametrize(
    ("cost", "options", "ends"),
    [
        (squared, {}, (-1.2, 3.2)),
        (squared, {"unit": 1e-4}, (-1.2, 3.2)),
        (lambda x, g: (x - 1e-6 * g) ** 2, {"value": 0}, (-1.2e6, 3.2e6)),
        (lambda x, g: ca.sqrt(0.01 + (x - g) ** 2), {}, (-1.2, 3.2)),
        (lambda x, g: (x - ca.sqrt(g)) ** 2, {"lower": 0.1}, (0.01, 9.45)),
        (squared, {"lower": -1e9, "upper": 1e9}, (-8.9, 10.9)),  # as far as 9 steps reach
        (squared, {"value": [0.5, 1, 2, 1]}, (0.5, 2)),
        (lambda x, w: w * x**2, {"value": tg.periodic([1, 4])}, (1, 4)),
        (lambda x, w: w * x**2, {}, None),
        (lambda x, w: (w * x) ** 2, {}, None),
        (lambda x, w: ca.exp(w) * x**2, {}, None),
        (lambda x, c: x**2 + (c - 2) ** 2, {}, None),
    ],
)
def test_a_goals_range_follows_from_the_description(cost, options, ends):
    found = [(one.index, one.lower, one.upper) for one in spans_of(slider(cost, **options))]
    assert found == ([] if ends is None else [pytest.approx((1, *ends), rel=0.01, abs=0.002)])


def test_a_measured_parameter_keeps_to_its_range_and_rate():
    p = tg.Problem("slider", horizon=4, receding=True, loop=False)
    x, u = p.state("x", 0.0), p.input("u")
    p.set_next([x + u + p.parameter("slope", 0.0, lower=-1, upper=2, rate=0.25)])
    p.minimize(stage=(x - p.parameter("goal", 0.0, lower=-3, upper=5)) ** 2 + u**2)
    tour = Tour(make_world(p, None, steps=60), spans_of(p))
    flight = tg.simulate(p, lambda k, x: [0.0], steps=60, changes=tour)
    assert flight["goal"][::12].tolist() == [0, 5, 3, -3, -1, -1]
    assert (flight["slope"].min(), flight["slope"].max()) == (-1, 2)
    assert np.abs(np.diff(flight["slope"])).max() == 0.25
