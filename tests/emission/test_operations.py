"""The table of operations agrees with the C, with CasADi, and with the audit's own definitions."""

import random
import re

import casadi as ca
import pytest

from helpers import TESTS
from tubegen._audit.identity import Field
from tubegen._audit.model import NOT_DIFFERENTIATED
from tubegen._audit.numbers import Difference
from tubegen._audit.tape import ARITY, BUILT_ON
from tubegen._symbolic.operations import IN_GRAPHS, ON_TAPES, Kind


def test_the_instructions_are_those_of_tg_op_in_its_order():
    header = (TESTS.parent / "runtime_c" / "arith" / "tg_interval.h").read_text()
    assert re.findall(r"(?m)^    TG_OP_(\w+)", header) == [op.upper() for op in ON_TAPES]


@pytest.mark.parametrize("row", IN_GRAPHS.values(), ids=IN_GRAPHS)
def test_casadi_gives_it_the_same_arity(row):
    operands = ca.SX.sym("a"), ca.SX.sym("b")
    made = (ca.SX.unary if row.arity == 1 else ca.SX.binary)(row.code, *operands[: row.arity])
    assert made.n_dep() == row.arity or row.name == "assign"


def test_the_audit_has_a_row_for_each_instruction():
    assert {op: row.arity for op, row in ON_TAPES.items() if row.arity} == ARITY
    calls = {op: " ".join(row.calls) for op, row in ON_TAPES.items() if row.calls}
    assert calls == BUILT_ON


def test_the_audit_has_a_meaning_for_all_that_can_be_certified():
    field, certified = Field({}, random.Random(0)), [r for r in IN_GRAPHS.values() if not r.remedy]
    for op, arity in [*((row.name, row.arity) for row in certified), *ARITY.items()]:
        field.apply(op, [1] * arity)
    with pytest.raises(Difference, match="does not know the operation floor"):
        field.apply("floor", [1])
    exact = {row.name for row in certified if row.kind is Kind.SMOOTH and row.exact_derivatives}
    assert {row.name for row in certified} - exact == NOT_DIFFERENTIATED
