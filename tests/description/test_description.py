"""What a description means, and how a faulty one is refused. Nothing here needs a compiler."""

import itertools
import math
from fractions import Fraction

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

import tubegen as tg
from tubegen._description.sizes import LARGEST
from tubegen._symbolic.freeze import freeze


class Base:
    def __init__(self):
        self.p = p = tg.Problem("base", horizon=5, dt=0.1)
        self.x = p.state("x", 0.5, lower=-1, upper=1)
        self.u = p.input("u", lower=-1, upper=1)
        self.d = p.disturbance("d", bound=0.1)
        p.set_ode(self.u + self.d)
        p.set_feedback(Q=1, R=1)


def successor(problem, x, u=0.0, d=0.0):
    return float(freeze(problem).f(x, u, d, []))


def opaque(kind, x):
    s, q = ca.SX.sym("s"), ca.SX.sym("q")
    if kind == "interpolant":
        return ca.interpolant("lookup", "linear", [[0, 1, 2]], [0, 1, 4])(x)
    if kind == "integrator":
        return ca.integrator("flow", "rk", {"x": s, "ode": -s}, 0, 1)(x0=x)["xf"]
    if kind == "rootfinder":
        return ca.rootfinder("root", "newton", {"x": s, "p": q, "g": s**3 + s - q})(0, x)
    m = ca.MX.sym("m")
    return ca.Function("wrapper", [m], [2 * opaque("interpolant", m)])(x)


