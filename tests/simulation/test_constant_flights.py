"""Whatever flies a constant disturbance holds it constant."""

import json

import numpy as np
import pytest

import tubegen as tg
from plants.trolley import BIAS, trolley
from tubegen._report.tables import givens
from tubegen._simulation.patterns import PATTERNS
from tubegen._simulation.world import make_world
from tubegen._simulation.worst_case import WorstCase
from tubegen._symbolic.freeze import freeze
from tubegen_bindings._library import read_signature

CONSTANTS, ECHO = [0, 2, 3], 2


@pytest.fixture
def controller():
    return tg.build(trolley(), progress=False)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_every_pattern_holds_it(pattern, controller):
    flight = tg.simulate(trolley(), controller, disturbance=pattern, mode="fallback")
    assert (np.ptp(flight.d[:, CONSTANTS], axis=0) == 0).all()
    assert (flight.d[0, 3] == 0) == (pattern == "none")
    assert np.ptp(flight["gust"]) > 0 or pattern not in ("square", "random", "vertex")
    assert flight.guaranteed.all() and flight.assumptions_held.all() and not flight.violations


def test_it_keeps_its_place_between_new_bounds(controller):
    def changes(k, flown):
        if k == 4:
            flown.set_disturbance("bias", nominal=0.5)

    flight = tg.simulate(trolley(), controller, disturbance="random", changes=changes)
    np.testing.assert_allclose(flight["bias"] - flight["bias"][0], [0] * 4 + [0.5] * 10)
    assert flight.guaranteed.all() and flight.assumptions_held.all()


def test_a_recorded_one_is_flown_as_given_and_only_the_boxes_show_that_it_varies(controller):
    waving = 0.9 * BIAS * (-1.0) ** np.arange(14)
    flight = tg.simulate(trolley(), controller, disturbance={"bias": waving}, mode="fallback")
    assert (flight["bias"] == waving).all()
    assert tg.Status.OUTSIDE_SET in flight.status and flight.alarm.factor <= 1


def test_the_worst_case_holds_it_and_spans_its_set(controller):
    plan = controller.plan
    worst = WorstCase(make_world(trolley(), controller), plan)
    assert worst.reach[-1, ECHO] == pytest.approx(plan.x_upper[-1, ECHO])
    for j in range(3):
        push = worst.push(j, 14, +1)
        assert (np.ptp(push.level[:, CONSTANTS], axis=0) == 0).all()
        assert 0.6 < (push.y - worst.middle)[-1, j] / (plan.y_upper - worst.middle)[-1, j] <= 1


@pytest.mark.slow
def test_verify_and_margin_hold_it(controller):
    findings = tg.verify(trolley(), controller, missions=24, workers=1, progress=False)
    assert findings
    assert all(np.ptp(flight["bias"]) == 0 for flight in findings.worst.values())
    held, anew = (tg.margin(trolley(constant=c), progress=False) for c in (True, False))
    assert held.scale >= anew.scale
    assert all(share <= 1 for share in held.reached.values())


def test_the_manifest_and_the_report_mark_it(controller):
    assert controller.signature.constants == ("slope", "mass", "bias")
    assert [row[1].split()[0] for row in givens(freeze(trolley()))][1:3] == [
        "constant",
        "disturbance",
    ]
    manifest = json.loads((controller.directory / "tubegen.json").read_text())
    manifest["signature"]["constants"] = ["place"]
    with pytest.raises(ValueError, match="names of disturbances"):
        read_signature(manifest)
    del manifest["signature"]["constants"]
    assert read_signature(manifest).constants == ()
