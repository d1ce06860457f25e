import itertools
import json
from xml.etree import ElementTree

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import mutant
from plants.cart import STEPS, cart
from tubegen._simulation.world import make_world
from tubegen._simulation.worst_case import WorstCase

QUICK = {"missions": 24, "workers": 1}


def failures(findings):
    return {check.name: check for check in findings.checks if not check.passed}


@pytest.fixture(scope="module")
def controller():
    return tg.build(cart(), tuned=False)


@pytest.fixture(scope="module")
def doubled(controller):
    return tg.verify(cart(), controller, scale=2, **QUICK)


def test_a_sound_controller_passes_and_the_adversary_beats_chance(controller):
    findings = tg.verify(cart(), controller, **QUICK)
    assert findings.passed, findings
    figures = {check.name: check.figures for check in findings.checks}
    chance = tg.campaign(cart(), controller, missions=100, mode="fallback", workers=1)
    assert 0 <= figures["adversary/fallback/x"]["margin"] < chance.margins["x"].min() / 2
    assert 0 < figures["equivalence/verdict"]["valid"] < 8


@pytest.mark.parametrize(("j", "k", "sign"), [(0, 8, 1), (0, 8, -1), (1, 5, 1), (2, 7, -1)])
def test_the_worst_case_matches_an_exhaustive_search(j, k, sign):
    p = tg.Problem("swing", horizon=8, dt=0.3)
    angle, rate = p.state("angle", initial=1.0), p.state("rate", initial=0.0)
    torque, gust = p.input("torque"), p.disturbance("gust", below=0.2, above=0.5)
    p.set_ode([rate, torque + gust * ca.cos(angle) - 4 * ca.sin(angle)], method="euler")
    p.minimize(stage=angle**2 + torque**2)
    p.set_feedback(Q=1, R=1)
    reference = tg.reference(p)
    search = WorstCase(make_world(p, reference), reference.plan)
    found = search.push(j, k, sign)
    vertices = (np.c_[v, np.zeros((8, 2))] for v in itertools.product((-1, 1), repeat=8))
    assert sign * found.y[k, j] >= max(sign * search.outputs(v)[k, j] for v in vertices) - 1e-12
    d, _ = search.sequences(found.level)
    flown = tg.simulate(p, reference, disturbance=d, mode="fallback")
    assert flown.y[k, j] == pytest.approx(found.y[k, j], abs=1e-12)


def test_on_a_linear_plant_the_first_order_reach_is_the_worst_case(controller):
    search = WorstCase(make_world(cart(), controller), controller.plan)
    for j, k in ((0, STEPS), (2, 5), (3, 7), (4, STEPS)):
        assert search.push(j, k, 1).y[k, j] == pytest.approx((search.middle + search.reach)[k, j])


def test_twice_the_disturbance_fails_with_a_mission_that_can_be_flown_again(
    controller, doubled, tmp_path
):
    assert not doubled
    doubled.to_json(tmp_path / "findings.json")
    stored = json.loads((tmp_path / "findings.json").read_text())
    assert (stored["format"], stored["version"], stored["passed"]) == (
        *("tubegen-verification", 2, False),
    )
    check = next(c for c in stored["checks"] if c["name"] == "adversary/fallback/x")
    recorded = {"disturbance": check["disturbance"], "sensor": check["sensor"]}
    margin = tg.simulate(cart(), controller, mode="fallback", **recorded).margins["x"]
    assert margin.amount == check["figures"]["margin"] < 0
    assert f"limit x (upper) broke at step {margin.step}," in check["detail"]
    assert {"missions/limits", "missions/monitor"} <= set(failures(doubled))


def test_junit_has_a_case_for_each_check(doubled, tmp_path):
    doubled.to_junit(tmp_path / "findings.xml")
    suite = ElementTree.parse(tmp_path / "findings.xml").find("testsuite")
    assert int(suite.get("tests")) == len(suite) == len(doubled.checks)
    failed = {case.get("name") for case in suite if case.find("failure") is not None}
    assert failed == set(failures(doubled)) and int(suite.get("failures")) == len(failed)


