"""Tables, stages, stiff plants and costs that are not convex, and what is said when they fail."""

import copy
import ctypes
import pickle
import re
import subprocess
import sys
import time
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy import integrate, interpolate, linalg

import tubegen as tg
from helpers.exact import look_up
from plants.published import kite, polymer
from plants.searching import stirred
from tubegen._audit.witness import WITNESS
from tubegen._description.items import Weights
from tubegen._design import progress
from tubegen._design.tube_slopes import LinearClosedLoop, linearised
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._symbolic.derivatives import derive
from tubegen._symbolic.freeze import freeze


def bumped(bump):
    p = tg.Problem("far", horizon=20, dt=0.1)
    x, u = p.state("x", 0.0, lower=-1, upper=1), p.input("u", lower=-5, upper=5)
    p.set_ode([x**2 - x + u + p.disturbance("w", bound=0.3) + bump(x)])
    p.minimize(stage=x**2 + u**2)
    p.set_feedback(Q=1, R=1)
    return p


def last_width(problem):
    plan = tg.build(problem).plan
    return plan.x_upper[-1, 0] - plan.x_lower[-1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("first", [10, -20])
def test_a_table_that_is_zero_where_the_state_goes_changes_nothing(first):
    far = bumped(lambda x: tg.table(x, first + np.arange(21) / 16, [0, 4] * 10 + [0]))
    assert last_width(far) == pytest.approx(last_width(bumped(lambda x: 0)), rel=1e-9)


@pytest.mark.slow
def test_a_fine_table_is_one_operation_and_as_tight_as_its_function():
    grid = np.linspace(-3, 3, 2001)
    problem = bumped(lambda x: tg.table(x, grid, 0.5 * np.sin(grid), method="cubic"))
    assert len(freeze(problem).enclosed_rate.tape.nodes) < 10
    assert last_width(problem) == pytest.approx(
        last_width(bumped(lambda x: ca.sin(x) / 2)), rel=0.01
    )


GRIDS = np.array([-1, -0.2, 0.1, 0.5, 1]), np.array([-1.0, 0, 2]), np.array([-2, -1, 0.3, 2])
BLOCK = np.random.default_rng(0).uniform(-0.1, 0.1, (5, 3, 4))


def tabled(method):
    p = tg.Problem("tabled", horizon=8, dt=0.2)
    x = p.state("x", [0.3, -0.4], lower=-2, upper=2)
    u, d = p.input("u", lower=-1.5, upper=1.5), p.disturbance("d", bound=0.05)
    lift = tg.table((x[0], x[1], u), GRIDS, BLOCK, method=method)
    p.set_ode([x[1] + lift * x[0], u + d - ca.sin(x[0])], substeps=3)
    p.minimize(
        stage=ca.sumsqr(x) + p.delta(u) ** 2 + tg.table(u, [-2, 0, 2], [1, 0, 1], method="cubic")
    )
    p.set_feedback(Q=1, R=1)
    return p


@pytest.mark.slow
@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_a_table_of_three_dimensions_is_scipys_and_is_certified(method):
    model = freeze(tabled(method))
    table = next(table for table in model.tables if len(table.grids) == 3)
    for point in np.random.default_rng(1).uniform(-2.2, 2.2, (30, 3)):
        expected = BLOCK
        for grid, x in zip(GRIDS, point, strict=True):
            k = min(3, len(grid) - 1) if method == "cubic" else 1
            expected = interpolate.make_interp_spline(grid, expected, k)(np.clip(x, *grid[[0, -1]]))
        assert float(table.function(point)) == pytest.approx(expected, abs=1e-14)
        assert look_up(table, point, float) == pytest.approx(expected, abs=1e-14)
    assert tg.verify(tabled(method), missions=8, workers=1, progress=False)


def test_a_table_may_have_constant_arguments():
    grid = np.linspace(-2, 2, 6)
    values = np.einsum("i,j,k->ijk", np.cos(grid), np.exp(grid / 2), 1 + grid / 3) / 5
    p = tg.Problem("sliced", horizon=8)
    x, u = p.state("x", 0.5, lower=-1, upper=1), p.input("u", lower=-2, upper=2)
    d = p.disturbance("d", bound=0.01)
    slices = [tg.table(at, (grid,) * 3, values) for at in [(0.7, 0.3, x), (x, 0.7, u), (d, u, x)]]
    p.set_next(x + 0.2 * (u + d + slices[0] + slices[1]))
    p.constrain("sum", x + slices[2], upper=2)
    p.minimize(stage=x**2 + u**2 + slices[0])
    p.set_feedback(Q=1, R=1)
    plan = tg.build(p).plan
    same = tg.reference(p).plan
    np.testing.assert_allclose(plan.x, same.x, atol=2e-3)
    np.testing.assert_allclose(plan.K, same.K, atol=2e-3)


def test_a_pickled_reference_takes_its_tables_to_another_process():
    script = "import pickle, sys; assert pickle.load(sys.stdin.buffer).step([0.3, -0.4]).guaranteed"
    subprocess.run(
        [sys.executable, "-c", script],
        input=pickle.dumps(tg.reference(tabled("cubic"))),
        check=True,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [tabled("cubic"), stirred("rk4", 1), stirred("exponential", 3)],
    ids=["table", "rk4", "exp"],
)
def test_the_loop_over_stages_gives_casadis_derivatives_of_the_whole_step(problem):
    model, rng = freeze(problem), np.random.default_rng(0)
    x, u, d, p = model.symbols()
    previous, costate = ca.SX.sym("previous"), rng.uniform(-1, 1, model.nx)
    t, f = ca.vertcat(x, previous, u), model.f(x, u, d, p)
    lagrangian = model.stage_cost(x, u, previous, p, d) + ca.dot(costate, f)
    slopes = [ca.jacobian(ca.vertcat(f, u), t), ca.tril(ca.densify(ca.hessian(lagrangian, t)[0]))]
    given = [rng.uniform(-0.5, 0.5, n) for n in (model.nx, 1, 1, model.nd, 0)]
    wanted = ca.Function("wanted", [x, u, previous, d, p], slopes)(*given)

    library = ctypes.CDLL(str(tg.build(problem).directory / f"{model.name}_python.so"))
    results, derivatives = np.zeros((5, 64)), derive(model)
    arrays = [*given, costate, np.zeros(8), *results]
    getattr(library, f"{model.name}_model_expand_stage")(*(a.ctypes for a in arrays))
    for name, nonzeros, matrix in zip(
        ("transition", "hessian"), results[[0, 3]], wanted, strict=True
    ):
        found, places = np.zeros(matrix.shape), derivatives.patterns[name]
        fixed = derivatives.fixed_transition if name == "transition" else []
        found[tuple(np.transpose(places))] = [*nonzeros[: len(places) - len(fixed)], *fixed]
        np.testing.assert_allclose(found, matrix.full(), atol=1e-12)


@pytest.mark.parametrize("substeps", [(2, 4), (5, 200)])
def test_the_code_does_not_grow_with_the_substeps(substeps):
    """From five on, it has one more file, which pools their remainders."""
    projects = (Sources(freeze(stirred("rk4", n)), Options()).structure for n in substeps)
    sizes = [
        sum(len(text) for path, text in files.items() if path != WITNESS) for files in projects
    ]
    assert abs(sizes[1] - sizes[0]) < 200


def test_the_exponential_method_is_exact_for_a_linear_plant():
    A, B = np.array([[-4e4, 3e4], [1.0, -1.5]]), np.array([[2e4], [0.0]])
    p = tg.Problem("stiff", horizon=10, dt=0.5)
    x, u = p.state("x", [1, 0.5], lower=-2, upper=2), p.input("u", lower=-1, upper=1)
    p.set_ode(ca.DM(A) @ x + ca.DM(B) * (u + p.disturbance("d", bound=0.1)), method="exponential")
    p.minimize(stage=ca.sumsqr(x) + u**2)
    flight = tg.simulate(p, disturbance="vertex")
    step = linalg.expm(0.5 * np.block([[A, B], [np.zeros((1, 3))]]))[:2]
    exact = np.hstack([flight.x[:-1], flight.u + flight.d]) @ step.T
    np.testing.assert_allclose(flight.x[1:], exact, atol=1e-11)
    assert flight.guaranteed.all() and not flight.violations


def test_the_exponential_method_has_order_four_and_follows_a_stiff_reactor():
    def error(problem, u):
        model = freeze(problem)
        given = u, model.data.nominal[0] + model.data.above[0], model.data.parameter[0]
        true = integrate.solve_ivp(
            lambda _, x: model.scheme.rate(x, *given).full().ravel(),
            (0, problem.dt), model.x0, "Radau", rtol=1e-12, atol=1e-13,
        ).y[:, -1]  # fmt: skip
        return (
            np.abs(model.f(model.x0, *given).full().ravel() - true) / model.scales[: model.nx]
        ).max()

    coarse, fine = (error(stirred("exponential", n), 1.0) for n in (4, 8))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.4)
    assert error(polymer(), [2e4, 350, 350]) < 2e-3


