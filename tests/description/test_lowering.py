"""A problem freezes to one immutable description, which passes lower to its model."""

import dataclasses
import pickle

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants.delayed import sledge
from plants.ferry import ferry
from tubegen._description.items import State
from tubegen._description.problem import describe, edited
from tubegen._emission.keys import key_of
from tubegen._symbolic import freeze as lowering
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.passes import PASSES
from tubegen._symbolic.system import System


def tank(**options):
    p = tg.Problem("tank", horizon=4, **options)
    p.set_next(p.state("level", 1.0) + p.input("flow", initial=0.25))
    p.set_feedback(Q=2, R=1)
    return p


def test_a_description_has_every_attribute_of_its_problem():
    problem = ferry()
    assert {f"_{name}" for name in vars(describe(problem))} == set(vars(problem))


def test_later_calls_do_not_reach_a_description():
    problem = tank()
    description = describe(problem)
    problem.minimize(stage=ca.sumsqr(problem.state("more", [0, 0])))
    assert description.names == {"level", "flow"} and description.stage.is_zero()


@pytest.mark.parametrize("copied", [lambda p: p, lambda p: pickle.loads(pickle.dumps(p, 4))])
def test_a_description_cannot_be_written_to(copied):
    problem = tank(receding=True).with_profile({"level.upper": tg.periodic([2, 3])})
    description = describe(copied(problem))
    with pytest.raises(dataclasses.FrozenInstanceError):
        description.horizon = 5
    (level,) = description.states
    for array in level.upper, level.series("upper").values, description.weights.R:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_an_edited_copy_differs_in_those_fields_and_can_be_added_to():
    problem = tank()
    other = edited(problem, weights=None, disturbances=())
    other.disturbance("rain", bound=1)
    assert freeze(other).weights is None and freeze(other).nd == 1
    assert freeze(problem).weights is not None and freeze(problem).nd == 0
    with pytest.raises(TypeError, match="wieghts"):
        edited(problem, wieghts=None)


@pytest.mark.parametrize("apply", PASSES, ids=lambda apply: apply.__name__)
def test_a_pass_leaves_a_problem_without_its_feature_alone(apply):
    system = System(describe(tank()))
    assert vars(apply(system)) == vars(system)


def test_lowering_does_not_change_the_problem():
    problem = sledge(1.5, continuous=True)
    assert key_of(freeze(problem)) == key_of(freeze(problem))
    assert len(describe(problem).states) == freeze(problem).nm < freeze(problem).nx


def test_a_feature_that_is_more_states_is_one_more_pass(monkeypatch):
    def add_integral(system):
        free, symbol = np.full(5, np.inf), ca.SX.sym("integral")
        state = State("integral", "", symbol, -free, free, 0.0, 0.0)
        return system.with_states([state], symbol + system.description.states[0].symbol)

    monkeypatch.setattr(lowering, "PASSES", [add_integral, *PASSES])
    model = freeze(tank(delay=1))
    assert [state.name for state in model.signature.states] == ["level", "integral", "flow_ago_1"]
    assert model.f(model.x0, 3.0, [], []).full().ravel().tolist() == [1.25, 1.0, 3.0]
    assert np.diag(model.weights.Q).tolist() == [2, 0, 0]
