"""A branch on parameters is enclosed as the real numbers take it, or else both branches are."""

import re
from fractions import Fraction

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers import flights, paths
from helpers.probe import enclosed
from proofs.unsearched import faults_of, files_of
from tubegen._symbolic.derivatives import derive
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.tape import Tape

# The flights in long double evaluate both branches.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:helpers.exact")

STEPS = 8


def heater(clock, switch, **ode):
    """Until `switch` the heater has full power. The branch for an empty tank is never taken, and is
    undefined wherever the plant goes."""
    p = tg.Problem("tg", horizon=STEPS, dt=0.1)
    x = p.state("x", 0.5, lower=0.1, upper=2)
    u, d = p.input("u", lower=0.5, upper=1), p.disturbance("d", bound=0.001)
    t, full = p.parameter("t", clock), p.parameter("full", 1.0)
    early, empty = t <= switch, ca.logic_not(full > 0.5)
    loss = ca.if_else(empty, ca.sqrt(-x) * ca.log(-x) + 1 / (full - 1), x * x)
    p.set_ode([ca.if_else(early, u, u / 2) - loss + d], **ode)
    p.constrain("load", ca.if_else(ca.logic_or(early, empty), x * u, x), upper=1.5)
    p.minimize(stage=ca.if_else(empty, ca.sqrt(-x), (x - ca.if_else(early, 1, 0.6)) ** 2) + u**2)
    p.set_feedback(Q=1, R=1e6)
    return p


def growth(plan):
    """Of the state's set, in each step."""
    return np.diff((plan.x_upper - plan.x_lower)[:, 0])


@flights.needs_long_double
def test_only_a_step_at_the_threshold_holds_both_branches():
    """3 * 0.1 is the double after 0.3."""
    problem = heater(np.arange(STEPS + 1) * 0.1, 0.3)
    controller = tg.build(problem, progress=False)
    assert np.flatnonzero(growth(controller.plan) > 0.01).tolist() == [3]
    assert flights.campaign(freeze(problem), controller, 2).breaches == []
    tg.assert_equivalent(problem, controller)
    assert tg.Status.OPTIMIZED in {controller.step(x).status for x in controller.plan.x[:2]}

    controller.reset()
    assert controller.guaranteed
    controller.set_parameter("full", 0.0)
    assert not controller.guaranteed


@flights.needs_long_double
def test_single_precision_holds_the_branch_that_its_rounded_parameter_would_not_take():
    problem = heater([0] * 3 + [0.5 + 1e-9] + [1] * (STEPS - 3), 0.5, continuous=True)
    model, controller = freeze(problem), tg.build(problem, precision="single", progress=False)
    assert np.flatnonzero(growth(controller.plan) > 0.01).tolist() == [3]
    assert paths.fly(model, controller, paths.sequences(model, STEPS, 1, 0)).breaches == []


REFUSED = {
    "uses if_else on 'x', which jumps": lambda x, u, d, k: ca.if_else(k < x, x, u),
    "uses if_else on 'u'": lambda x, u, d, k: ca.if_else(ca.logic_and(k > 0, u > 0), x, u),
    "uses if_else on 'd'": lambda x, u, d, k: ca.if_else(ca.if_else(k > 0, d, 1) > 0, x, u),
    r"uses comparison \(le\) on 'x'": lambda x, u, d, k: (x >= k) * u,
    r"\(eq\) to test a number for equality.*> 0.5": lambda x, u, d, k: ca.if_else(k == 1, x, u),
    "if_else to test a number for equality, or for zero": lambda x, u, d, k: ca.if_else(k, x, u),
    "uses sign, which jumps": lambda x, u, d, k: ca.sign(k) * u,
}


@pytest.mark.parametrize("message", REFUSED)
def test_any_other_condition_is_refused(message):
    p = tg.Problem("tg", horizon=1)
    symbols = p.state("x", 0), p.input("u"), p.disturbance("d", bound=1), p.parameter("k", 1)
    p.set_next([REFUSED[message](*symbols)])
    with pytest.raises(tg.ProblemError, match=f"the dynamics of 'x'.*{message}"):
        freeze(p)


def test_what_both_branches_hold_stays_outside_the_gates():
    tape = enclosed(lambda a, b, p: ca.if_else(p < 0, 0.75 * a + b, a + b)).tape
    result = tape.nodes[tape.outputs[0]]
    assert result.weights == (Fraction(3, 4), 1, Fraction(1, 4))
    assert [tape.nodes[i].op for i in result.operands] == ["input", "input", "gate"]


def test_what_is_also_used_outside_a_branch_must_be_defined():
    tape = enclosed(lambda a, b, p: ca.if_else(p < 0, ca.log(a) * ca.sqrt(b), 0) + ca.log(a)).tape
    assert {tape.nodes[i].op for i in tape.conditional} & {"log", "sqrt"} == {"sqrt"}


@pytest.mark.parametrize("substeps", [1, 2])
def test_an_undefined_branch_that_is_not_taken_leaves_the_derivatives_finite(substeps):
    for function in derive(freeze(heater(0.0, 0.3, substeps=substeps))).functions:
        results = function.call(
            [ca.DM.ones(function.sparsity_in(i)) for i in range(function.n_in())]
        )
        assert all(result.is_regular() for result in results), function.name()


def plain(expression):
    p = tg.Problem("tg", horizon=1)
    x, u = p.state("x", 1), p.input("u")
    p.set_next([expression(x, u, p.parameter("k", 1), p.parameter("m", 1))])
    return p


def connectives(x, u, k, m):
    both, either = ca.logic_all(ca.vertcat(k < 1, m >= 2)), ca.logic_or(k > 3, m * k <= 1)
    return ca.if_else(both, ca.log(x), u) + ca.if_else(either != (k < m), 1, 2 * x) + (k < m) * u


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (heater(0.0, 0.3), {}),
        (heater(0.0, 0.3), {"tightening": "paper"}),
        (heater(0.0, 0.3, continuous=True), {}),
        (plain(connectives), {}),
    ],
)
def test_the_audit_accepts_branches(problem, options):
    assert faults_of(problem, files_of(problem, **options)) == ""


@pytest.mark.parametrize(
    "taped",
    [
        lambda x, u, k, m: ca.if_else(k < m, u, x),
        lambda x, u, k, m: ca.if_else(k <= m, x, u),
        lambda x, u, k, m: ca.if_else(ca.logic_and(k < m, k < 9), x, u),
    ],
    ids=["swapped", "not strict", "rarer"],
)
def test_the_audit_tells_branches_apart(taped):
    stated = plain(lambda x, u, k, m: ca.if_else(k < m, x, u))
    assert "does not compute the problem's expression" in faults_of(stated, files_of(plain(taped)))


@pytest.mark.parametrize(
    ("expression", "op"),
    [
        (lambda x, u, k, m: ca.if_else(k < m, ca.log(x), u) * ca.log(x), "log"),
        (lambda x, u, k, m: (k < m) * ca.log(x), "log"),
        (lambda x, u, k, m: ca.if_else(k < m, 1 / (k < m), u), "inv"),
    ],
    ids=["needed", "multiplied", "divided by a gate"],
)
def test_the_audit_refuses_a_step_that_is_wrongly_conditional(monkeypatch, expression, op):
    assert faults_of(plain(expression), files_of(plain(expression))) == ""
    wrong = property(lambda tape: {i for i, node in enumerate(tape.nodes) if node.op == op})
    monkeypatch.setattr(Tape, "conditional", wrong)
    found = faults_of(plain(expression), files_of(plain(expression)))
    assert re.search(r"instruction \d+ of the tape dynamics is conditional", found)
