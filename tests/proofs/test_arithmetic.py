"""The proofs by Gappa and Sollya, and that each fails once the C is weakened."""

import re

import pytest

from helpers import TESTS
from proofs.elementary import Proofs
from proofs.rounding import Lemmas
from proofs.source import Source
from proofs.tools import Unproved

pytestmark = pytest.mark.slow
both = pytest.mark.parametrize("precision", ["single", "double"])

_BELOW, _ABOVE = "a - ((tg_abs(a) * TG_EPS)", "a + ((tg_abs(a) * TG_EPS)"

# Each: the lemmas, and for each what is changed in tg_real.h.
LEMMAS = {
    "no room for compounding": [
        ("compounding", "TG_REAL(0.53125) * TG_EPS", "TG_REAL(0.5) * TG_EPS")
    ],
    "two roundings fewer": [("pad", "(roundings + 4)", "(roundings + 2)")],
    "no room for underflow": [
        ("pad", "TG_ROUND))) + TG_TINY", "TG_ROUND))) + (TG_TINY * TG_ZERO)")
    ],
    "half the step": [
        ("tg_below", _BELOW, _BELOW.replace("TG_EPS", "(TG_HALF * TG_EPS)")),
        ("tg_above", _ABOVE, _ABOVE.replace("TG_EPS", "(TG_HALF * TG_EPS)")),
    ],
    "no step at zero": [
        ("tg_below", f"{_BELOW} + TG_TINY)", f"{_BELOW} - TG_TINY)"),
        ("tg_above", f"{_ABOVE} + TG_TINY)", f"{_ABOVE} + TG_ZERO)"),
    ],
}

# Each: the precision, the function, and what is changed.
FUNCTIONS = {
    "a smaller allowance": [("single", "tan", "TG_REAL(8.0) * TG_EPS", "TG_REAL(7.0) * TG_EPS")],
    "a changed coefficient": [
        ("single", "sin", "0x1.1106d6p-7F", "0x1.1146d6p-7F"),
        ("single", "cos", "0x1.553df8p-5F", "0x1.557df8p-5F"),
        ("double", "log", "-0x1.000000000001cp-1", "-0x1.000000000201cp-1"),
    ],
    "a changed entry of a table": [("single", "exp", "0x1.059b0ep0F", "0x1.059b2ep0F")],
    "a changed piece of π or log 2": [
        ("single", "sin", "(-0x1.cf72cep-45F)", "(-0x1.cf70cep-45F)"),
        ("single", "log", "0x1.62e43p-1F", "0x1.62e45p-1F"),
        ("single", "atan", "TG_RIGHT_ANGLE 0x1.921fb6p0F", "TG_RIGHT_ANGLE 0x1.921fd6p0F"),
        ("double", "exp", "(-0x1.c610ca86c3899p-44)", "(-0x1.c611ca86c3899p-44)"),
    ],
    "a wider range": [
        ("single", "sin", "TG_LARGEST_ANGLE 0x1p14F", "TG_LARGEST_ANGLE 0x1p16F"),
        ("single", "exp", "TG_EXP_NORMAL 87.0F", "TG_EXP_NORMAL 89.0F"),
        ("single", "tanh", "TG_SMALL_TANH TG_HALF", "TG_SMALL_TANH TG_ONE"),
    ],
}
FAULTS = LEMMAS | FUNCTIONS


def prove(lemmas, lemma):
    lemmas.outward(lemma) if lemma.startswith("tg_") else getattr(lemmas, lemma)()


@both
def test_each_function_has_the_stated_bound(precision):
    page = (TESTS.parent / "docs" / "proofs.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `(\w+)` \| ([\d.]+) \| ([\d.]+) \|", page)
    stated = {name: single if precision == "single" else double for name, double, single in rows}
    proofs = Proofs(Source(precision))
    functions = "sin", "cos", "tan", "exp", "log", "tanh", "atan"
    assert {name: f"{float(proofs.bound(name)):.2f}" for name in functions} == stated


@both
@pytest.mark.parametrize("lemma", ["compounding", "pad", "tg_below", "tg_above"])
def test_a_lemma_holds_until_it_is_weakened(precision, lemma):
    prove(Lemmas(Source(precision)), lemma)
    changes = [change for each in LEMMAS.values() for name, *change in each if name == lemma]
    assert changes
    for change in changes:
        with pytest.raises(Unproved):
            prove(Lemmas(Source(precision, [change])), lemma)


@pytest.mark.parametrize(
    ("precision", "function", "old", "new"), [case for each in FUNCTIONS.values() for case in each]
)
def test_a_weakened_function_fails(precision, function, old, new):
    with pytest.raises(Unproved):
        Proofs(Source(precision, [(old, new)])).bound(function)
