"""What may be declared an angle. The generator and the audit decide that apart."""

import pickle
from fractions import Fraction

import casadi as ca
import mpmath
import numpy as np
import pytest

import tubegen as tg
from plants.turning import TURN, dial
from tubegen._audit.angles import _true_period
from tubegen._audit.numbers import Difference
from tubegen._audit.plant import Plant
from tubegen._description.problem import describe
from tubegen._product.audit import installation
from tubegen._symbolic.angles import natural_period
from tubegen._symbolic.freeze import freeze


def plant(force=ca.sin, *, limited=None, cost=None, turn=None, method="rk4", **arguments):
    p = tg.Problem("wheel", horizon=4, dt=0.1)
    a = p.state("a", **{"initial": 0.0, "period": TURN} | arguments)
    w, u = p.state("w", 0.0), p.input("u")
    if turn is None:
        p.set_ode([w, u + force(a)], method=method)
    else:
        p.set_next([turn(a) + w, u + force(a)])
    if limited is not None:
        p.constrain("sector", limited(a), upper=1)
    p.minimize(stage=u**2 + (cost(a) if cost else 0))
    return p


def audited(problem):
    return _true_period(Plant(describe(problem), installation().exponential), 0)


@pytest.mark.parametrize(
    ("period", "words"),
    [
        *((bad, "must be a positive number") for bad in (0, -TURN, True)),
        (np.inf, "must be finite"),
        (np.nan, "holds NaN"),
        ("2 pi", "must be real numbers"),
        ([1, 2], "must be one number"),
    ],
)
def test_a_bad_period_is_refused_and_leaves_the_problem_as_it_was(period, words):
    p = tg.Problem("wheel", horizon=4)
    with pytest.raises(tg.ProblemError, match=f"period of state 'a' {words}"):
        p.state("a", 0.0, period=period)
    p.state("a", 0.0)


NOT_PERIODIC = {
    "'w' must repeat with it, but has it in the term -3 \\* a": {"force": lambda a: -3 * a},
    "has it in a square": {"force": lambda a: ca.sin(a**2)},
    "has it in a product": {"force": lambda a: a * ca.sin(a)},
    "has it in a quotient|has it in inv": {"force": lambda a: ca.sin(2 / a)},
    "has it in exp": {"force": ca.exp},
    "has it in a table": {"force": lambda a: tg.table(a, [0, 3, TURN], [0, 1, 0])},
    "sin\\(0.5 \\* a\\) repeats every 12.566370614359172": {"force": lambda a: ca.sin(a / 2)},
    "repeats every 6.283185307179586": {"period": 6.2832},
    "have no common period": {
        "force": lambda a: ca.sin(0.1 * a) + ca.sin(0.3 * a),
        "period": 10 * TURN,
    },
    "constraint 'sector' must repeat": {"limited": lambda a: a + ca.cos(a)},
    "must be a plus something that repeats, and is 0.9 \\* a": {"turn": lambda a: 0.9 * a},
    "can have no limits": {"upper": 1},
    "so it can have no limits": {"lower": -1, "penalty": 1},
}


@pytest.mark.parametrize(("words", "arguments"), NOT_PERIODIC.items())
def test_a_model_that_does_not_repeat_is_refused_by_both(words, arguments):
    with pytest.raises(tg.ProblemError, match=words):
        freeze(plant(**arguments))
    with pytest.raises(Difference, match=r"does not repeat in a|has a limit"):
        audited(plant(**arguments))


@pytest.mark.parametrize(
    ("words", "arguments"),
    [
        ("stage cost must repeat.* a square; use 1 - cos", {"cost": lambda a: (a - 1) ** 2}),
        ("initial of state 'a' must be within one period", {"initial": 7}),
        ("below a fifth of its period", {"measurement_error": 1.3}),
        ("use another unit", {"period": 1e-12, "force": lambda a: 0}),
    ],
)
def test_what_an_angle_cannot_mean_is_refused(words, arguments):
    with pytest.raises(tg.ProblemError, match=words):
        freeze(plant(**arguments))


def test_a_profile_cannot_limit_an_angle():
    with pytest.raises(tg.ProblemError, match="can have no limits"):
        freeze(dial().with_profile({"angle.upper": 1}))


@pytest.mark.parametrize(
    ("arguments", "half_turns"),
    [
        ({}, 2),
        ({"method": "exponential", "cost": lambda a: ca.remainder(a - 1, TURN) ** 2}, 2),
        ({"force": lambda a: ca.fabs(ca.cos(3 * a - 1)), "turn": lambda a: a + ca.sin(-a)}, 2),
        ({"force": ca.tan, "limited": lambda a: ca.cos(a + a), "period": np.pi}, 1),
        ({"force": lambda a: ca.sin(a * np.pi / 180), "period": 360}, 360 / Fraction(np.pi)),
    ],
)
def test_the_true_period_is_kept_to_twice_the_digits_of_a_float(arguments, half_turns):
    model = freeze(problem := plant(**arguments))
    with mpmath.workprec(300):
        exact = half_turns * Fraction(mpmath.nstr(+mpmath.pi, 80))
    assert abs(Fraction(model.periods[0]) + Fraction(model.period_tails[0]) - exact) < 1e-28
    assert abs(audited(problem) - exact) < 1e-50
    assert 2 * Fraction(model.half_periods[0]) >= exact and model.half_periods[1] == 0


def test_an_angle_that_nothing_uses_has_the_period_that_is_stated():
    model = freeze(pickle.loads(pickle.dumps(plant(lambda a: 0, period=24))))
    assert model.signature.periods == (("a", 24.0),) and not model.period_tails.any()


def test_only_some_elements_of_a_vector_may_be_angles():
    p = tg.Problem("robot", horizon=4)
    pose, speed = p.state("pose", [0, 0], period=[None, TURN]), p.input("speed")
    p.set_next(pose + ca.vertcat(ca.cos(pose[1]), speed))
    assert freeze(p).periods.tolist() == [0, TURN]


@pytest.mark.parametrize(
    ("force", "period"),
    [
        (ca.sin, TURN),
        (lambda a: ca.sin(4 * a) + ca.cos(6 * a), np.pi),
        (lambda a: ca.sin(a) - a, None),
        (lambda a: 0, None),
    ],
)
def test_the_period_that_is_suggested_is_the_least(force, period):
    assert natural_period(freeze(plant(force, period=None)), 0) == period