FAULTY_CALLS = [
    (lambda b: tg.Problem("a", horizon=0), "horizon"),
    (lambda b: tg.Problem("a", horizon=2.5), "horizon"),
    (lambda b: tg.Problem("a", 5, dt=0), "dt"),
    (lambda b: tg.Problem("a", 5, dt=math.nan), "dt holds NaN"),
    (lambda b: b.p.state("x", 0), "state name 'x' is already in use"),
    (lambda b: b.p.parameter("u", 0), "parameter name 'u' is already in use"),
    (lambda b: b.p.constrain("d", b.x, upper=1), "constraint name 'd' is already in use"),
    (lambda b: b.p.state("y", math.nan), "initial of state 'y' holds NaN"),
    (lambda b: b.p.state("y", math.inf), "initial of state 'y' must be finite"),
    (lambda b: b.p.state("y", [[0, 1], [2, 3]]), "initial of state 'y_0' must be one number"),
    (lambda b: b.p.state("y", "0"), "initial of state 'y' must be real numbers"),
    (lambda b: b.p.state("y", 1j), "initial of state 'y' must be real numbers"),
    (lambda b: b.p.state("y", 0, measurement_error=-1), "measurement_error of state 'y'"),
    (lambda b: b.p.state("y", 0, unit=3), "unit of state 'y'"),
    (lambda b: b.p.state("y", 0, lower=2, upper=1), "state 'y'.* lower 2.0 and upper 1.0$"),
    (lambda b: b.p.state("y", 0, lower=math.inf), "state 'y'.* lower inf"),
    (lambda b: b.p.state("y", 0, upper=[1, 2]), "upper of state 'y'.* 5 or 6 values"),
    (lambda b: b.p.state("y", 0, upper=[1, None, 1, 1, 1]), "upper of state 'y'"),
    (lambda b: b.p.state("y", 0, upper=np.ma.masked_equal(range(5), 2)), "state 'y' has masked"),
    (lambda b: b.p.state("y", 0, upper=b.x), "upper of state 'y' must be numbers"),
    (lambda b: b.p.input("v", lower=[0, 0, 3, 0, 0], upper=1), "input 'v'.* at step 2"),
    (lambda b: b.p.input("v", upper=np.ones(6)), "upper of input 'v'.* 5 values"),
    (lambda b: b.p.input("v", guess=math.nan), "guess of input 'v'"),
    (lambda b: b.p.disturbance("w"), "disturbance 'w' needs a bound"),
    (lambda b: b.p.disturbance("w", below=1), "disturbance 'w' needs a bound"),
    (lambda b: b.p.disturbance("w", bound=1, above=1), "disturbance 'w' takes either"),
    (lambda b: b.p.disturbance("w", below=-1, above=1), "below of disturbance 'w'.* negative"),
    (lambda b: b.p.disturbance("w", bound=math.inf), "bound of disturbance 'w' must be finite"),
    (lambda b: b.p.parameter("g", np.ones((5, 2))), "value of parameter 'g'"),
    (lambda b: b.p.set_ode([b.x, b.u]), "dynamics .* must have 1 element"),
    (lambda b: b.p.set_ode(b.u, method="midpoint"), "unknown method 'midpoint'"),
    (lambda b: b.p.set_ode(b.u, substeps=0), "substeps"),
    (lambda b: b.p.set_next(ca.SX.sym("ghost")), "stray symbol 'ghost'"),
    (lambda b: b.p.set_next(Base().x), "stray symbol 'x'"),
    (lambda b: b.p.set_next(ca.MX.sym("m")), "wrap it in a casadi.Function"),
    (lambda b: b.p.set_next("x + u"), "must be a casadi.SX expression"),
    (lambda b: tg.Problem("a", 5).set_ode(0), "set_ode needs the problem's dt"),
    (lambda b: b.p.constrain("c", b.x <= 1), "constraint 'c' needs a limit"),
    (lambda b: b.p.constrain("c", 3, upper=4), "constraint 'c' depends on no state"),
    (lambda b: b.p.constrain("c", ca.repmat(b.x, 2, 2), upper=1), "constraint 'c' must"),
    (lambda b: b.p.constrain("c", b.d + b.x, upper=1, at="terminal"), "'c' cannot use the dist"),
    (lambda b: b.p.constrain("c", b.x, upper=1, penalty=0), "penalty of constraint 'c' must be"),
    (lambda b: b.p.constrain("c", [b.x, 1], upper=1), "'c_1' depends on no state"),
    (lambda b: b.p.state("y", [0, 1], upper=[1, 2, 3]), "upper of state 'y'.* the 2 elements"),
    (lambda b: b.p.state("y", [0, 1], lower=[0, 3], upper=2), "state 'y_1': no value lies"),
    (lambda b: b.p.input("v", size=2, unit=["m"]), "unit of input 'v' must have 2 elements"),
    (lambda b: b.p.input("v", size=0), "size of input 'v' must be a positive"),
    (lambda b: b.p.input("x", size=2), "input name 'x' is already in use"),
    (lambda b: b.p.set_ode(b.u, method="radau"), "'rk4' or 'exponential'"),
    (lambda b: b.p.set_next(math.sin(b.x)), "'x' cannot become a number.* math module"),
    (lambda b: b.p.set_next(ca.fmin(math.sqrt(2 * b.x), 1)), "'x' cannot become a number"),
    (lambda b: tg.table(b.x, [0, 1], [1, 2], method="spline"), "'linear' or 'cubic'"),
    (lambda b: tg.table([b.x] * 4, [[0, 1]] * 4, np.ones((2,) * 4)), "or three grids"),
    (lambda b: b.p.constrain("c", b.u, upper=1, at="terminal"), "'c' cannot use the input 'u'"),
    (lambda b: b.p.set_next(b.p.delta(b.u)), "dynamics .* cannot use the input move"),
    (lambda b: b.p.constrain("c", b.x, upper=1, at="end"), "constraint 'c': unknown at='end'"),
    (lambda b: b.p.minimize(b.x**2, terminal=b.u), "terminal cost cannot use the input 'u'"),
    (lambda b: b.p.delta(b.x), "delta takes inputs .* not x"),
    (lambda b: b.p.set_feedback(Q=1, R=0), "R must be positive definite"),
    (lambda b: b.p.set_feedback(Q=-1, R=1), "Q must be positive semidefinite"),
    (lambda b: b.p.set_feedback(Q=1, R=1, Qf=[1, 1]), "Qf must be a diagonal of 1"),
    (lambda b: b.p.with_profile({"wind": 1}), "unknown name 'wind'"),
    (lambda b: b.p.with_profile({"x": 1}), "'x.lower' or 'x.upper'"),
    (lambda b: b.p.with_profile({"x.lower": 2}), "state 'x'.* lower 2.0"),
    (lambda b: b.p.with_profile({"d.bound": 1, "d.above": 2}), "above of 'd' twice"),
    (lambda b: b.p.with_profile("mission.csv"), "read_profile"),
    (lambda b: tg.table(b.x, [0, 0, 1], [1, 2, 3]), "strictly increasing"),
    (lambda b: tg.table(b.x, [0, 1], [1, 2, 3]), "3 values along it"),
    (lambda b: tg.table(b.x, [0, 1], [1, math.nan]), "table's values holds NaN"),
    (lambda b: tg.table(b.x, [0, 1e-320], [0, 1]), "too steep"),
    (lambda b: tg.table(b.x, ([0, 1], [0, 1]), np.eye(2)), "argument must have 2 element"),
    (lambda b: tg.examples.load("rocket"), "unknown example 'rocket'; there are ftms"),
]


@pytest.mark.parametrize(("call", "message"), FAULTY_CALLS, ids=[m for _, m in FAULTY_CALLS])
def test_a_faulty_call_names_its_item_and_leaves_the_problem(call, message):
    b = Base()
    before = freeze(b.p)
    with pytest.raises(tg.ProblemError, match=message):
        call(b)
    after = freeze(b.p)
    assert after.signature == before.signature
    for function in ("f", "stage_cost"):
        assert getattr(after, function).serialize() == getattr(before, function).serialize()


