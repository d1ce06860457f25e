"""What every row of the table of integration methods must satisfy."""

import math
from fractions import Fraction
from typing import get_args

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tubegen as tg
from helpers import TESTS
from tubegen._description.methods import TABLEAUX, Method
from tubegen._symbolic.freeze import freeze

each_method = pytest.mark.parametrize("method", TABLEAUX)


def successor(rate, start, method, substeps=1):
    p = tg.Problem("plant", horizon=1, dt=0.5)
    x = p.state("x", start, size=len(start))
    p.input("u")
    p.set_ode(rate(x), method=method, substeps=substeps)
    return freeze(p).f(start, 0, [], []).full().ravel()


def test_the_type_and_the_manual_list_every_method():
    assert get_args(Method) == (*TABLEAUX, "exponential")
    page = (TESTS.parent / "docs" / "problem.md").read_text(encoding="utf-8")
    assert [method for method in get_args(Method) if f'`"{method}"`' not in page] == []


@each_method
def test_a_tableau_meets_butchers_conditions_exactly_up_to_its_order(method):
    *rows, b = TABLEAUX[method].rows
    A = np.array([[*row, *[Fraction()] * (len(b) - len(row))] for row in [[], *rows]])
    c = A.sum(axis=1)
    conditions = [
        [(c**0, 1)],
        [(c, 2)],
        [(c**2, 3), (A @ c, 6)],
        [(c**3, 4), (c * (A @ c), 8), (A @ c**2, 12), (A @ A @ c, 24)],
        [(c**4, 5)],  # One of nine, which is enough to show that a method falls short of order 5.
    ]
    met = [all(np.dot(b, tree) * density == 1 for tree, density in group) for group in conditions]
    assert met.index(False) == TABLEAUX[method].order


@each_method
def test_the_model_converges_at_that_order(method):
    def rate(x):
        return [x[1] * ca.cos(x[0]), -3 * ca.sin(x[0]) - x[1] ** 3]

    start = [1.0, 0.5]
    true = solve_ivp(lambda _, x: rate(x), (0, 0.5), start, "DOP853", rtol=1e-13, atol=1e-13)
    errors = [np.abs(successor(rate, start, method, n) - true.y[:, -1]).max() for n in (32, 64)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(TABLEAUX[method].order, abs=0.1)


@each_method
def test_the_stability_function_is_what_the_model_does_to_a_mode(method):
    real, imaginary = successor(lambda x: [-x[0] - 3 * x[1], 3 * x[0] - x[1]], [1, 0], method)
    assert TABLEAUX[method].amplification(0.5 * (-1 + 3j)) == pytest.approx(real + 1j * imaginary)
