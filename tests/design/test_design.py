"""The offline search: first plans, weights, sensitivity, diagnosis and margin."""

import math
import re
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from tubegen._cli import main
from tubegen._description.problem import describe, edited
from tubegen._design import progress
from tubegen._reference import tuning
from tubegen._symbolic.freeze import freeze


def variant(name, scale=1.0, *, weights=True):
    problem = tg.examples.load(name)
    disturbances = [
        replace(d, below=scale * d.below, above=scale * d.above)
        for d in describe(problem).disturbances
    ]
    pinned = describe(problem).weights if weights else None
    return edited(problem, disturbances=disturbances, weights=pinned)


def tank(bound=0.1, noise=0.01, start=0.0):
    """One step of disturbance is never undone, so the limit needs bound + 2 noise <= 1."""
    p = tg.Problem("tank", horizon=6)
    level = p.state("level", start, lower=-1, upper=1, measurement_error=noise, unit="m")
    flow = p.input("flow", lower=-20, upper=20)
    p.set_next(level + flow + p.disturbance("leak", bound=bound))
    p.minimize(stage=(level - 0.5) ** 2 + 0.1 * flow**2)
    p.set_feedback(Q=1, R=1e-6)
    return p


def diagnosis_of(problem):
    with pytest.raises(tg.NoValidPlan) as caught:
        tg.build(problem)
    return caught.value.diagnosis, str(caught.value)


def test_the_optimiser_sees_its_sets_and_replanning_keeps_the_gain():
    problem = tg.examples.ftms()
    tight, paper = (tg.build(problem, tightening=t) for t in ("tight", "paper"))
    assert tight.plan.cost <= 135.0 < paper.plan.cost
    # Undisturbed, the closed loop differs from the first plan only by what replanning does.
    a, b = (tg.simulate(problem, c, disturbance="none").cost for c in (tight, paper))
    assert b - a > 0.95 * (paper.plan.cost - tight.plan.cost)


def test_sensitivity_in_flight_follows_a_change_of_the_bounds():
    """Built without disturbance there is no gain to carry, so only an update can find one."""
    calm, costs = variant("ftms", 0.0), []
    for sensitivity in (False, True):
        controller = tg.build(calm, sensitivity=sensitivity)
        assert controller.set_disturbance("Qhv", bound=27_500)
        flight = tg.simulate(calm, controller, disturbance="none")
        assert not flight.violations
        costs.append(flight.cost)
    assert costs[1] <= 135.0 < costs[0]


@pytest.mark.slow
def test_continuation_finds_a_plan_where_algorithm_2_does_not():
    problem = variant("satellite20", 5.0)
    with pytest.raises(tg.NoValidPlan):
        tg.reference(problem)
    controller = tg.build(problem)
    assert tg.reference(problem, first_plan=controller.plan).guaranteed
    assert not tg.simulate(problem, controller, disturbance="vertex").violations


def test_a_first_plan_that_the_reference_rejects_is_named_as_the_cause():
    plan = tg.build(tg.examples.satellite()).plan
    with pytest.raises(tg.NoValidPlan, match=r"first_plan .* is missed by .* Use the problem"):
        tg.reference(variant("satellite", 100.0), first_plan=plan)


def test_another_start_is_tried():
    """The cheap side of the obstacle is a gap too narrow for the sets."""
    p = tg.Problem("gap", horizon=12)
    east, north = p.state("east", 0), p.state("north", 0, lower=-3, upper=0.55)
    u = p.input("u", lower=-1, upper=1)
    p.set_next([east + 0.5, north + u + p.disturbance("d", bound=0.1)])
    p.constrain("rock", (east - 3) ** 2 + (north + 0.3) ** 2, lower=0.8**2)
    p.minimize(stage=north**2 + u**2)
    p.set_feedback(Q=1, R=0.01)
    assert tg.simulate(p, tg.nominal(p), disturbance="none")["north"][6] > 0
    assert tg.build(p).plan.x[6, 1] < -1


@pytest.mark.parametrize("make", [tg.build, tg.reference])
def test_a_limit_that_stands_for_none_does_not_set_the_scale(make):
    def swing(far):
        p = tg.Problem("swing", horizon=40, dt=0.05)
        angle = p.state("angle", 1.0, lower=-0.1, upper=far)
        rate = p.state("rate", 0.0, lower=-far, upper=far)
        torque = p.input("torque", lower=-12, upper=far)
        p.set_ode([rate, torque + p.disturbance("gust", bound=0.3) - 9.81 * ca.sin(angle)])
        p.minimize(stage=(angle + 0.2) ** 2 + 0.01 * torque**2)
        p.set_feedback(Q=[10, 1], R=0.1)
        return p

    unlimited = make(swing(math.inf)).plan.cost
    for far in (1e6, 1e20):
        assert make(swing(far)).plan.cost == pytest.approx(unlimited, rel=1e-3)


@pytest.mark.parametrize("name", tg.examples.NAMES)
@pytest.mark.slow
def test_every_example_gets_a_plan_without_weights(name):
    problem = variant(name, weights=False)
    flight = tg.simulate(problem, disturbance="vertex")
    assert flight.guaranteed.all()
    assert not flight.violations


