"""Vectors, soft limits, limits on moves, and disturbances in constraints and costs."""

import json
import math
import pickle
import warnings

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from tubegen._cli import main


def puck():
    p = tg.Problem("puck", horizon=12, dt=0.25)
    r = p.state("r", [1, -1], lower=[-0.1, None], upper=2, unit="m")
    v = p.state("v", 0, size=2, measurement_error=[0, 1e-3])
    force = p.input("force", size=2, lower=-2, upper=[2, 3])
    wind = p.disturbance("wind", size=2, nominal=np.linspace([0, 0], [0.1, 0], 12), bound=0.05)
    p.set_ode(ca.vertcat(v, force + wind))
    p.constrain("pace", ca.vertcat(v[0] + v[1], v[0] - v[1]), lower=[-1, -1.5], upper=1)
    p.minimize(stage=ca.sumsqr(r - p.parameter("goal", [0, 0], size=2)) + 0.1 * ca.sumsqr(force))
    p.set_feedback(Q=1, R=1)
    return p


@pytest.mark.parametrize("make", [tg.build, tg.reference])
def test_setters_take_a_vectors_name_and_change_all_of_it_or_nothing(make):
    c = make(puck())
    assert [s.name for s in c.signature.states] == ["r_0", "r_1", "v_0", "v_1"]
    assert c.data.lower[1].tolist() == [-0.1, -math.inf, -math.inf, -math.inf, -2, -2, -1, -1.5]
    assert c.set_parameter("goal", [0.5, 0.25]) and c.set_limit("pace", upper=[0.9, 1.1])
    assert c.set_disturbance("wind", bound=np.linspace([0.01, 0.02], [0.05, 0.06], 12))
    assert c.set_limit("r_1", upper=1.5)
    data = c.data
    assert data.parameter[3].tolist() == [0.5, 0.25] and data.above[-1].tolist() == [0.05, 0.06]
    assert data.upper[2, [1, 6, 7]].tolist() == [1.5, 0.9, 1.1]
    with pytest.raises(ValueError, match="lower and upper of 'force_1'"):
        c.set_limit("force", upper=[1, -5])
    with pytest.raises(ValueError, match="one for each of the 2 elements"):
        c.set_parameter("goal", [1, 2, 3])
    np.testing.assert_array_equal(c.data.upper, data.upper)


def test_a_vector_that_single_precision_cannot_hold_changes_nothing():
    c = tg.build(puck(), precision="single")
    with pytest.raises(ValueError, match="single precision"):
        c.set_parameter("goal", [1, 1e39])
    assert not c.data.parameter.any() and c.guaranteed


def test_results_profiles_and_the_header_take_a_vectors_name(tmp_path):
    problem = puck().with_profile({"wind.bound": [0.01, 0.02], "goal": [0.2, 0.1]})
    flight = tg.simulate(problem, disturbance={"wind": [0.01, -0.02]})
    assert np.array_equal(flight["r"], flight.x[:, :2]) and np.array_equal(
        flight["force"], flight.u
    )
    assert flight["wind"][3].tolist() == [0.01, -0.02] and flight["pace"].shape == (13, 2)
    assert flight.margins["pace"].amount == min(flight.margins[f"pace_{i}"].amount for i in (0, 1))
    assert pickle.loads(pickle.dumps(flight.margins))["r"] == flight.margins["r"]
    with pytest.raises(KeyError):
        flight.margins["v"]
    margins = tg.campaign(problem, missions=3, workers=1, progress=False).margins
    assert np.array_equal(margins["r"], np.minimum(margins["r_0"], margins["r_1"]))
    header = tg.generate(problem, tmp_path) / "include" / "puck_config.h"
    assert "#define PUCK_X_v PUCK_X_v_0" in header.read_text()


def pushed(penalty):
    """One step at a time, x minimises (x - 2)^2 + penalty (x - 1)^2."""
    p = tg.Problem("pushed", horizon=6)
    x, u = p.state("x", 0, upper=1, penalty=penalty, unit="m"), p.input("u", lower=-9, upper=9)
    p.set_next(x + u + p.disturbance("d", bound=0.1))
    p.constrain("wall", x, upper=1.9)
    p.minimize(stage=(x - 2) ** 2, terminal=(x - 2) ** 2)
    p.set_feedback(Q=1, R=0.1)
    return p


@pytest.mark.parametrize(
    "make", [tg.build, lambda p: tg.build(p, precision="single"), tg.reference]
)
def test_a_soft_limit_is_traded_against_the_cost_and_is_outside_the_guarantee(make):
    c = make(pushed(3))
    assert c.plan.x[1:, 0] == pytest.approx(1.25, abs=2e-3)
    assert c.plan.cost == pytest.approx(4 + 6 * 0.75, rel=1e-4)
    flight = tg.simulate(pushed(3), c, disturbance="none")
    assert flight.cost == pytest.approx(8.5, rel=1e-3) and flight.guaranteed.all()
    assert not flight.violations and list(flight.margins) == ["u", "wall"]
    assert flight.soft_margins["x"].amount == pytest.approx(-0.25, abs=5e-3)
    assert c.set_limit("x", upper=0) and c.step([0]).u[0] == pytest.approx(0.5, abs=5e-3)


