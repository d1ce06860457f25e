"""The first plan does not depend on luck, on units, or on where a method stalls."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.restating import Restatement
from plants import published
from tubegen._design import design, settings
from tubegen._design.building import designed
from tubegen._design.progress import Reporter
from tubegen._design.starts import nominal_optima
from tubegen._design.workbench import Workbench
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import host_compiler
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.nlp import first_guess

SILENT = Reporter("test", enabled=False)


def sources_of(problem):
    compiler = host_compiler(tuned=True)
    return Sources(freeze(problem), Options(vector_bytes=compiler.vector_bytes)), compiler


def workbench_of(problem):
    return Workbench(*sources_of(problem))


def first_search(problem):
    return next(design.searches(workbench_of(problem), SILENT))[0]


def rock(constant=0.0):
    """The way north of the rock costs about a quarter of the way south."""
    p = tg.Problem("rock", horizon=12)
    east, north = p.state("east", 0), p.state("north", 0, lower=-3, upper=3)
    u = p.input("u", lower=-1, upper=1)
    p.set_next([east + 0.5, north + u + p.disturbance("d", bound=0.1)])
    p.constrain("rock", (east - 3) ** 2 + (north + 0.3) ** 2, lower=0.8**2)
    p.minimize(stage=north**2 + u**2 + constant)
    p.set_feedback(Q=1, R=0.01)
    return p


@pytest.mark.parametrize("constant", [0.0, 1e4])
@pytest.mark.parametrize("strays", [1, 2])
def test_a_valid_plan_at_another_optimum_is_not_kept(constant, strays, monkeypatch):
    """From far off, Algorithm 2 may end anywhere. Here its first solves under disturbance, the
    direct one and the homotopy's first step, are made to end south of the rock."""
    workbench = workbench_of(rock(constant))
    wanted = design.find_design(workbench, SILENT).plan
    optimise, use_uncertainty, levels, strayed = (
        workbench.optimise,
        workbench.use_uncertainty,
        [],
        [],
    )
    x = wanted.x * [1, -2]
    south = replace(wanted, x=x, u=np.diff(x[:, 1:], axis=0))

    def noting(disturbance, sensor=1.0):
        levels.append(disturbance)
        use_uncertainty(disturbance, sensor)

    def straying(guide, iterations, **options):
        if levels[-1] == 0 or len(strayed) == strays:
            return optimise(guide, iterations, **options)
        strayed.append(optimise(south, iterations, **options))
        return strayed[-1]

    monkeypatch.setattr(workbench, "use_uncertainty", noting)
    monkeypatch.setattr(workbench, "optimise", straying)
    found = design.find_design(workbench, SILENT).plan
    assert [one.valid and one.plan.x[6, 1] < -1 for one in strayed] == [True] * strays
    assert wanted.x[6, 1] > 0.5
    assert found.cost - 12 * constant == pytest.approx(wanted.cost - 12 * constant, rel=1e-3)


def test_each_step_of_the_homotopy_starts_near_the_limits(monkeypatch):
    search, misses = first_search(rock()), []
    workbench, optimise = search.workbench, search.workbench.optimise

    def measuring(guide, iterations, **options):
        boxes = workbench.certify_plan(guide).plan
        misses.append(-search.room.slack(boxes.y_lower, boxes.y_upper).min())
        return optimise(guide, iterations, **options)

    monkeypatch.setattr(workbench, "optimise", measuring)
    _, level = search.homotopy(1000.0)
    assert len(misses) > 5 and max(misses) <= settings.MOST_MISS
    # The input undoes one step's disturbance, and that leaves it nothing at ten times the bound.
    assert 7 < level < 10


@pytest.mark.parametrize("spent", [True, False])
def test_a_search_goes_on_from_the_highest_level_that_was_valid(spent, monkeypatch):
    """The first step jumps. Then the allowance ends, or a margin's shorter steps all fail."""
    search, valid = first_search(rock()), []
    corrected = search._corrected

    def only_step(plan, level, miss):
        attempt = corrected(plan, level, miss)
        if valid:
            return replace(attempt, valid=False)
        if attempt.valid:
            valid.append(level)
            search.workbench.effort.allow(0.0 if spent else np.inf)
        return attempt

    monkeypatch.setattr(search, "_corrected", only_step)
    monkeypatch.setattr(search, "is_jump", lambda *_: True)
    monkeypatch.setattr(design, "_raised", lambda found, *_: found)
    found = (design._by_homotopy if spent else design.largest_margin)(search, 1000.0)
    assert found.level >= valid[0] > 0.1
    assert search.workbench.certify_plan(found.plan).valid


@pytest.mark.slow
def test_the_margin_is_no_less_than_a_level_that_builds():
    """The nominal optimum lies on its limits, from where the method of centres only creeps."""
    search = first_search(published.starship())
    search.fit()
    found = design.largest_margin(search, 0.3)
    assert found.level == 0.3 and search.workbench.certify_plan(found.plan).valid


def swing():
    p = tg.Problem("swing", horizon=20, dt=0.1)
    angle, speed = p.state("angle", 0.0, lower=-1.2, upper=1.2), p.state("speed", 0.0)
    torque = p.input("torque", lower=-6, upper=6)
    p.set_ode([speed, 6 * ca.sin(angle) + torque + p.disturbance("gust", bound=1)])
    p.constrain("power", torque * speed, upper=0.2)
    p.constrain("fast", speed**3, upper=0.05, penalty=3.0)
    p.minimize(stage=(angle - 0.5) ** 2 + 0.01 * torque**2)
    return p


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_ipopt_takes_the_same_way_in_any_units(unit):
    units = {"speed": 1 / unit, "torque": unit, "power": unit, "fast": 1 / unit}
    plain, restated = (
        next(nominal_optima(freeze(problem)))
        for problem in (swing(), Restatement(units, cost=unit)(swing()))
    )
    assert plain.converged and restated.converged and restated.iterations == plain.iterations
    assert restated.u / unit == pytest.approx(plain.u, abs=1e-6)
    assert (plain.u[:, 0] * plain.x[:-1, 1]).max() == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize("unit", [1e-18, 1.0, 1e18])
@pytest.mark.parametrize("singular", [False, True])
def test_a_guess_is_moved_only_off_a_singular_point_in_any_units(unit, singular):
    p = tg.Problem("thruster", horizon=3)
    x, u = p.state("x", 0, lower=-1, upper=1), p.input("u", size=2, lower=-unit, upper=unit)
    p.set_next(x + u[0] / unit - (ca.norm_2 if singular else ca.sumsqr)(u / unit))
    assert first_guess(freeze(p))[1].any() == singular


@pytest.mark.parametrize("receding", [False, True])
def test_a_problem_with_no_cost_and_no_limits_takes_one_solve(receding, monkeypatch):
    p = tg.Problem("bare", horizon=20, receding=receding)
    p.set_next(p.state("x", 1.0) + p.input("u") + p.disturbance("d", bound=0.1))
    optimise, solves = Workbench.optimise, []

    def counting(workbench, *arguments, **options):
        solves.append(type(workbench))
        return optimise(workbench, *arguments, **options)

    monkeypatch.setattr(Workbench, "optimise", counting)
    plan = designed(*sources_of(p), SILENT).plan
    assert np.isfinite(plan.y_upper[:-1]).all() and (plan.loop is not None) == receding
    assert solves.count(Workbench) == 1 and len(solves) <= 2
