"""The coarse step and the blocked products: sound, near the fine sets, and like the reference."""

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers import THOROUGH
from helpers.compiling import mutant
from helpers.flights import campaign, fly, needs_long_double, sequences
from plants import large
from plants.searching import built
from tubegen._reference.certifier import Certifier
from tubegen._reference.zonotope import Effort
from tubegen._symbolic.freeze import freeze

pytestmark = [needs_long_double, pytest.mark.usefixtures("fused")]

DOUBLE, SINGLE = ("double", "tight", True), ("single", "tight", False)
FORGETFUL = (
    "reach/tg_coarse.c",
    "slot[i] = result[i];",
    "slot[i] = result[i]; slot[i].error = 0;",
)
ONCE = "reach/tg_coarse.c", "++m) {\n        tg_load", "++m) {\n        if (m == 0) tg_load"
ONE_SIDED = "reach/tg_sparse.h", "(tg_abs(weight[j]) <= TG_ZERO)", "(weight[j] <= TG_ZERO)"


def slight():
    """Wide, with a remainder that is slight, and that the worst case reaches."""
    p = tg.Problem("slight", horizon=6, dt=0.5)
    x = p.state("x", size=10, initial=0.0, lower=-2, upper=2)
    u, d = p.input("u", lower=-1, upper=1), p.disturbance("d", bound=0.3)
    p.set_ode(ca.vertcat(d + 0.01 * d**2, u, -0.3 * x[:8]), method="euler", substeps=2)
    p.minimize(stage=u**2)
    p.set_feedback(Q=1, R=1)
    return p


def weighed(p):
    x, u = p.state("x", size=2, initial=0.1, lower=-2, upper=2), p.input("u", lower=-3, upper=3)
    m, d = p.parameter("m", 2.0), p.disturbance("d", bound=0.01)
    return x, u, ca.vertcat(x[1], u / m - ca.sin(x[0]) + d)


def unicycle(p):
    x = p.state("x", size=3, initial=0.1, lower=-2, upper=2)
    u, d = p.input("u", size=2, lower=-1, upper=1), p.disturbance("d", bound=0.01)
    return x, u, ca.vertcat(u[0] * ca.cos(x[2]), u[0] * ca.sin(x[2]), u[1] + d)


def dragged(p):
    x, u, rate = weighed(p)
    return x, u, rate + ca.vertcat(0, p.disturbance("c", bound=0.01) * (1 + x[1]))


def in_substeps(plant, delay=0):
    p = tg.Problem(plant.__name__, horizon=6, dt=0.2, delay=delay)
    x, u, rate = plant(p)
    p.set_ode(rate, substeps=2)
    p.minimize(stage=ca.sumsqr(x - 0.5) + 0.1 * ca.sumsqr(u))
    p.set_feedback(Q=1, R=1)
    return p


@pytest.mark.parametrize("plant, delay", [(weighed, 0), (unicycle, 0), (dragged, 1)])
def test_every_substep_sees_the_same_inputs_and_parameters(plant, delay):
    assert campaign(*built(in_substeps(plant, delay), DOUBLE), 3, 0).breaches == []


def test_it_leaves_if_the_arguments_are_loaded_once(tmp_path):
    model, controller = built(in_substeps(weighed), DOUBLE)
    controller = mutant(controller, tmp_path / "mutant", [ONCE])
    found = fly(model, controller, sequences(model, controller.plan, 3, 0)).breaches
    assert any("leaves its set" in text for text in found)


def widths(plan):
    return (plan.y_upper - plan.y_lower).sum(axis=0)


@pytest.mark.parametrize("variant", [DOUBLE, SINGLE], ids=str)
def test_the_worst_case_reaches_a_coarse_set_and_stays_inside(variant):
    outcome = campaign(*built(slight(), variant), 6, 0)
    assert outcome.breaches == []
    assert outcome.reached > 0.999


@pytest.mark.parametrize("change", [FORGETFUL, ONE_SIDED], ids=["remainder", "products"])
def test_it_leaves_without(change, tmp_path):
    model, controller = built(slight(), DOUBLE)
    controller = mutant(controller, tmp_path / "mutant", [change])
    found = fly(model, controller, sequences(model, controller.plan, 6, 0)).breaches
    assert any("leaves its set" in text for text in found)


def paired(bound):
    """Two states that stray together, and a square of their difference."""
    p = tg.Problem("paired", horizon=16, dt=0.2)
    x = p.state("x", size=2, initial=[0.5, 0.4], lower=-3, upper=3)
    u, d = p.input("u", lower=-3, upper=3), p.disturbance("d", bound=bound)
    p.set_ode(ca.vertcat(u + d - 0.2 * (x[0] - x[1]) ** 2, u + 0.8 * d + 0.4 * x[1] ** 2))
    p.minimize(stage=ca.sumsqr(x) + u**2)
    p.set_feedback(Q=0.1, R=1)
    return p


