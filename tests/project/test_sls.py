"""The benchmarks' baseline, nonlinear system level synthesis, is sound and solves our problem."""

import importlib
import itertools

import casadi as ca
import numpy as np
import pytest

from helpers import TESTS


@pytest.fixture(scope="module")
def modules():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(TESTS.parent / "benchmarks" / "sls")
        return importlib.import_module("synthesis"), importlib.import_module("flights")


def tube_of(sls, statement, scale=1.0, *, split=True):
    program = sls.Program(statement, split=split)
    solve = program.solve(program.solver({"mu_init": 1e-3}), scale)
    assert solve.solved
    return solve.tube


def test_the_satellite_costs_its_nominal_optimum(modules):
    sls, flights = modules
    tube = tube_of(sls, sls.Statement())
    assert tube.cost == pytest.approx(17.281, abs=1e-3)
    assert flights.fly(tube).holds


def test_the_largest_tube_holds_and_no_more_however_the_norms_are_written(modules):
    sls, flights = modules
    statement = sls.Statement(horizon=3, theta_on_states=True, mu="sharp")
    tubes = [tube_of(sls, statement, None, split=split) for split in (True, False)]
    assert tubes[0].scale == pytest.approx(tubes[1].scale, rel=1e-3)
    for tube in tubes:
        assert flights.fly(tube).holds
        assert flights.fly(tube, 1.05 * tube.scale).tube > 1e-3


def test_the_plant_is_the_examples(modules):
    sls, _ = modules
    rng, (gx, gu) = np.random.default_rng(0), sls.Statement().g
    x, u, d = rng.uniform(-1, 1, 6), rng.uniform(-1, 1, 2), sls.MODEL.data.above[0]
    ours = sls.f(x, u).full().ravel() + sls.THETA * (gx @ x + gu @ u) + sls.W
    assert ours == pytest.approx(sls.MODEL.f(x, u, d, []).full().ravel(), abs=1e-14)


def test_each_mu_bounds_the_curvature_and_the_sharp_one_is_reached(modules):
    sls, _ = modules
    y = ca.SX.sym("y", 8)
    sums = [ca.norm_1(ca.hessian(row, y)[0]) / 2 for row in ca.vertsplit(sls.f(y[:6], y[6:]))]
    grid = itertools.product([0], [0], np.linspace(-1, 1, 41), [0], [0], *[(-1, 0, 1)] * 3)
    most = ca.Function("sums", [y], [ca.vcat(sums)])(np.array([*grid]).T).full().max(axis=1)
    assert all((most <= mu).all() for mu in sls.MU.values())
    assert most == pytest.approx(sls.MU["sharp"], rel=1e-2)