UNUSABLE = [
    (lambda b: b.p.state("late", 0), "state 'late' was added after the dynamics"),
    (lambda b: b.p.input("late"), "call set_feedback after"),
    (lambda b: b.p.set_next(ca.if_else(b.x > 0, b.x, b.u)), "'x' uses if_else.* fmin, fmax"),
    (lambda b: b.p.set_next(ca.sign(b.x)), "'x' uses sign.* tanh"),
    (lambda b: b.p.set_next(ca.floor(b.u)), "'x' uses floor.* bounded disturbance"),
    (lambda b: b.p.set_next(ca.ceil(b.u)), "'x' uses ceil"),
    (lambda b: b.p.set_next(ca.fmod(b.x, 6)), "'x' uses fmod.* unwrapped"),
    (lambda b: b.p.constrain("c", (b.x > 0) * b.u, upper=1), "'c' uses comparison"),
    (lambda b: b.p.set_next(opaque("interpolant", b.x)), "'lookup'.* tg.table"),
    (lambda b: b.p.set_next(opaque("nested", b.x)), "'lookup'.* tg.table"),
    (lambda b: b.p.set_next(opaque("integrator", b.x)), "'flow'.* set_ode"),
    (lambda b: b.p.set_next(opaque("rootfinder", b.x)), "'root'.* explicit formula"),
    (lambda b: b.p.minimize(opaque("interpolant", b.x)), "stage cost .*'lookup'"),
    (lambda b: b.p.set_next(b.x + math.sin(ca.SX.sym("foreign"))), "math module"),
]


@pytest.mark.parametrize(("edit", "message"), UNUSABLE, ids=[m for _, m in UNUSABLE])
def test_an_unusable_problem_is_refused_before_anything_is_written(
    edit, message, tmp_path, monkeypatch
):
    monkeypatch.setenv("TUBEGEN_CACHE", str(tmp_path / "cache"))
    b = Base()
    edit(b)
    for use in (lambda p: tg.generate(p, tmp_path / "out"), tg.build, tg.reference):
        with pytest.raises(tg.ProblemError, match=message):
            use(b.p)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("option", ["precision", "tightening", "parts"])
def test_an_unknown_option_is_refused(option, tmp_path):
    with pytest.raises(tg.ProblemError, match=f"unknown {option} 'best'; use"):
        tg.generate(Base().p, tmp_path / "out", **{option: "best"})
    assert not any(tmp_path.iterdir())


def test_an_incomplete_problem_is_refused():
    p = tg.Problem("empty", horizon=3)
    p.state("x", 0)
    with pytest.raises(tg.ProblemError, match="one state and one input"):
        tg.build(p)
    p.input("u")
    with pytest.raises(tg.ProblemError, match="no dynamics"):
        tg.build(p)


def test_weights_are_judged_as_matrices_whatever_their_units():
    b = Base()
    b.p.input("v")
    b.p.set_feedback(Q=0, R=[1e-20, 1e20])
    for R, message in (([[1, 2], [2, 1]], "positive definite"), ([[1, 0.5], [0, 1]], "symmetric")):
        with pytest.raises(tg.ProblemError, match=f"R must be {message}"):
            b.p.set_feedback(Q=1, R=R)


@pytest.mark.parametrize("kind", ["state", "input", "disturbance", "parameter", "constraint"])
def test_items_are_taken_up_to_the_size_limit(kind):
    b = Base()
    add = {
        "state": lambda name: b.p.state(name, 0),
        "input": b.p.input,
        "disturbance": lambda name: b.p.disturbance(name, bound=1),
        "parameter": lambda name: b.p.parameter(name, 1),
        "constraint": lambda name: b.p.constrain(name, b.x, upper=1),
    }[kind]
    most = LARGEST[f"{kind}s"]
    for i in range(most - (kind not in ("parameter", "constraint"))):
        add(f"item{i}")
    with pytest.raises(tg.ProblemError, match=f"too many {kind}s: {most + 1}, and the limit is"):
        add("extra")


