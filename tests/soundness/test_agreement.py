"""The compiled certifier, the Python reference and a third implementation's stored results."""

import json
from pathlib import Path

import numpy as np
import pytest

import tubegen as tg
from helpers import THOROUGH
from plants.searching import SEEDS, built, circuit, random_plant, twins, variant_of, zoo
from tubegen._simulation.world import make_world
from tubegen._verification import comparison
from tubegen._verification.equivalence import check_equivalence

CASES = Path(__file__).parent.parent / "cases"
TIGHTENINGS = "tight", "paper"


def radii(plan):
    return (plan.x_upper - plan.x_lower) / 2, (plan.u_upper - plan.u_lower) / 2


def both(name, tightening):
    problem = tg.examples.load(name)
    model, compiled = built(problem, ("double", tightening, True))
    return model, compiled, tg.reference(problem, tightening=tightening, first_plan=compiled.plan)


@pytest.mark.parametrize("tightening", TIGHTENINGS)
@pytest.mark.parametrize("name", ["ftms", "satellite20"])
def test_both_match_the_stored_case(name, tightening, record_property):
    case = {key: np.array(v) for key, v in json.loads((CASES / f"{name}.json").read_text()).items()}
    model, *controllers = both(name, tightening)
    kind = "paper" if tightening == "paper" else "unboxed"
    for controller in controllers:
        certificate = controller.certify(case["x"][0], case["u"])
        plan = certificate.plan
        assert certificate.valid
        assert plan.cost == pytest.approx(case["cost"], rel=1e-8)
        for key in ("x", "K"):
            record_property(key, np.abs(getattr(plan, key) - case[key]).max())
            np.testing.assert_allclose(getattr(plan, key), case[key], rtol=0, atol=1e-8)
        for key, found, size in zip(
            "xu", radii(plan), np.split(model.scales, [model.nx]), strict=True
        ):
            # Where the case has no radius at all, the compiled code has its rounding.
            wanted, rounding = case[f"{kind}_{key}_radius"], 1e-12 * size
            ratios = found[wanted > 0] / wanted[wanted > 0]
            record_property(f"{key} radii", (ratios.min(), ratios.max()))
            assert (found <= 1.02 * wanted + rounding).all()
            assert tightening == "tight" or (found >= 0.98 * wanted).all()


@pytest.mark.parametrize("tightening", TIGHTENINGS)
def test_rounding_widens_the_ftms_sets_by_less_than_a_thousandth(tightening, record_property):
    model, compiled, reference = both("ftms", tightening)
    plan = compiled.plan
    unrounded = reference.certify(plan.origin, plan.u, plan.x, gains=plan.K).plan
    found, wanted = (p.y_upper - p.y_lower for p in (plan, unrounded))
    # A set without any width has none to compare with.
    wide = wanted > 0
    record_property("widening", (found[wide] / wanted[wide]).max() - 1)
    assert (wanted <= found).all()
    assert (found <= np.where(wide, 1.001 * wanted, 1e-12 * model.scales)).all()


def compare(problem, controller, record_property):
    """Returns the numbers of valid and of all plans."""
    world, seeds, valid = make_world(problem, controller), range(3 if THOROUGH else 1), 0
    for seed in seeds:
        checks = check_equivalence(world, controller, seed)
        worst = max(check.figures.get("difference", 0) for check in checks)
        record_property("difference", worst)
        assert [check for check in checks if not check.passed] == []
        assert worst <= 1e-9
        valid += sum(check.figures.get("valid", 0) for check in checks)
    record_property("valid", valid)
    return valid, (12 if controller.signature.loop else 8) * len(seeds)


@pytest.mark.slow
@pytest.mark.parametrize("tightening", TIGHTENINGS if THOROUGH else ["tight"])
@pytest.mark.parametrize("name", tg.examples.NAMES)
def test_they_agree_on_an_example(name, tightening, record_property):
    problem = tg.examples.load(name)
    controller = built(problem, ("double", tightening, True))[1]
    valid, plans = compare(problem, controller, record_property)
    assert 0 < valid < plans


@pytest.mark.slow
@pytest.mark.parametrize("tightening", TIGHTENINGS)
def test_they_agree_on_a_plant_with_every_operation(tightening, record_property):
    controller = built(zoo(), ("double", tightening, True))[1]
    valid, plans = compare(zoo(), controller, record_property)
    assert 0 < valid < plans


def test_they_agree_on_a_plant_whose_generators_are_merged(record_property):
    compare(twins(), built(twins(), ("double", "tight", True))[1], record_property)


@pytest.mark.slow
@pytest.mark.parametrize("name", tg.examples.NAMES)
def test_they_agree_on_an_example_in_single_precision(name):
    problem = tg.examples.load(name)
    tg.assert_equivalent(problem, built(problem, ("single", "tight", True))[1])


def test_single_precision_keeps_the_small_generators_of_a_state_far_from_zero():
    p = tg.Problem("level", horizon=100, dt=1.0)
    height = p.state("height", 4000, lower=3990, upper=4010, measurement_error=0.5)
    path, pitch = p.state("path", 0, lower=-0.1, upper=0.1), p.input("pitch", lower=-0.1, upper=0.1)
    p.set_ode([150 * path, 0.6 * (pitch - path) + p.disturbance("gust", bound=0.001)])
    p.minimize(stage=(height - 4000) ** 2 + pitch**2)
    p.set_feedback(Q=[1e-4, 0], R=1)
    tg.assert_equivalent(p, tg.build(p, precision="single"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [s for s in SEEDS if variant_of(s)[0] == "double"])
def test_they_agree_on_a_random_plant(seed, record_property):
    problem = random_plant(seed)
    compare(problem, built(problem, variant_of(seed))[1], record_property)


@pytest.mark.parametrize("loop", [True, False])
def test_they_agree_on_a_window_whose_data_all_vary(loop, record_property, monkeypatch):
    monkeypatch.setattr(comparison, "_LOOP_SHARE", 0.0)
    controller = built(circuit(loop=loop), ("double", "tight", True))[1]
    valid, plans = compare(circuit(loop=loop), controller, record_property)
    assert 0 < valid < plans


@pytest.mark.slow
def test_they_agree_on_a_window_in_single_precision():
    tg.assert_equivalent(circuit(), built(circuit(), ("single", "tight", False))[1])


@pytest.mark.slow
@pytest.mark.parametrize("name", tg.examples.RECEDING_NAMES)
def test_they_agree_on_a_receding_example(name, record_property, monkeypatch):
    """Rounding makes none of the terminal test's choices here, so the loops get no leeway."""
    monkeypatch.setattr(comparison, "_LOOP_SHARE", 0.0)
    problem = tg.examples.load(name)
    valid, plans = compare(problem, built(problem, ("double", "tight", True))[1], record_property)
    assert 0 < valid < plans