@pytest.mark.slow
def test_drag_from_rest_builds_and_flies():
    p = tg.Problem("drag", 20, 0.1)
    v, u = p.state("v", [0, 0], lower=-3, upper=3), p.input("u", size=2, lower=-2, upper=2)
    p.set_ode(u + ca.vertcat(p.disturbance("wind", bound=0.05), 0) - 0.1 * ca.norm_2(v) * v)
    p.minimize(stage=ca.sumsqr(v - 1) + 0.01 * ca.sumsqr(u))
    for precision in "double", "single":
        flight = tg.simulate(p, tg.build(p, precision=precision), disturbance="vertex")
        assert flight.fallbacks == 0 and flight["v"][-1] == pytest.approx([1, 1], abs=0.05)


@pytest.mark.slow
def test_no_new_plan_costs_more_than_the_stored_law_would():
    problem = kite()
    c, model, rng = tg.build(problem), freeze(problem), np.random.default_rng(0)
    never, always = (
        tg.simulate(problem, c, disturbance="none", mode=m) for m in ("fallback", "optimize")
    )
    assert always.cost <= never.cost
    x, data = model.x0, model.data
    for k in range(model.horizon):
        law, states, inputs = copy.deepcopy(c), [x], []
        for i in range(k, model.horizon):
            inputs.append(law.act(states[-1]).u)
            states.append(model.f(states[-1], inputs[-1], data.nominal[i], []).full().ravel())
        step = c.step(x)
        if step.status == tg.Status.OPTIMIZED:
            assert (
                c.plan.cost
                <= model.cost(np.array(states), np.array(inputs), step.u, data, k) + 1e-9
            )
        x = (
            model.f(x, step.u, data.nominal[k] + rng.uniform(-1, 1, 4) * data.above[k], [])
            .full()
            .ravel()
        )


