"""Whether the optimiser had settled, as a step and a simulation report it."""

import pickle

import pytest

import tubegen as tg
from plants.ferry import X0, ferry, fly, fresh


@pytest.fixture(params=["double", "single", "reference"])
def c(request):
    return fresh(request.param)


def test_a_step_with_an_ample_budget_converges_and_what_does_not_optimise_does_not(c):
    idle = (
        c.act,
        lambda x: c.step(x, budget=0),
        lambda x: c.step(x, time_is_up=lambda: True),
        lambda x: c.filter(x, float("nan")),
    )
    x = X0
    for decide in idle:
        xs, [settled] = fly(c, lambda x: c.step(x, budget=200), 1, x)
        xs, [step] = fly(c, decide, 1, xs[-1])
        x = xs[-1]
        assert settled.converged is True and step.converged is False


def test_the_filter_converges_on_a_wish_that_passes_and_on_the_nearest_input(c):
    passed = c.filter(X0, 0.1, budget=0)
    assert passed.converged and not passed.intervened
    for budget in 0, 100:
        assert c.restart([-1.0, 0.9])
        step = c.filter([-1.0, 0.9], 2.0, budget=budget)
        assert step.intervened and step.converged == (budget > 0)


def test_a_simulation_records_it(tmp_path):
    options = {"steps": 4, "budget": 200}
    flight = tg.simulate(ferry(), fresh("double"), mode="alternate", **options)
    assert flight.converged.tolist() == [True, False, True, False]
    flight.to_csv(tmp_path / "flight.csv")
    assert "controller converged" in (tmp_path / "flight.csv").read_text()
    assert tg.simulate(ferry(), tg.nominal(ferry()), steps=2).converged.all()


def test_a_step_that_was_pickled_without_it_has_not_converged():
    step = tg.Step([0.0], tg.Status.OPTIMIZED, True, 3, converged=True)
    del vars(step)["converged"]
    assert pickle.loads(pickle.dumps(step)).converged is False
