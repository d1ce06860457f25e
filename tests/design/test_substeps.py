"""How many substeps a continuous model gets, and the search for a model that has many."""

import json

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from tubegen._design import design, settings
from tubegen._design.surrogate import surrogate_of
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.nlp import first_guess


def pendulum(first, limit):
    p = tg.Problem("pendulum", horizon=10, dt=0.15)
    angle, rate = ca.vertsplit(p.state("x", [first, 0], lower=-limit, upper=limit))
    torque, gust = p.input("torque"), p.disturbance("gust", bound=0.05)
    p.set_ode([rate, torque + gust - 9.81 * ca.sin(angle)], continuous=True)
    p.minimize(stage=torque**2)
    p.set_feedback(Q=1, R=1)
    return p


def substeps_of(controller):
    manifest = json.loads((controller.directory / "tubegen.json").read_text())
    return manifest["fineness"]["substeps"]


def test_a_swing_has_narrow_sets_although_the_first_plan_rests():
    swings = (
        tg.build(pendulum(*start), progress=False).certify([2, 0], np.zeros((10, 1))).plan
        for start in ((0.0, 8), (2.0, 5.8))
    )
    after_rest, after_swing = ((plan.x_upper - plan.x_lower)[-1] for plan in swings)
    assert (after_rest < 1.3 * after_swing).all()


def test_a_small_range_of_operation_costs_no_further_substeps():
    assert substeps_of(tg.build(pendulum(0.0, 0.2), progress=False)) == 1


def stiff(substeps, bend=0.0):
    p = tg.Problem("stiff", horizon=6, dt=0.5)
    slow, fast = p.state("slow", 0.0, lower=-1, upper=1), p.state("fast", 0.0)
    u, d = p.input("u", lower=-3, upper=3, guess=1), p.disturbance("d", bound=0.1)
    p.set_ode([fast + d * (1 + slow) - bend * slow**3, 40 * (u - fast)], substeps=substeps)
    p.minimize(stage=(slow - 2) ** 2 + 0.1 * u**2)
    return p


@pytest.mark.parametrize(
    ("substeps", "bend", "wanted"), [(16, 0, 1), (3, 0, None), (32, 20, 4), (12, 20, None)]
)
def test_a_surrogate_has_the_fewest_substeps_that_follow_the_model(substeps, bend, wanted):
    model = freeze(stiff(substeps, bend))
    found = surrogate_of(model, *first_guess(model), model.scales / 10)
    assert (found and found.scheme.substeps) == wanted
    assert not found or (found.data.above > model.data.above).all()


@pytest.mark.slow
def test_a_surrogates_plan_is_adapted_to_the_problems_own_limits(monkeypatch):
    """Here the model counts as dear, and the quick search is let fail on it."""
    first_stage = design._directly_or_by_homotopy
    monkeypatch.setattr(settings, "DEAR_CERTIFICATE", 0.0)
    monkeypatch.setattr(
        design,
        "_directly_or_by_homotopy",
        lambda s: (
            first_stage(s) if s.model.scheme.substeps == 1 else design.Attained(s, s.start, -1)
        ),
    )
    monkeypatch.setattr(design, "_raised", lambda *_: pytest.fail("it searched the dear model"))
    controller = tg.build(stiff(16), progress=False)
    assert controller.guaranteed
    # The surrogate's own plan keeps 2.5% of its radius away from the limit.
    room, radius = 1 - controller.plan.x_upper[-2, 0], 1 - controller.plan.x[-2, 0]
    assert 0 <= room < 0.005 * radius