@pytest.mark.slow
def test_chosen_weights_are_repeatable_and_can_be_pinned(capsys):
    problem = variant("reactor", 6.0, weights=False)
    diagnosis_of(variant("reactor", 6.0))
    capsys.readouterr()
    chosen = tg.build(problem).plan
    (call,) = re.findall(r"problem\.set_feedback\(.*\)", capsys.readouterr().err)

    first, *others = describe(problem).states
    problem = edited(problem, states=[replace(first, unit="another key for the cache"), *others])
    assert np.array_equal(tg.build(problem).plan.u, chosen.u)
    eval(call)
    assert np.array_equal(
        tg.build(problem).certify(chosen.origin, chosen.u, chosen.x).plan.K, chosen.K
    )


def test_a_long_search_reports_unless_told_not_to(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    tg.margin(tank(), progress=False)
    assert capsys.readouterr().err == ""
    tg.margin(tank())
    assert "tubegen: tank: " in capsys.readouterr().err


def test_diagnosis_of_too_much_disturbance():
    found, message = diagnosis_of(tank(bound=2.0))
    assert (found.limit, found.cause) == ("level", "disturbance")
    assert found.fraction == pytest.approx(0.49, rel=0.03)
    assert found.amount == pytest.approx(1.01, rel=0.03)
    assert f"'level' is missed by {found.amount:.3g} m at step {found.step}" in message
    assert f"disturbance bounds to {found.fraction:.3g} of their size" in message


def test_diagnosis_of_too_much_sensor_error():
    found, _ = diagnosis_of(tank(noise=1.5))
    assert (found.limit, found.cause, found.fraction) == ("level", "sensor error", 0)


def test_diagnosis_of_a_problem_that_is_infeasible_anyway():
    found, message = diagnosis_of(tank(start=25.0))
    assert (found.limit, found.step, found.cause) == ("level", 1, "nominal")
    assert 2 <= found.amount <= 4.01  # the miss of 4 may be shared with the input's limit
    assert "even without disturbance" in message


def test_diagnosis_of_a_remainder():
    p = tg.Problem("curved", horizon=3)
    x, u = p.state("x", 0, lower=-1, upper=1), p.input("u", lower=-1, upper=1)
    d = p.disturbance("d", bound=1.0)
    p.set_next(u + 0.01 * d + 8 * d**2 + 0 * x)
    p.set_feedback(Q=1, R=1)
    found, _ = diagnosis_of(p)
    assert (found.limit, found.cause) == ("x", "remainder")
    assert found.fraction == pytest.approx(0.5, rel=0.03)


def test_margin_of_a_linear_plant_is_exact_and_its_sets_are_reached():
    found = tg.margin(tank(bound=0.1, noise=0.0))
    assert found.scale == pytest.approx(10, rel=0.01)
    assert found.limit == "level"
    assert found.reached == pytest.approx({"level": 1, "flow": 1}, abs=1e-6)
    problem = tank(bound=0.1 * found.scale, noise=0.0)
    assert tg.reference(problem, first_plan=found.plan).guaranteed


def test_margin_without_a_disturbance_is_infinite():
    found = tg.margin(tank(bound=0.0))
    assert (found.scale, found.limit) == (math.inf, None)


def test_margin_command(capsys):
    assert main(["margin", "satellite20", "-q"]) == 0
    out = capsys.readouterr().out
    assert float(re.search(r"valid up to ([\d.]+) times", out)[1]) > 2.5 * 1.23
    assert re.search(r"what binds: \w+ at step \d+", out)
    assert re.search(r"omega +\d+\.\d%", out)


@pytest.mark.slow
@pytest.mark.parametrize("name", tg.examples.NAMES)
def test_the_reduction_of_generators_widens_no_set_by_one_percent(name, monkeypatch):
    problem = tg.examples.load(name)
    model, built = freeze(problem), tg.build(problem).plan
    plan = built
    if model.coarsening > 1:  # Its narrow tube gives up more on purpose, but not of its scale.
        monkeypatch.setattr("tubegen._symbolic.model._COARSENINGS", ())
        plan = tg.reference(problem, first_plan=built).plan
    monkeypatch.setattr(tuning, "PERIOD", math.inf)
    whole = tg.reference(problem, first_plan=built).plan
    coarse, widths, unreduced = (each.y_upper - each.y_lower for each in (built, plan, whole))
    assert (widths <= 1.01 * unreduced + 1e-10 * model.scales).all()
    assert (coarse <= 1.01 * unreduced + 0.01 * model.scales).all()


def test_a_one_sided_remainder_moves_the_set():
    p = tg.Problem("square", horizon=1)
    x, u, d = p.state("x", 0), p.input("u"), p.disturbance("d", bound=0.5)
    p.set_next(x + u + ca.sumsqr(d))
    p.set_feedback(Q=1, R=1)
    boxes = [tg.build(p, tightening=t).certify([0], [0]).plan for t in ("tight", "paper")]
    ends = [(plan.x_lower[1, 0], plan.x_upper[1, 0]) for plan in boxes]
    assert np.allclose(ends, [(0, 0.25), (-0.25, 0.25)], rtol=0, atol=1e-12)


def test_memory_is_small_and_linear_in_the_horizon():
    def size(problem, **options):
        return tg.build(problem, **options)._library.extent("controller").stop

    short = size(tg.examples.ftms())
    assert short <= 192 * 1024
    assert size(tg.examples.ftms(), precision="single") <= 100 * 1024
    assert size(tg.examples.ftms200()) <= 2 * short


def test_single_precision_refuses_more_generators_than_it_can_bound():
    p = tg.Problem("vast", horizon=10_000)
    u = p.input("u")
    p.set_next([0.5 * p.state(f"x{i}", 0) + u for i in range(11)])
    with pytest.raises(tg.ProblemError, match="110,000 generators"):
        tg.build(p, precision="single", tightening="paper")