def test_the_nominal_baseline_converges_on_a_cost_that_is_not_convex():
    assert tg.nominal(kite())(0, freeze(kite()).x0).status == tg.Status.OPTIMIZED


def failure(rates, initial=1.0, constraint=None, **options):
    p = tg.Problem("failing", horizon=5, dt=1.0)
    x, y = p.state("x", initial, lower=-5, upper=5), p.state("y", 0.0, lower=-50, upper=50)
    u, d = p.input("u", lower=-0.01, upper=0.01), p.disturbance("d", bound=0.3)
    p.set_ode(rates(x, y, u, d), **options)
    if constraint:
        p.constrain("c", constraint[0](x, y), **constraint[1])
    p.minimize(stage=u**2)
    p.set_feedback(Q=1, R=1e9)  # so that the input's own limits are not what fails
    with pytest.raises(tg.NoValidPlan) as caught:
        tg.build(p)
    return caught.value.diagnosis.cause, str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_an_edge_is_named_with_its_operation_and_item(method):
    _, said = failure(lambda x, y, u, d: [u + d, ca.sqrt(x)], method=method)
    assert re.search(r"in the dynamics of 'y', at step \d, the operand of sqrt reaches 0", said)
    _, said = failure(
        lambda x, y, u, d: [u + d, 0],
        constraint=(lambda x, y: 1 / x, {"upper": 1e3}),
        method=method,
    )
    assert re.search(r"in constraint 'c', at step 4, the operand of a division reaches 0", said)


def test_stiffness_is_named_with_what_would_do():
    cause, said = failure(lambda x, y, u, d: [u + d - 100 * x, x])
    assert cause == "stiffness" and "method='exponential'), or at least substeps=36" in said


def test_a_miss_by_rounding_is_named():
    cause, said = failure(lambda x, y, u, d: [u + d, 0], constraint=(lambda x, y: y, {"lower": 0}))
    assert cause == "rounding" and "'c' is missed at step" in said and "e-1" not in said


def test_the_derivative_of_the_sets_in_the_weights_is_that_of_the_loops_variances():
    model = replace(freeze(stirred()), measurement_error=np.zeros(3))
    plan, rng = tg.build(stirred()).plan, np.random.default_rng(0)
    stages, elasticity = linearised(model, plan.x, plan.u), rng.uniform(0, 1, (15, model.ny))

    def loop(logs):
        return LinearClosedLoop(
            model, stages, Weights(*map(np.diag, np.split(np.exp(logs), [3, 4])))
        )

    def loss(logs):
        variances = loop(logs).variances
        return (elasticity * np.log(np.where(variances > 0, variances, 1))).sum() / 2

    logs = rng.uniform(-1, 1, 7)
    wanted = [(loss(logs + 1e-6 * e) - loss(logs - 1e-6 * e)) / 2e-6 for e in np.eye(7)]
    assert loop(logs).slopes(elasticity) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.slow
def test_effort_is_checked_and_a_small_one_is_repeatable(monkeypatch, tmp_path):
    for bad in 0, -1, np.inf, "2", True:
        with pytest.raises(tg.ProblemError, match="effort must be a positive number"):
            tg.build(kite(), effort=bad)
    plans = []
    for name in "ab":
        monkeypatch.setenv("TUBEGEN_CACHE", str(tmp_path / name))
        plans.append(tg.build(kite(), effort=0.1).plan)
    assert np.array_equal(plans[0].u, plans[1].u)


def test_a_long_wait_is_reported_without_a_further_message(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.05)
    monkeypatch.setattr(progress, "_PULSE_SECONDS", 0.05)
    said = ""
    with progress.Reporter("slow", True) as report:
        report("compiling")
        for _ in range(600):
            time.sleep(0.05)
            if said := capsys.readouterr().err:
                break
    assert said.startswith("tubegen: slow: compiling (")