def test_sizes_that_could_not_be_stored_are_refused_before_they_are_made():
    b = Base()
    with pytest.raises(tg.ProblemError, match="too many steps"):
        tg.Problem("long_one", horizon=10**15)
    with pytest.raises(tg.ProblemError, match="too many substeps"):
        b.p.set_ode(b.u, substeps=10**15)
    with pytest.raises(tg.ProblemError, match="too many table values"):
        tg.table(b.x, np.arange(5000), np.arange(5000))
    b.p.set_ode(sum(ca.sin(i * b.x) for i in range(5000)), substeps=1000)  # 10**8 if unrolled
    with pytest.raises(tg.ProblemError, match="too many operations in the model"):
        tg.build(b.p)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_substeps_converge_at_the_order_of_the_method(method, order):
    b, errors = Base(), []
    for substeps in (16, 32):  # from 2, the solution of dx/dt = -5 x**2 is 1 after 0.1 s
        b.p.set_ode(-5 * (b.u + b.d) * b.x**2, method=method, substeps=substeps)
        errors.append(abs(successor(b.p, 2, 0.75, 0.25) - 1))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.25)


def test_one_step_of_each_method_is_its_polynomial():
    b, z = Base(), -0.7
    for method, terms in (("euler", 2), ("rk4", 5)):
        b.p.set_ode(-7 * b.x, method=method)
        series = sum(z**i / math.factorial(i) for i in range(terms))
        assert successor(b.p, 1.0) == pytest.approx(series, rel=1e-14)


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_an_existing_function_can_be_called_on_the_symbols(kind):
    z = kind.sym("z", 2)
    inner = ca.Function("inner", [z], [ca.sin(z[0]) * z[1]])
    outer = ca.Function("outer", [z], [inner(z) + ca.mtimes(z.T, z)])
    b = Base()
    b.p.set_next(outer(ca.vertcat(b.x, b.u)))
    assert successor(b.p, 0.3, 2.0) == pytest.approx(2 * math.sin(0.3) + 4.09)


def test_input_moves_start_from_the_initial_input():
    p = tg.Problem("moves", horizon=3)
    x, u, v = p.state("x", 0), p.input("u", initial=2), p.input("v", initial=-1)
    p.set_next(x)
    p.minimize(stage=ca.sumsqr(p.delta([u, v])), terminal=100 + x)
    model = freeze(p)
    inputs = np.array([[3.0, -1], [3, 1], [0, 1]])
    assert model.cost(np.zeros((4, 1)), inputs, model.previous_input, model.data) == 1 + 4 + 9 + 100


@pytest.mark.parametrize(
    "upper",
    [range(1, 6), [1, 2, 3, 4, 5, 5], ca.DM(range(1, 6)), ca.DM(range(1, 6)).T, np.c_[1:6]],
)
def test_a_limit_may_vary_by_step_and_its_last_value_holds_at_the_end(upper):
    b = Base()
    b.p.constrain("c", 2 * b.x, lower=Fraction(-1, 4), upper=upper)
    data = freeze(b.p).data
    assert data.upper[:, 2].tolist() == [1, 2, 3, 4, 5, 5]
    assert set(data.lower[:, 2]) == {-0.25}


def test_each_kind_of_limit_applies_at_its_own_steps():
    b = Base()
    b.p.constrain("mixed", b.x + b.u, upper=1)
    b.p.constrain("arrive", b.x, upper=0, at="terminal")
    steps = [np.flatnonzero(column).tolist() for column in freeze(b.p).enforced().T]
    assert steps == [[1, 2, 3, 4, 5], [0, 1, 2, 3, 4], [0, 1, 2, 3, 4], [5]]


def test_the_problem_keeps_its_own_copy_of_an_array():
    b, forecast = Base(), np.ones(5)
    b.p.disturbance("w", nominal=forecast, bound=1)
    forecast[:] = 7
    assert set(freeze(b.p).data.nominal[:, 1]) == {1}


@st.composite
def tables(draw):
    knots = st.lists(st.integers(-400, 400), min_size=2, max_size=7, unique=True)
    grids = [np.sort(draw(knots)) / 10 for _ in range(draw(st.sampled_from([1, 2])))]
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    return grids, rng.uniform(-5, 5, [len(grid) for grid in grids]), rng


@given(tables())
def test_a_table_interpolates_like_scipy_and_holds_its_edges(case):
    grids, heights, rng = case
    z = ca.SX.sym("z", len(grids))
    lookup = ca.Function(
        "lookup", [z], [tg.table(z, grids if z.numel() > 1 else grids[0], heights)]
    )
    points = np.vstack([list(itertools.product(*grids)), rng.uniform(-60, 60, (30, len(grids)))])
    inside = np.clip(points, [grid[0] for grid in grids], [grid[-1] for grid in grids])
    expected = RegularGridInterpolator(grids, heights)(inside)
    np.testing.assert_allclose(lookup.map(len(points))(points.T).full()[0], expected, atol=1e-7)


def test_a_table_takes_casadi_vectors():
    assert float(ca.evalf(tg.table(0.5, ca.DM([0, 2]), ca.DM([1, 5])))) == 2
