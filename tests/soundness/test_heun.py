"""Heun's method, through every stage that depends on the method. All tests share one build."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.flights import campaign, needs_long_double
from tubegen._description.methods import TABLEAUX
from tubegen._description.problem import describe
from tubegen._design.causes import stiffness
from tubegen._report import tables
from tubegen._symbolic.freeze import freeze

DT, SUBSTEPS = 0.4, 2


def rate(x, u, d):
    return [x[1] + d * x[0], u + d - 3 * ca.sin(x[0]) - x[1] ** 3]


def swing(method="heun"):
    p = tg.Problem("swing", horizon=6, dt=DT, delay=1)
    x = p.state("x", [0.5, 0], lower=-2, upper=2)
    u, d = p.input("u", lower=-2, upper=2, initial=0.25), p.disturbance("d", bound=0.1)
    p.set_ode(rate(x, u, d), method=method, substeps=SUBSTEPS)
    p.minimize(stage=ca.sumsqr(x) + u**2)
    p.set_feedback(Q=1, R=1)
    return p


def by_the_textbook(x, u, d):
    h = DT / SUBSTEPS
    for _ in range(SUBSTEPS):
        slope = np.array(rate(x, u, d))
        x = x + h * (slope + rate(x + h * slope, u, d)) / 2
    return x


@pytest.fixture(scope="module")
def controller():
    return tg.build(swing(), tuned=False, progress=False)


def test_the_model_is_the_trapezoidal_rule_under_the_delayed_input():
    following = freeze(swing()).f([0.9, -0.7, 1.5], -1.0, 0.1, []).full().ravel()
    expected = [*by_the_textbook(np.array([0.9, -0.7]), 1.5, 0.1), -1.0]
    np.testing.assert_allclose(following, expected, rtol=1e-14)


@needs_long_double
def test_no_trajectory_leaves_its_set(controller):
    outcome = campaign(freeze(swing()), controller, 6, 0)
    assert outcome.breaches == [] and outcome.reached > 0.9


def test_the_reference_agrees(controller):
    tg.assert_equivalent(swing(), controller)


def test_the_audit_accepts_it_and_tells_it_from_rk4(tmp_path):
    project = tg.generate(swing(), tmp_path, progress=False)
    assert tg.audit(swing(), project).differences == ()
    assert "the size STAGES" in tg.audit(swing("rk4"), project).differences[0]


def test_the_audit_tells_it_from_the_midpoint_rule(tmp_path, monkeypatch):
    """That has the same order and as many stages, so only the coefficients differ."""
    project = tg.generate(swing(), tmp_path, progress=False)
    midpoint = replace(TABLEAUX["heun"], a=("1/2",), b="0 1")
    monkeypatch.setitem(TABLEAUX, "heun", midpoint)
    assert any("coupling" in found for found in tg.audit(swing(), project).differences)


def test_bounds_are_fitted_to_its_steps():
    inputs, gusts = np.sin(np.arange(13.0)), np.resize([0.03, -0.05, 0.0], 12)
    states = [np.array([0.5, 0.0])]
    for acting, d in zip([0.25, *inputs], gusts, strict=False):
        states.append(by_the_textbook(states[-1], acting, d))
    fitted = tg.fit_bounds(swing(), {"x": np.array(states), "u": inputs}, hold_out=0)
    assert fitted.smallest["d"] == pytest.approx((0.05, 0.03), rel=1e-3)


def test_the_report_names_it():
    description = describe(swing())
    rows = dict(tables.method(description, description.weights))
    assert rows["discretisation"] == "Heun's method, 2 substeps"


def decay(**options):
    p = tg.Problem("decay", horizon=3, dt=1.0)
    p.set_ode(p.input("u") - 7 * p.state("x", 1.0), method="heun", **options)
    return freeze(p)


def test_a_plant_that_is_too_stiff_for_it_is_told_how_many_substeps_will_do():
    """The method is stable for a real mode up to h |lambda| = 2."""
    assert "at least substeps=4" in stiffness(decay(substeps=3))
    assert stiffness(decay(substeps=4)) is None


def test_it_predicts_a_continuous_plant_in_substeps_of_under_a_time_constant():
    following = float(decay(continuous=True).f(1.0, 0, [], []))
    assert following == pytest.approx((1 - 0.7 + 0.7**2 / 2) ** 10)