@pytest.mark.slow
def test_a_soft_limit_is_marked_in_every_result(tmp_path, capsys):
    source = tmp_path / "pushed.py"
    source.write_text("from description.test_natural import pushed\nproblem = pushed(3)\n")
    few = ["--missions", "4", "--workers", "1"]
    assert main(["run", str(source), "--csv", str(tmp_path / "flight.csv")]) == 0
    assert main(["verify", str(source), *few, "--json", str(tmp_path / "checks.json")]) == 0
    assert main(["report", str(source), *few, "-o", str(tmp_path / "report.html")]) == 0
    printed = capsys.readouterr().out
    assert "x (soft)" in printed and "Soft limits are not guaranteed" in printed
    assert "x (soft limit) [m]" in (tmp_path / "flight.csv").read_text()
    assert json.loads((tmp_path / "checks.json").read_text())["settings"]["soft limits"] == ["x"]
    assert "soft limit (penalty 3)" in (tmp_path / "report.html").read_text()
    campaign = tg.campaign(pushed(3), missions=3, workers=1, progress=False)
    assert not campaign.broken and (campaign.soft_margins["x"] < 0).all()
    assert tg.simulate(pushed(3), tg.nominal(pushed(3)), disturbance="none").cost == pytest.approx(
        8.5
    )


def slewed():
    p = tg.Problem("slewed", horizon=20)
    x, u = p.state("x", 0, lower=-5, upper=5), p.input("u", lower=-2, upper=2, initial=-0.3)
    d = p.disturbance("d", nominal=0.1, bound=0.02)
    p.set_next(0.9 * x + u + d)
    p.constrain("slew", p.delta(u), lower=-0.2, upper=0.2)
    p.constrain("spray", x + 10 * d, upper=4)
    p.minimize(stage=(x - 40 * d) ** 2, terminal=(x - 40 * d) ** 2)
    p.set_feedback(Q=1, R=10)
    return p


@pytest.mark.parametrize("mode", ["optimize", "fallback", "improve", "alternate"])
def test_a_rate_limit_and_a_disturbed_constraint_hold_and_are_reached(mode):
    for pattern in "vertex", "upper", "lower", "square":
        flight = tg.simulate(slewed(), disturbance=pattern, mode=mode)
        moves = np.diff(flight["u"], prepend=-0.3)
        assert flight.guaranteed.all() and 0.199 < np.abs(moves).max() <= 0.2
        assert flight["slew"][:-1] == pytest.approx(moves)
        assert 3 < (flight["x"][:-1] + 10 * flight["d"]).max() <= 4


def test_a_moves_set_is_that_of_the_difference_and_survives_a_change_in_flight():
    c = tg.build(slewed())
    assert tg.verify(slewed(), c, missions=8, workers=1, progress=False)
    plan = c.plan
    assert np.ptp([plan.h_lower[15, 0], plan.h_upper[15, 0]]) < np.ptp(
        [plan.u_lower[15], plan.u_upper[15]]
    )
    for _ in range(3):
        c.step(c.plan.x[c.step_index - c.plan.start])
    before = c.plan
    assert c.set_limit("x", upper=7, commit=False)
    assert c.set_limit("x", upper=6, commit=False) is False and c.commit(budget=0)
    np.testing.assert_array_equal(c.plan.h_upper, before.h_upper)


@pytest.mark.parametrize("make", [tg.build, tg.reference])
def test_a_move_is_not_judged_against_an_input_that_is_unknown(make):
    c = make(slewed())
    first = c.plan
    for k in range(3):
        c.act(first.x[k])
    for start in 0, 2, 3:
        assert c.certify(first.x[start], first.u[start:], start=start).plan.start == start
    for start in 1, 4:
        with pytest.raises(ValueError, match="limit on a move"):
            c.certify(first.x[start], first.u[start:], start=start)


def test_a_disturbance_in_a_cost_is_its_forecast():
    c = tg.build(slewed())
    assert c.set_disturbance("d", nominal=0.05)
    assert tg.simulate(slewed(), c, disturbance="none")["x"][-1] == pytest.approx(2, abs=0.01)


def test_a_second_minimize_warns_only_if_it_drops_a_term():
    p = tg.Problem("twice", horizon=2)
    x, u = p.state("x", 0), p.input("u")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        p.minimize(stage=x**2)
        p.minimize(stage=2 * x**2 + u**2)
    with pytest.warns(UserWarning, match="drops the stage cost"):
        p.minimize(terminal=x**2)
    with pytest.warns(UserWarning, match="drops the terminal cost"):
        p.minimize(stage=x**2)


def test_other_expressions_convert_as_casadi_has_it():
    p = tg.Problem("guarded", horizon=2)
    x = p.state("x", 0)
    assert float(x - x + 2) == 2 and math.isnan(float(ca.SX.sym("x")))


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("step,goal\n-,-\n0,1\n1,2\n", [1, 2, 2]),
        ("goal\n\u2014\n1\n2\n3\n", [1, 2, 3]),
        ("goal\n-\n1\n2\n", None),  # the dash may be a missing first value
    ],
)
def test_a_row_of_dashes_is_a_row_of_units_where_it_cannot_be_values(text, outcome, tmp_path):
    p = tg.Problem("oven", horizon=2)
    p.parameter("goal", 0, unit="K")
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    if outcome is None:
        with pytest.raises(tg.ProblemError, match="row 2"):
            tg.read_profile(tmp_path / "a.csv", p)
    else:
        assert tg.read_profile(tmp_path / "a.csv", p)["goal.value"].tolist() == outcome
