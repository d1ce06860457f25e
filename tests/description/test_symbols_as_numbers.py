"""No route turns a problem's symbol into NaN, and nothing else in CasADi changes."""

import collections
import math

import casadi as ca
import numpy as np
import pytest

import tubegen as tg

ROUTES = {
    "DM": lambda x: ca.DM(x),
    "DM of a column": lambda x: ca.DM(ca.vertcat(1, 2 * x)),
    "DM of a list": lambda x: ca.DM([x, 1.0]),
    "DM of a deque": lambda x: ca.DM(collections.deque([x, 1.0])),
    "DM of an array": lambda x: ca.DM(np.array([[1, x], [2, 3]])),
    "float": float,
    "complex": complex,
    "math": lambda x: math.hypot(x, 1),
    "float64": np.float64,
    "array of floats": lambda x: np.array([x, 1], dtype=float),
    "astype": lambda x: np.array([x, 1]).astype(float),
    "element of an array": lambda x: np.zeros(2).__setitem__(0, x),
}
if hasattr(ca, "array"):  # from CasADi 3.8
    ROUTES["casadi.array"] = lambda x: ca.array([x, 1.0])
    ROUTES["DM of a casadi.array"] = lambda x: ca.DM(ca.array(x))


@pytest.mark.parametrize("route", ROUTES)
def test_a_symbol_is_refused_by_name(route):
    p = tg.Problem("guarded", horizon=2)
    u = p.input("u")
    for name, symbol in ("gain", p.parameter("gain", 0.5)), ("u", ca.symvar(p.delta(u))[1]):
        with pytest.raises(ValueError) as caught:
            ROUTES[route](symbol)
        error = caught.value.__cause__ or caught.value  # NumPy raises its own from ours.
        assert isinstance(error, tg.ProblemError) and f"'{name}' cannot become" in str(error)


@pytest.mark.parametrize(
    "route",
    [
        int,
        bool,
        ca.evalf,
        lambda x: max(x, 1),
        lambda x: ca.DM.zeros(2).__setitem__(0, x),
        lambda x: ca.DM(ca.Sparsity.dense(1, 1), x),
        lambda x: ca.DM([[x, 1.0]]),
        lambda x: ca.fmin([x, 1.0], 3),
    ],
)
def test_casadi_refuses_the_other_routes_itself(route):
    p = tg.Problem("guarded", horizon=2)
    with pytest.raises((RuntimeError, tg.ProblemError)):
        route(p.state("x", 0))


def test_other_matrices_are_made_as_casadi_has_it():
    p = tg.Problem("guarded", horizon=2)
    x = p.state("x", 0)
    for given, wanted in (
        ([x - x + 2, math.inf], [2, math.inf]),
        ([ca.SX.sym("x"), 1], [math.nan, 1]),
        (np.array([math.nan, 1]), [math.nan, 1]),
        (ca.DM.nan(2), [math.nan] * 2),
    ):
        np.testing.assert_array_equal(ca.DM(given).full().ravel(), wanted)
    assert ca.DM(2, 3).shape == (2, 3) and ca.DM().is_empty()
