"""Reordering a tape's products changes no value, and hides no pole."""

import itertools
import math
from fractions import Fraction

import casadi as ca
import numpy as np
import pytest

from tubegen._symbolic.enclosed import Enclosed

SIZES = 2, 1, 2, 1
ARGUMENTS = [ca.SX.sym(name, n) for name, n in zip("xudp", SIZES, strict=True)]
VARIABLES = ca.vertsplit(ca.vertcat(*ARGUMENTS))


def tape_of(*results):
    return Enclosed(ca.Function("f", ARGUMENTS, [ca.vertcat(*results)])).tape


def exactly(tape, inputs):
    values = list(inputs)
    for node in tape.nodes[tape.inputs :]:
        operands = [values[i] for i in node.operands]
        if node.op == "sum":
            values.append(node.offset + np.dot(node.weights, operands))
        else:
            values.append(math.prod(operands) ** {"mul": 1, "sq": 2, "inv": -1}[node.op])
    return [values[i] for i in tape.outputs]


@pytest.mark.parametrize("seed", range(40))
def test_a_tape_of_products_has_exactly_their_value(seed):
    rng = np.random.default_rng(seed)
    inputs = [Fraction(int(n), 1009) for n in rng.integers(1, 1000, len(VARIABLES))]
    pool = list(zip(VARIABLES, inputs, strict=True))
    rules = [lambda a, b: a * b] * 4 + [lambda a, b: a / b, lambda a, b: a + 2 * b + 1]
    for _ in range(20):
        a, b = (pool[i] for i in rng.integers(len(pool), size=2))
        pool.append(tuple(map(rules[rng.integers(len(rules))], a, b)))
    results, values = zip(*pool[-6:], strict=True)
    assert exactly(tape_of(*results), inputs) == list(values)


def test_a_disturbance_is_multiplied_last():
    a, b, u, d, *_ = VARIABLES
    tape = tape_of(d * a * b * u)
    assert [node.operands for node in tape.nodes[tape.inputs :]] == [(0, 1), (2, 6), (3, 7)]


def test_a_pole_stays_on_the_tape_when_its_term_cancels():
    a, b, _, d, *_ = VARIABLES
    tape = tape_of(d * a * ca.log(b) - a * ca.log(b) * d + a)
    assert tape.outputs == (0,) and [node.op for node in tape.nodes[tape.inputs :]] == ["log"]


@pytest.mark.parametrize("seed", range(40))
def test_taking_out_common_factors_changes_no_value(seed):
    rng = np.random.default_rng(seed)
    inputs = [Fraction(int(n), 1009) for n in rng.integers(1, 1000, len(VARIABLES))]
    pairs = list(itertools.combinations_with_replacement(range(len(VARIABLES)), 2))
    weights = rng.integers(-2, 3, (3, len(pairs))).tolist()

    def quadratics(z):
        return [
            sum(w * z[i] * z[j] for w, (i, j) in zip(row, pairs, strict=True)) for row in weights
        ]

    assert exactly(tape_of(*quadratics(VARIABLES)), inputs) == quadratics(inputs)


def test_a_factor_of_four_products_is_multiplied_once():
    a, b, u, d, e, _ = VARIABLES
    total = a * b - 2 * a * u + 3 * d * a + a * e
    for results, products in ([total], 1), ([total, b - total], 1), ([total - a * e], 3):
        assert [node.op for node in tape_of(*results).nodes].count("mul") == products