def test_stored_findings_stay_well_formed(tmp_path):
    findings = tg.Verification("p", (tg.Check("a", False, "<\x1b&", {"margin": -np.inf}),))
    findings.to_junit(tmp_path / "findings.xml")
    findings.to_json(tmp_path / "findings.json")
    assert ElementTree.parse(tmp_path / "findings.xml").find(".//failure").text == "<?&"
    assert "Infinity" not in (tmp_path / "findings.json").read_text()


def test_a_wrong_bound_is_found_even_if_no_limit_breaks():
    problem = cart(wall=50).with_profile({"force.lower": -40, "force.upper": 40, "rest.lower": -9})
    problem = problem.with_profile({"effort.upper": 50, "rest.upper": 9})
    failed = failures(tg.verify(problem, scale=1.1, **QUICK))
    assert not [name for name in failed if name.startswith(("adversary", "missions/limits"))]
    assert "x leaves its tube at step" in failed["error sets/x"].detail


def test_a_plant_that_is_a_function_is_attacked_too(controller):
    def lighter(k, x, u, d):
        return x + 0.25 * np.r_[x[1], 0.7 * u + d]

    assert "adversary/fallback/x" in failures(tg.verify(cart(), controller, plant=lighter, **QUICK))


def test_a_build_without_the_optimiser_is_verified_by_its_fallback():
    findings = tg.verify(cart(), tg.build(cart(), parts="fallback"), **QUICK)
    assert findings.passed, findings
    assert {name.split("/")[1] for name in findings.worst if "adversary" in name} == {"fallback"}


def test_equivalence_fails_for_another_model_or_other_bounds(controller):
    tg.assert_equivalent(cart(), controller)
    with pytest.raises(AssertionError, match=r"equivalence/gains: .* of force, at step \d+"):
        tg.assert_equivalent(cart(mass=1.001), controller)
    with pytest.raises(AssertionError, match=r"misses limit \w+ at step \d+(.|\n)*error sets"):
        tg.assert_equivalent(cart(gust=2), controller)
    with pytest.raises(TypeError, match="expected a compiled controller"):
        tg.assert_equivalent(cart(), tg.nominal(cart()))


def store(leak):
    """Each step rounds at the size of `ambient`, far above the range of the level."""
    p = tg.Problem("store", horizon=50, dt=1.0)
    level = p.state("level", 0, lower=-50, upper=50)
    flow = p.input("flow", lower=-1, upper=1)
    ambient = p.parameter("ambient", 1e5)
    p.set_next([ca.hypot(ambient + level, 1) - ambient + flow + p.disturbance("leak", bound=leak)])
    p.minimize(stage=level**2 + flow**2)
    p.set_feedback(Q=1e-9, R=1)
    return p


@pytest.mark.slow
def test_equivalence_names_rounding_only_where_the_compiled_sets_are_wider():
    tg.assert_equivalent(store(0.01))
    single = tg.build(store(0.01), precision="single")
    with pytest.raises(AssertionError, match=r"error sets: .* single-precision rounding"):
        tg.assert_equivalent(store(0.01), single)
    with pytest.raises(AssertionError, match="error sets") as narrower:
        tg.assert_equivalent(store(0.5), single)
    assert "rounding" not in str(narrower.value)


@pytest.mark.slow
def test_a_controller_that_never_replans_fails(tmp_path):
    problem = tg.examples.satellite()
    change = (
        "planner/tg_riccati.c",
        "    return convex;\n}\n\nvoid tg_sweep_forward",
        "    return false;\n}\n\nvoid tg_sweep_forward",
    )
    lame = mutant(tg.build(problem, tuned=False), tmp_path / "lame", [change])
    found = tg.verify(problem, lame, missions=4, workers=1, progress=False)
    assert [check.name for check in found.checks if not check.passed] == ["missions/replanning"]
