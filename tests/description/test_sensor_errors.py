"""What a description with sensors, an uncertain start or a learned constant is refused for."""

import copy
import pickle

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from plants import sensed
from tubegen._design.detection import uncertain_constant, undetectable_state
from tubegen._symbolic.freeze import freeze


def trolley(*, receding=True, continuous=False, **place):
    p = tg.Problem("trolley", horizon=6, dt=0.1, receding=receding)
    p.state("place", 0, **({"lower": -1, "upper": 1} | place))
    speed, push = p.state("speed", 0), p.input("push", lower=-1, upper=1)
    p.parameter("goal", 0)
    p.set_ode([speed, push + p.disturbance("gust", bound=0.01)], continuous=continuous)
    return p


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.measure("y", p.symbol("place"), error=-1), "error of sensor 'y' must not be"),
        (lambda p: p.measure("y", p.symbol("place"), error=np.nan), "error of sensor 'y'"),
        (lambda p: p.measure("y", p.symbol("push"), error=1), "cannot use the input 'push'"),
        (lambda p: p.measure("y", p.symbol("gust"), error=1), "cannot use the disturbance"),
        (lambda p: p.measure("y", p.symbol("goal"), error=1), "cannot use the parameter"),
        (lambda p: p.measure("y", [p.symbol("place"), 2], error=1), "'y_1' depends on no state"),
        (lambda p: p.measure("y", [p.symbol("place")] * 2, error=[1] * 3), "each of the 2"),
        (lambda p: p.measure("place", p.symbol("place"), error=1), "already in use"),
        (lambda p: p.state("z", 0, initial_error=-1), "initial_error of state 'z' must not be"),
        (lambda p: p.disturbance("c", bound=1, learn=True), "only if it is constant"),
        (lambda p: p.disturbance("c", bound=1, constant=True, learn="yes"), "learn of"),
        (lambda p: p.disturbance("c", bound=1, constant=True, drift=1), "add learn=True"),
        (lambda p: p.disturbance("c", bound=1, constant=True, learn=True, drift=-1), "negative"),
    ],
)
def test_a_faulty_call_is_refused_and_changes_nothing(call, message):
    p = trolley()
    before = freeze(p).signature
    with pytest.raises(tg.ProblemError, match=message):
        call(p)
    assert freeze(p).signature == before


def measured(p, name="place", bend=lambda x: x):
    p.measure("y", bend(p.symbol(name)), error=0.01)
    return p


def drifting():
    p = trolley(continuous=True)
    p.disturbance("c", bound=1, constant=True, learn=True, drift=0.1)
    return p


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: freeze(measured(trolley(measurement_error=0.1))), "'place' has a measurement_e"),
        (lambda: freeze(measured(trolley(lower=None, upper=None, period=6))), "has a period"),
        (lambda: freeze(measured(trolley(), bend=ca.floor)), "sensor 'y'"),
        (lambda: freeze(drifting()), "drift, which does not go with continuous"),
        (lambda: tg.build(measured(trolley(receding=False)), tightening="paper"), "whole state"),
        (lambda: tg.build(measured(trolley(), "speed")), "'place' cannot be detected"),
        (lambda: tg.reference(measured(trolley(receding=False)), tightening="paper"), "whole st"),
        (lambda: tg.nominal(measured(trolley())), "needs the whole state"),
    ],
)
def test_what_does_not_go_with_sensors_is_refused(call, message):
    with pytest.raises(tg.ProblemError, match=message):
        call()


def test_only_a_state_that_a_limit_uses_need_be_detectable():
    for p in measured(trolley()), measured(trolley(lower=None, upper=None), "speed"):
        assert undetectable_state(freeze(p)) is None
    # This one has no slope at the start, and has one elsewhere.
    assert undetectable_state(freeze(measured(trolley(), bend=lambda x: x**3))) is None
    p = measured(trolley(lower=None, upper=None), "speed")
    p.constrain("wall", p.symbol("place") + p.symbol("speed"), upper=1)
    assert "'place' cannot be detected" in undetectable_state(freeze(p))


def test_a_constant_that_is_written_as_a_state_is_pointed_to_learning():
    p = tg.Problem("lift", horizon=5, dt=0.1)
    _, mass = p.state("height", 0), p.state("mass", 1, initial_error=0.1)
    p.set_ode([p.input("force") / mass, 0])
    assert "'mass' never changes" in uncertain_constant(freeze(p))
    assert "learn=True" in uncertain_constant(freeze(p))
    assert uncertain_constant(freeze(trolley(initial_error=0.1))) is None


def test_without_measure_the_states_are_the_sensors():
    model = freeze(sensed.tank())
    assert [sensor.name for sensor in model.signature.sensors] == ["level"]
    assert (model.reading_error, model.start_error) == ([0.002], [0.1])
    assert not freeze(trolley(measurement_error=0.1)).signature.sensors


@pytest.mark.parametrize("again", [copy.copy, lambda p: pickle.loads(pickle.dumps(p))])
def test_a_copy_has_the_sensors_and_takes_more_of_its_own(again):
    original = sensed.cart()
    other = again(original)
    other.measure("pitot", other.symbol("speed"), error=0.1)
    assert freeze(other).measurement(np.array([2.0, 3.0])) == pytest.approx([2.2, 3])
    assert len(freeze(original).signature.sensors) == 1
