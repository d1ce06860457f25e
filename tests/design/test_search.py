"""The searches that take over where the plain ones jam or wander."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy import optimize

import tubegen as tg
from helpers import thorough
from plants import published
from tubegen._description.problem import describe, edited
from tubegen._design import joint
from tubegen._design.starts import nominal_optima
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.nlp import Solution, first_guess
from tubegen._symbolic.sweep import retried_if_doubtful


def swing():
    p = tg.Problem("swing", horizon=20, dt=0.1)
    angle, speed = p.state("angle", 0.0, lower=-1.2, upper=1.2), p.state("speed", 0.0)
    torque = p.input("torque", lower=-6, upper=6)
    gust = p.disturbance("gust", bound=1)
    p.set_ode([speed, 6 * ca.sin(angle) + torque + gust], method="euler")
    p.constrain("end", speed, lower=-1, upper=1, at="terminal")
    p.constrain("power", torque * speed, upper=9)
    p.minimize(stage=(angle - 0.5) ** 2 + 0.01 * torque**2)
    return p


def cost_of(model, found):
    return model.cost(found.x, found.u, model.previous_input, model.data)


@pytest.mark.parametrize("seed", range(5))
def test_the_climbs_step_solves_its_quadratic_program(seed):
    rng = np.random.default_rng(seed)
    root, slopes, slack = rng.normal(size=(6, 6)), rng.normal(size=(15, 6)), rng.random(15) / 10
    curvature = root @ root.T + 0.1 * np.eye(6)
    step, prices = joint._best_step(curvature, slopes, slack)
    best = optimize.minimize(
        lambda z: z @ curvature @ z / 2 - z[0],
        np.zeros(6),
        constraints=optimize.LinearConstraint(slopes, -slack),
        method="SLSQP",
        tol=1e-14,
    )
    assert step == pytest.approx(best.x, abs=1e-5)
    assert curvature @ step - slopes.T @ prices == pytest.approx(np.eye(6)[0], abs=1e-8)


@pytest.mark.slow
def test_a_climb_finds_a_plan_where_continuation_jams():
    """Continuation alone ends near 16 times the satellite's disturbance."""
    problem = tg.examples.satellite()
    disturbances = [
        replace(d, below=19 * d.below, above=19 * d.above) for d in describe(problem).disturbances
    ]
    problem = edited(problem, disturbances=disturbances, weights=None)
    controller = tg.build(problem)
    for disturbance in "upper", "lower", "square", "vertex":
        flight = tg.simulate(problem, controller, disturbance=disturbance, mode="fallback")
        assert flight.guaranteed.all() and not flight.violations


def test_a_second_opinion_replaces_only_a_doubtful_solution():
    model = freeze(swing())
    sure = next(nominal_optima(model))
    assert retried_if_doubtful(model, model.data, sure, 100) is sure
    found = retried_if_doubtful(model, model.data, Solution(*first_guess(model), False, 0), 100)
    assert found.converged and cost_of(model, found) == pytest.approx(cost_of(model, sure))
    slow = Solution(sure.x, 0 * sure.u, True, 1000)
    assert retried_if_doubtful(model, model.data, slow, 100) is slow


@pytest.mark.slow
@thorough
def test_the_nominal_baseline_finds_its_way_round_a_track():
    problem = published.racecar()
    model, policy = freeze(problem), tg.nominal(problem)
    assert policy(0, model.x0).status == tg.Status.OPTIMIZED
    assert model.cost(policy._x, policy._u, model.previous_input, model.data) < 425


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "most"),
    [
        (published.kite, -240),
        pytest.param(published.racecar, 440, marks=thorough),
        pytest.param(published.hanging_chain, 1.25 * 20.566, marks=thorough),
        pytest.param(published.polymer, -3e5, marks=thorough),
        pytest.param(lambda: published.polymer(method="rk4", substeps=25), -3e5, marks=thorough),
    ],
)
def test_a_published_problem_whose_optimum_has_wild_sets_flies_well(make, most):
    problem = make()
    controller = tg.build(problem)
    assert tg.simulate(problem, controller, disturbance="none", sensor="none").cost < most
    flights = [tg.simulate(problem, controller, disturbance="vertex", seed=s) for s in range(3)]
    assert not any(flight.violations for flight in flights)
    assert sum(flight.fallbacks for flight in flights) <= 0.02 * 3 * problem.horizon
