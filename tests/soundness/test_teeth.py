"""The soundness tests fail when a term is taken out of a copy of the certifier."""

import pytest

from helpers.compiling import mutant
from helpers.flights import fly, needs_long_double, sequences
from helpers.probe import Probe, enclosed, needs_flush_control
from helpers.rules import RULES, check_form, check_interval
from plants.searching import built, shared, sharp, twins

DOUBLE_TIGHT, SINGLE_PAPER = ("double", "tight", True), ("single", "paper", True)

# Each change is (file, text, replacement).
PRODUCT = "reach/tg_tape.c", "most = tg_form_radius(a) * tg_form_radius(b)", "most = TG_ZERO"
HESSIAN = "reach/tg_lagrange.c", "term = once * gamma[entry->j]", "term = TG_ZERO"
BEND = "arith/tg_taylor.c", "tg_iv_mul(f.curvature, tg_iv_sq(t))", "tg_iv_point(TG_ZERO)"
SENSOR_AT_START = "reach/tg_set.c", "tg_pad(states->radius[j] +", "tg_pad("
SENSOR_IN_LAW = "reach/tg_feedback.c", "gain[i][j] * data->sensor[j]", "TG_ZERO"
MERGED_REST = "reach/tg_reduce.c", "box[i] += rest[i] +", "box[i] +="
MERGED_SIGN = "reach/tg_reduce.c", "TG_ONE + tg_abs(ratio)", "TG_ONE + ratio"
STAGE = "reach/tg_step_stages.c", "error = local[i].error + floor", "error = floor"
CARRIED = "reach/tg_step_stages.c", "task->forms_only ? 0 : count", "0"
ROUNDING = [
    ("arith/tg_real.h", "(TG_REAL(0.53125) * TG_EPS)", "TG_ZERO"),
    ("arith/tg_real.h", "a - ((tg_abs(a) * TG_EPS) + TG_TINY)", "a"),
    ("arith/tg_real.h", "a + ((tg_abs(a) * TG_EPS) + TG_TINY)", "a"),
]


def breaches(variant, folder, changes, plant=sharp):
    model, controller = built(plant(), variant)
    controller = mutant(controller, folder / "mutant", changes)
    assert controller.guaranteed
    return fly(model, controller, sequences(model, controller.plan, 6, 0)).breaches


@needs_long_double
def test_an_unchanged_copy_passes(tmp_path):
    assert breaches(DOUBLE_TIGHT, tmp_path, []) == []


@needs_long_double
@pytest.mark.parametrize(
    ("variant", "changes", "state"),
    [
        pytest.param(DOUBLE_TIGHT, [PRODUCT], "bent", id="remainder-tight"),
        pytest.param(SINGLE_PAPER, [HESSIAN], "bent", id="remainder-paper"),
        pytest.param(DOUBLE_TIGHT, [SENSOR_AT_START], "line", id="sensor-at-the-start"),
        pytest.param(DOUBLE_TIGHT, [SENSOR_IN_LAW], "line", id="sensor-in-the-law"),
        pytest.param(DOUBLE_TIGHT, ROUNDING, "line", id="rounding-double"),
        pytest.param(SINGLE_PAPER, ROUNDING, "line", id="rounding-single"),
    ],
)
def test_a_flight_leaves_its_set_without(variant, changes, state, tmp_path):
    found = breaches(variant, tmp_path, changes)
    assert any(text.startswith(f"{state} = ") and "leaves its set" in text for text in found)


@needs_long_double
@pytest.mark.parametrize("change", [MERGED_REST, MERGED_SIGN], ids=["rest", "sign"])
def test_a_flight_leaves_a_merged_set_without(change, tmp_path):
    found = breaches(DOUBLE_TIGHT, tmp_path, [change], twins)
    assert any("leaves its set" in text for text in found)


@needs_long_double
@pytest.mark.parametrize("change", [STAGE, CARRIED], ids=["stage", "carried"])
def test_a_flight_leaves_a_staged_set_without_the_remainder(change, tmp_path):
    assert any("leaves its set" in t for t in breaches(DOUBLE_TIGHT, tmp_path, [change], shared))


@needs_flush_control
def test_the_checks_of_the_rules_fail_without_rounding_or_remainder(tmp_path):
    rules = {"atan": RULES["atan"]}
    probes = [Probe(tmp_path, rules, "double", fused=False, changes=[*ROUNDING, BEND])]
    with pytest.raises(AssertionError, match="mul"):
        check_interval(probes, "double", "mul", (0.1, 0.1), (0.3, 0.3), 0.5)
    graph = enclosed(rules["atan"]).graph
    with pytest.raises(AssertionError, match="atan"):
        check_form(probes, "double", "atan", graph, (0.5, 0), (0.1, 0), 0, (0, 0))
