"""`verify` and `assert_equivalent` on receding problems and the filter, and what they catch."""

import json
import shutil

import pytest

import tubegen as tg
from helpers.compiling import mutant
from plants.ferry import N, ferry, fresh
from plants.searching import built, circuit
from tubegen._product.stored import rules_of
from tubegen._verification.equivalence import compare
from tubegen._verification.target import check_target

QUICK = {"missions": 12, "workers": 1, "progress": False}
TUNED = "double", "tight", True


def failures(findings):
    return {check.name: check.detail for check in findings.checks if not check.passed}


@pytest.mark.parametrize("kind", ["double", "finite", "certifier", "fallback"])
def test_a_sound_controller_passes(kind, tmp_path):
    findings = tg.verify(ferry(loop=kind != "finite"), fresh(kind), steps=3 * N, **QUICK)
    assert findings, findings
    checks = {check.name: check for check in findings.checks}
    assert ("missions/filter" in checks) == (kind in ("double", "finite"))
    assert ("equivalence/loop" in checks) == (kind in ("double", "certifier"))
    assert "equivalence/window" in checks
    assert len(findings.worst["error sets/position"].u) == (N if kind == "finite" else 3 * N)
    findings.to_json(tmp_path / "findings.json")
    assert json.loads((tmp_path / "findings.json").read_text())["settings"]["steps"] == 3 * N


@pytest.mark.parametrize("loop", [True, False])
def test_a_larger_disturbance_is_found(loop):
    controller = built(circuit(loop=loop), TUNED)[1]
    assert tg.verify(circuit(loop=loop), controller, **QUICK)
    failed = failures(tg.verify(circuit(loop=loop), controller, scale=3, **QUICK))
    assert {"error sets/line", "missions/limits", "missions/monitor", "missions/filter"} <= {
        *failed
    }
    assert not [name for name in failed if name.startswith("equivalence")]


@pytest.mark.slow
def test_a_limit_that_breaks_after_a_finite_promise_is_no_failure():
    p = tg.Problem("drain", horizon=5, receding=True, loop=False)
    fuel, burn = p.state("fuel", 12, lower=0), p.input("burn", lower=1, upper=2)
    leak = p.disturbance("leak", bound=0.01)
    p.set_next([fuel - burn + leak])
    p.constrain("gauge", fuel + leak, upper=20)  # This makes each promise a step shorter.
    p.minimize(stage=burn**2)
    p.set_feedback(Q=1e-6, R=1)
    controller = tg.build(p, tuned=False)
    assert tg.simulate(p, controller).violations
    findings = tg.verify(p, controller, **QUICK)
    assert findings, findings
    limits = next(check for check in findings.checks if check.name == "missions/limits")
    assert limits.detail.endswith("in 12, that ended")
    assert [check for check in check_target(p, "host") if not check.passed] == []


def test_a_controller_in_flight_is_compared_as_it_was_built_and_another_profile_is_found():
    controller = built(circuit(), TUNED)[1]
    controller.set_limit("line", upper=0.5)
    controller.act(controller.plan.origin)
    tg.assert_equivalent(circuit(), controller)
    with pytest.raises(AssertionError, match=r"window: .* push\.nominal(.|\n)*error sets"):
        tg.assert_equivalent(circuit(swell=0.031), controller)


# Each is (file, text, replacement), and what must fail.
FAULTS = {
    "sensor": ("reach/tg_response.c", "noise += sensor[j]", "noise += 0", "loop"),
    "last set": ("reach/tg_response.c", "tg_max(early, late)", "late", "loop"),
    "standing row": ("guard/tg_profile.c", "(least == most) ?", "true ?", "loop"),
    "profile": ("guard/tg_profile.c", "(place + 1) %", "(place + 1 + (place > 7)) %", "window"),
    "flag": ("guard/tg_step.c", "same ? 0 : 1;", "0;", "filter: .* misreported"),
    "timid": (
        "guard/tg_step.c",
        "  if (found.planning &&",
        "  if (false &&",
        "filter: .* could follow",
    ),
}


@pytest.mark.parametrize(
    "fault",
    [pytest.param(f, marks=[pytest.mark.slow] * (f != "sensor")) for f in FAULTS],
)
def test_the_reference_catches_a_fault_in_the_c(fault, tmp_path):
    *change, symptom = FAULTS[fault]
    faulty = mutant(built(circuit(), TUNED)[1], tmp_path / "faulty", [change])
    with pytest.raises(AssertionError, match=f"equivalence/{symptom}"):
        tg.assert_equivalent(circuit(), faulty)


def test_a_project_with_the_earlier_terminal_test_is_compared_up_to_its_loop(tmp_path):
    """Its `most_steps` counted other steps, and the reference's sums must not end there."""
    folder = shutil.copytree(built(circuit(), TUNED)[1].directory, tmp_path / "earlier")
    manifest = json.loads((folder / "tubegen.json").read_text())
    manifest["loop_rules"] |= {"growth": 1.6, "roundness": 0.1, "floor": [0, 0, 0], "most_steps": 1}
    (folder / "tubegen.json").write_text(json.dumps(manifest | {"version": 3}))
    checks = {check.name: check for check in compare(circuit(), tg.load(folder), 0)}
    assert all(check.passed for check in checks.values())
    assert "equivalence/error sets" in checks and "equivalence/loop" not in checks
    assert rules_of(folder).most_steps > 1000
