"""The witness is not trusted: a wrong, missing or malformed one fails the audit, and is named."""

import functools
import json
import re
import tarfile
from fractions import Fraction

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers import TESTS
from proofs.unsearched import faults_of, files_of
from stored.record import problem as stored_problem
from tubegen._symbolic import scheme, tape

WITNESS, TAPES = "witness.json", "model/tg_tapes.c"
KNOWN_PRIME = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551


def plant(method="rk4"):
    """Its rates share a term, and one weight is not a double."""
    p = tg.Problem("tg", horizon=2, dt=0.1)
    a, b = p.state("a", 0.1), p.state("b", 0.2)
    u, d = p.input("u", lower=-1, upper=1), p.disturbance("d", bound=0.01)
    p.set_ode([b / 3 + ca.sin(a), u + d - 2 * ca.sin(a) - b], method=method)
    p.constrain("gap", a * b + 0.5, upper=1)
    return p


@functools.cache
def written(method="rk4", **options):
    return files_of(plant(method), **options)


def spelled(number):
    return f"{number.numerator:#x}/{number.denominator:#x}"


def changed(files, path, change):
    """With `change` applied to the witness's entry at `path`; None deletes that."""
    content = holder = json.loads(files[WITNESS])
    *inner, last = (int(key) if key.isdigit() else key for key in path.split("/"))
    for key in inner:
        holder = holder[key]
    if change is None:
        del holder[last]
    else:
        holder[last] = change(holder[last])
    return files | {WITNESS: json.dumps(content)}


def plus(amount):
    return lambda text: spelled(Fraction(*(int(part, 16) for part in text.split("/"))) + amount)


RATE, OTHER = "tapes/dynamics_value", "does not compute the problem's expression"
SLIGHT = Fraction(1, 2**200)  # It changes no rounded number.

# Each: the entry, what becomes of it, and what the audit must say.
FAULTS = {
    "another weight": (f"{RATE}/weights/0", plus(1), "weight 0 is .* by witness.json should be"),
    "a weight that rounds alike": (f"{RATE}/weights/0", plus(SLIGHT), OTHER),
    "one that is congruent too": (f"{RATE}/weights/0", plus(KNOWN_PRIME * SLIGHT**2), OTHER),
    "one that overflows": (f"{RATE}/weights/0", plus(2**5000), "should be inf"),
    "one of a substep": ("tapes/substep/weights/3", plus(SLIGHT), f"substep.*{OTHER}"),
    "an offset": ("tapes/path_value/offsets/1", plus(SLIGHT), f"{OTHER} for gap"),
    "a share": (f"{RATE}/shares/0/1", plus(SLIGHT), f"{OTHER} for b"),
    "a short share": (f"{RATE}/shares/0/1", None, "length of a share .* is 1, and should be 2"),
    "a share fewer": (f"{RATE}/shares/0", None, "outputs of the tape dynamics is 3"),
    "a share that nothing adds": ("tapes/path_value/shares", lambda _: [["0x0/0x1"]], "of shares"),
    "a weight fewer": (f"{RATE}/weights/0", None, "number of weights .* in witness.json"),
    "an offset more": (f"{RATE}/offsets", lambda old: [*old, "0x0/0x1"], "number of offsets"),
    "no tape": ("tapes/substep", None, "tapes/substep in witness.json is missing"),
    "a list for a tape": (RATE, lambda _: [], "offsets in witness.json is missing"),
    "text for a list": (f"{RATE}/weights", lambda _: "", "is of type str, not list"),
    "a float": (f"{RATE}/weights/0", lambda _: 0.5, "weights/0 in witness.json is not a ratio"),
    "a division by zero": (f"{RATE}/weights/0", lambda _: "0x1/0x00", "is not a ratio"),
    "a later version": ("version", lambda _: 2, "version 2 of .* reads version 1"),
    "another format": ("format", lambda _: "tubegen-plan", "of 'tubegen-plan'"),
}


@pytest.mark.parametrize(
    "options", [{}, {"precision": "single", "tightening": "paper"}, {"method": "exponential"}]
)
def test_the_emitters_witness_passes(options):
    assert faults_of(plant(options.get("method", "rk4")), written(**options)) == ""


@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_entry_is_named(fault):
    path, change, message = FAULTS[fault]
    assert re.search(message, faults_of(plant(), changed(written(), path, change)))


@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "is missing"), ("", "is not JSON"), ("[" * 10**5, "is not JSON"), ("[]", "is missing")],
    ids=["absent", "empty", "deep", "list"],
)
def test_a_file_that_is_no_witness_is_named(text, message):
    files = {path: old if path != WITNESS else text for path, old in written().items()}
    files = {path: content for path, content in files.items() if content is not None}
    assert f"witness.json {message}" in faults_of(plant(), files)


def test_a_witness_cannot_cover_for_a_changed_tape():
    files = changed(written(), "tapes/path_value/offsets/1", plus(Fraction(1, 4)))
    files[TAPES] = files[TAPES].replace("{0.5, TG_OP_SUM", "{0.75, TG_OP_SUM", 1)
    found = faults_of(plant(), files)
    assert f"{OTHER} for gap" in found and "by witness.json should be" not in found


def test_a_rule_that_another_calls_must_be_compiled():
    files, config = dict(written()), "include/tg_config.h"
    files[config] = files[config].replace("TG_OP_COS_USED 1", "TG_OP_COS_USED 0")
    assert "OP_COS_USED is not 1, and the tape dynamics needs" in faults_of(plant(), files)


def test_the_emitter_may_simplify_in_other_ways(monkeypatch):
    monkeypatch.setattr(tape, "_MOST_TERMS", 1)
    monkeypatch.setattr(tape, "_MOST_SHARED", 0)
    files = files_of(plant())
    assert files[TAPES] != written()[TAPES]
    assert faults_of(plant(), files) == ""


@pytest.mark.parametrize("tightening", ["tight", "paper"])
@pytest.mark.parametrize(("slip", "passes"), [(1e-15, True), (1e-9, False)])
def test_another_machines_exponential_method_must_be_near(monkeypatch, tightening, slip, passes):
    own = scheme.exponential_couplings

    def others(*arguments, **options):
        return [np.multiply(matrix, 1 + slip) for matrix in own(*arguments, **options)]

    monkeypatch.setattr(scheme, "exponential_couplings", others)
    files = files_of(plant("exponential"), precision="single", tightening=tightening)
    found = faults_of(plant("exponential"), files)
    assert found == "" if passes else "exponential method in witness.json" in found


@pytest.mark.parametrize("release", ["2cf039e", "6948566"])
def test_an_earlier_releases_project_is_known_as_such(release, tmp_path):
    with tarfile.open(TESTS / "stored" / release / "project.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (difference,) = tg.audit(stored_problem(), tmp_path / "tank").differences
    assert "audit it with the release that wrote it" in difference