def spinning():
    """Wide, with products, and a disturbance that grows until no shortcut is accepted."""
    p = tg.Problem("spinning", horizon=16, dt=0.1)
    x = p.state("x", size=9, initial=np.linspace(0.1, 0.3, 9), lower=-3, upper=3)
    u = p.input("u", size=2, lower=-6, upper=6)
    d = p.disturbance("d", size=2, bound=np.outer(np.geomspace(0.001, 3, 16), [1, 1]))
    turning = ca.vertcat(u + d, 0) + 2 * ca.cross(x[:3], x[3:6] - x[:3])
    p.set_ode(ca.vertcat(turning, x[:6] - x[3:]), method="heun")
    p.minimize(stage=ca.sumsqr(x) + ca.sumsqr(u))
    p.set_feedback(Q=1, R=1)
    return p


def slowing():
    """A differential equation whose first steps need more substeps than its later ones."""
    p = tg.Problem("slowing", horizon=16, dt=0.4)
    x = p.state("x", initial=2.0, lower=-3, upper=3)
    u, d = p.input("u", lower=-1, upper=1), p.disturbance("d", bound=0.05)
    p.set_ode([u + d - x**3 / 3], continuous=True)
    p.minimize(stage=x**2 + u**2)
    p.set_feedback(Q=1, R=1)
    return p


@pytest.mark.parametrize(
    ("make", "efforts"),
    [
        (lambda: paired(0.5), {Effort.COARSE, Effort.FINE}),
        (spinning, set(Effort)),
        (slowing, {Effort.COARSE, Effort.FINE}),
    ],
    ids=["paired", "spinning", "slowing"],
)
def test_each_kind_of_step_is_sound_and_taken_where_the_reference_takes_it(
    make, efforts, monkeypatch
):
    model, controller = built(make(), DOUBLE)
    assert campaign(model, controller, 4, 0).breaches == []
    plan, taken, enclose = controller.plan, [], Certifier._enclose_step
    reference = tg.reference(make(), first_plan=plan)

    def watched(*arguments, **keywords):
        found = enclose(*arguments, **keywords)
        taken.append(found.effort)
        return found

    monkeypatch.setattr(Certifier, "_enclose_step", watched)
    same = reference.certify(plan.origin, plan.u, plan.x).plan
    assert set(taken[1:]) == efforts
    np.testing.assert_allclose(plan.y_upper, same.y_upper, rtol=1e-9, atol=1e-10)


def test_only_a_plant_with_many_states_and_products_writes_a_stages_rows():
    for make, written in (spinning, True), (slight, False):
        sources = (built(make(), DOUBLE)[1].directory / "sources.txt").read_text()
        assert ("stage_rows" in sources) == written


def swinging(horizon):
    """Five coupled masses, whose boxed generators wrap more the longer the horizon is."""
    p = tg.Problem("swinging", horizon=horizon, dt=0.2)
    x = p.state("x", size=10, initial=0.0, lower=-1, upper=1)
    u, d = p.input("u", lower=-1, upper=1), p.disturbance("d", size=5, bound=0.01)
    springs = ca.DM(2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1))
    p.set_ode(ca.vertcat(x[5:], d + u * np.eye(5)[0] - springs @ x[:5] - 0.5 * x[5:]))
    p.minimize(stage=ca.sumsqr(x) + u**2)
    p.set_feedback(Q=1, R=1)
    return p


def test_boxing_is_coarsened_only_as_far_as_the_closed_loop_does_not_wrap():
    assert [freeze(p).coarsening for p in (swinging(20), swinging(60), paired(0.5))] == [32, 8, 1]


@pytest.mark.slow
@pytest.mark.parametrize("make", large.LARGE if THOROUGH else [large.chain9])
def test_a_large_plant_stays_in_sets_that_the_reference_shares(make):
    model, controller = built(make(), DOUBLE)
    assert campaign(model, controller, 3, 0).breaches == []
    plan = controller.plan

    def sets(coarseness):
        reference = tg.reference(make(), first_plan=plan, coarseness=coarseness)
        return reference.certify(plan.origin, plan.u, plan.x).plan

    same = sets(1.0)
    np.testing.assert_allclose(plan.K, same.K, rtol=0, atol=1e-7)
    np.testing.assert_allclose(widths(plan), widths(same), rtol=1e-6, atol=1e-9)
    fine = sets(0.0)
    added = (plan.y_upper - plan.y_lower) - (fine.y_upper - fine.y_lower)
    assert (added / 2 < 0.01 * model.scales).all()
    assert np.exp(np.log(widths(plan) / widths(fine)).mean()) < 1.25


def test_no_coarseness_leaves_the_coarse_step_out():
    folder = tg.build(slight(), coarseness=0, progress=False).directory
    assert "coarse" not in (folder / "sources.txt").read_text()


@pytest.mark.parametrize("coarseness", [-1, float("nan"), float("inf"), "1"])
def test_a_faulty_coarseness_is_refused(coarseness):
    with pytest.raises(tg.ProblemError, match="coarseness"):
        tg.build(slight(), coarseness=coarseness)
