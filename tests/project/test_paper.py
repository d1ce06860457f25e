import runpy

import numpy as np
import pytest

import tubegen as tg
from helpers import TESTS
from tubegen._symbolic.freeze import freeze


@pytest.fixture(scope="module")
def paper():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(TESTS.parent / "benchmarks")
        return runpy.run_path(str(TESTS.parent / "benchmarks" / "paper.py"))


@pytest.mark.parametrize(
    ("name", "cost"),
    [("ftms", 137.573), ("ftms200", 265.974), ("satellite20", 17.690), ("reactor", 8279.90)],
)
def test_successive_linearisation_finds_the_known_first_plans(name, cost):
    plan = tg.reference(tg.examples.load(name), solver="sl", tightening="paper").plan
    assert plan.cost == pytest.approx(cost, rel=1e-4)


def test_the_bilinear_residual_is_the_dynamics_times_m1(paper):
    problem = tg.examples.ftms()
    x, u, load, x_next = [300.0, 2000.0, 320.0], [0.6, 0.4], 61_000.0, np.array([1.0, 2.0, 3.0])
    gaps = x_next - freeze(problem).f(x, u, load, []).full().ravel()
    residual = paper["bilinear_residual"](problem)(x, u, load, [], x_next).full().ravel()
    assert residual == pytest.approx(gaps * [1, 1, 300], rel=1e-12)


def test_nominal_nmpc_overheats_the_fuel(paper, monkeypatch):
    flights, simulate = [], paper["tg"].simulate

    def recording(*arguments):
        flights.append(simulate(*arguments))
        return flights[-1]

    monkeypatch.setattr(paper["tg"], "simulate", recording)
    lines = list(paper["nominal"](lambda name, figure: None))
    first, peak, cost = (line.split("|")[-2].strip() for line in lines[-3:])
    assert float(cost) == pytest.approx(131.27, rel=1e-3)
    assert first == "300 s" and peak.endswith(", up to 344.1 K")
    assert min(flights[0].violations, key=lambda violation: violation.step).name == "T1"
