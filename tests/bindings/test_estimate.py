"""A controller with sensors: its estimate, its alarm, listening, restarting and learning."""

import copy
import functools
import math
import pickle

import numpy as np
import pytest

import tubegen as tg
from plants import sensed
from tubegen import Status
from tubegen._symbolic.freeze import freeze
from tubegen._verification.estimates import escape


@functools.cache
def built(plant, parts="full", **options):
    problem = getattr(sensed, plant)(**options)
    return problem, tg.build(problem, progress=False, parts=parts)


class Flight:
    """A copy of a controller, with its plant under constant disturbances."""

    def __init__(self, plant="cart", d=(0.15, 0.0), **options):
        problem, controller = built(plant, receding=True, **options)
        self.model, self.controller, self.d = freeze(problem), copy.deepcopy(controller), d
        self.x = self.model.x0

    @property
    def y(self):
        return self.model.measurement(self.x)

    def apply(self, u):
        self.x = self.model.f(self.x, u, self.d, []).full().ravel()

    def steps(self, count, error=0.0):
        for _ in range(count):
            self.before, step = self.x, self.controller.step(self.y + error)
            self.apply(step.u)
        return step

    @property
    def is_estimated(self):
        _, lower, upper = self.controller.estimate.state
        return bool(((lower <= self.before) & (self.before <= upper)).all())


def test_maynes_back_offs_are_those_of_the_kalman_filter():
    loop = built("mayne")[1].plan.loop
    assert pytest.approx(np.array([[-0.6136, -0.9962]]), abs=1e-4) == loop.K
    assert (loop.y_upper - loop.y_lower) / 2 == pytest.approx([0.979, 1.076, 1.152], rel=0.01)


def test_alamos_widths():
    flight = tg.simulate(*built("alamo"), disturbance="random")
    _, lower, upper = flight.estimates[19].state
    assert (upper - lower <= [0.31, 0.68]).all()
    assert escape(flight) is None


def test_the_estimate_is_by_name_and_starts_as_described():
    estimate = built("mayne")[1].estimate
    assert (list(estimate), estimate.step, estimate.guaranteed) == (["x_0", "x_1"], 0, True)
    assert estimate["x_1"] == pytest.approx((-8, -8.25, -7.75))
    assert estimate["x"].upper == pytest.approx([-2.75, -7.75])
    assert Flight().controller.estimate["load"] == pytest.approx((0, -0.2, 0.2))
    with pytest.raises(KeyError, match="'u' is not estimated; there are: x_0, x_1"):
        estimate["u"]


def test_a_constant_load_is_learned_and_leaves_no_offset():
    flight = Flight()
    first = flight.controller.plan.loop
    assert flight.steps(60).certified_steps == math.inf
    value, lower, upper = flight.controller.estimate["load"]
    assert lower <= 0.15 <= upper and upper - lower < 0.4 / 4
    assert (value, flight.x[0]) == pytest.approx((0.15, 1), abs=1e-3)
    last = flight.controller.plan.loop
    assert (last.y_upper - last.y_lower)[0] < (first.y_upper - first.y_lower)[0] / 2


def test_more_constants_than_states_are_learned_without_measure():
    flight = Flight("tank", d=(0.85, 0.12))
    assert flight.steps(30).guaranteed
    for name, truth in ("gain", 0.85), ("leak", 0.12):
        value, lower, upper = flight.controller.estimate[name]
        assert lower <= truth <= upper and value == pytest.approx(truth, abs=0.01)
    assert flight.x == pytest.approx([2], abs=1e-3)


def test_a_missing_reading_is_left_out():
    flight = Flight()
    flight.steps(20)
    narrow = np.ptp(flight.controller.estimate["place"])
    step = flight.steps(3, error=np.nan)
    assert (step.status, step.guaranteed, step.assumptions_held) == (Status.OPTIMIZED, True, True)
    assert flight.is_estimated and np.ptp(flight.controller.estimate["place"]) > 2 * narrow


def test_the_stored_law_cannot_do_without_a_reading_but_the_next_plan_restores_it():
    flight = Flight()
    flight.steps(20)
    step = flight.controller.act([np.inf])
    assert (step.status, step.guaranteed) == (Status.BAD_MEASUREMENT, False)
    assert step.u == pytest.approx([-0.15], abs=0.02)
    flight.apply(step.u)
    step = flight.steps(1)
    assert step.guaranteed and step.assumptions_held and flight.is_estimated


@pytest.mark.parametrize("fault", ["kick", "glitch", "load"])
def test_an_unexplained_reading_ends_the_guarantee_and_the_estimate_recovers(fault):
    flight = Flight()
    flight.steps(20)
    flight.x = flight.x - [0, 0.8 * (fault == "kick")]
    flight.d = (-0.19, 0) if fault == "load" else flight.d
    flight.steps(1, error=0.3 * (fault == "glitch"))
    step, controller = flight.steps(4), flight.controller
    assert not step.guaranteed and not step.assumptions_held
    assert controller.alarm.state == "laser" and 20 <= controller.alarm.step <= 22
    flight.steps(30)
    controller.acknowledge()
    step = flight.steps(30)
    assert step.assumptions_held and flight.is_estimated
    assert flight.x[0] == pytest.approx(1, abs=0.01)
    assert not step.guaranteed and not controller.estimate.guaranteed
    assert controller.restart(flight.x, error=0.02)
    assert flight.steps(3).guaranteed and controller.estimate.guaranteed


def test_the_alarm_names_the_sensor_that_lied():
    controller = copy.deepcopy(built("sloping")[1])
    controller.step([0.0, 0.5])
    assert controller.alarm.state == "fine" and math.isnan(controller.alarm.factor)


def test_with_the_whole_state_the_guarantee_returns_after_a_kick():
    flight = Flight("tank", d=(1.0, 0.1))
    flight.steps(10)
    flight.x = flight.x - 0.7
    step = flight.steps(1)
    assert (step.guaranteed, step.assumptions_held) == (True, False) and flight.is_estimated
    assert flight.controller.alarm.state == "level"
    assert flight.controller.estimate["leak"][1:] == pytest.approx((0, 0.2))


def test_a_controller_listens_and_then_takes_over():
    flight = Flight()
    controller = flight.controller
    assert not controller.restart([0, 0], error=[0.9, 1.5])
    flight.x = np.array([-0.5, 0.6])
    for _ in range(8):
        u = [-flight.x[1] - 0.2]
        controller.observe(flight.y, u)
        flight.before = flight.x
        flight.apply(u)
        assert flight.is_estimated and not controller.guaranteed
    assert controller.step_index == 8 and np.ptp(controller.estimate["speed"]) < 0.1
    step = flight.steps(1)
    assert step.certified_steps == math.inf and step.assumptions_held


def test_listening_ends_a_guarantee_that_held():
    controller = Flight().controller
    controller.observe([0.0], [2.5])
    assert not controller.guaranteed and not controller.act([0.08]).guaranteed


def test_a_restart_forgets_what_was_learned_and_takes_the_described_error():
    flight = Flight()
    flight.steps(20)
    assert flight.controller.restart([0.5, 0])
    assert flight.controller.estimate["speed"] == pytest.approx((0, -0.1, 0.1))
    assert flight.controller.estimate["load"] == pytest.approx((0, -0.2, 0.2))


def test_the_filter_takes_readings():
    problem, controller = built("cart", receding=True)
    flight = tg.simulate(problem, controller, pilot=lambda k, y: [2.0], disturbance="adversarial")
    assert flight.guaranteed.all() and not flight.violations and flight.interventions
    assert flight["place"].max() > 1.2 and escape(flight) is None


def test_a_plan_is_offered_with_readings_and_certified_from_a_state():
    flight = Flight()
    flight.apply(flight.controller.act(flight.y).u)
    other = copy.deepcopy(flight.controller)
    other.step(flight.y)
    plan = other.plan
    assert flight.controller.offer(flight.y, plan.u, plan.x, loop=plan.loop)
    assert flight.controller.act(flight.y).u == pytest.approx(plan.u[0])
    still = np.zeros(12)
    assert flight.controller.certify([0.0, 0.0], still).plan.x_upper[0] == pytest.approx(
        [0.03, 0.1]
    )
    assert not flight.controller.certify([1.39, 0.0], still)


def test_a_pickle_in_flight_flies_on_alike():
    flight = Flight()
    flight.steps(5)
    other = pickle.loads(pickle.dumps(flight.controller))
    assert other.step(flight.y).u == flight.controller.step(flight.y).u


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.step([0, 0]), r"must be 1 reading\(s\), of laser, not 2"),
        (lambda c: c.act([]), "must be 1 reading"),
        (lambda c: c.observe([0], [np.nan]), "u must be finite"),
        (lambda c: c.restart([0, 0], error=-1), "error must be finite and not negative"),
        (lambda c: c.restart([0, 0], error=[1, 1, 1]), r"error must have shape \(2,\)"),
        (lambda c: c.restart([0]), r"the state must have shape \(2,\)"),
        (lambda c: c.set_disturbance("load", bound=1), "'load' is learned"),
        (lambda c: c.set_widening(2), "cannot widen"),
    ],
)
def test_a_faulty_call_is_refused_and_changes_nothing(call, message):
    controller = Flight().controller
    before = pickle.dumps(controller)
    with pytest.raises(ValueError, match=message):
        call(controller)
    assert pickle.dumps(controller) == before


@pytest.mark.parametrize("parts", ["certifier", "fallback"])
def test_a_smaller_build_flies_the_same_law(parts):
    problem, full = built("cart", receding=True)
    smaller = built("cart", parts, receding=True)[1]
    one, other = (tg.simulate(problem, c, mode="fallback", seed=3) for c in (full, smaller))
    assert other.u == pytest.approx(one.u, abs=1e-9) and other.guaranteed.all()
    assert bool(other.estimates) == (parts == "certifier")


@pytest.mark.parametrize("pattern", ["square", "vertex", "adversarial"])
def test_a_simulation_starts_off_centre_and_keeps_to_the_drift(pattern):
    flight = tg.simulate(*built("sloping"), disturbance=pattern, sensor=pattern, steps=40)
    assert abs(flight.x[0]) == pytest.approx([0.3])
    assert np.abs(np.diff(flight["load"])).max() <= 0.02
    assert flight.sensor_error.shape == (40, 2) and not flight.alarm and escape(flight) is None


@pytest.mark.slow
def test_verify_passes_and_fails_a_plant_whose_sensor_is_worse():
    problem, controller = built("cart", receding=True)
    found = tg.verify(problem, controller, missions=12, workers=1, progress=False)
    made = {check.name for check in (*found.checks, *found.costs)}
    assert found.passed and {"missions/estimate", "equivalence/estimate", "cost/disturbed"} <= made
    worse = sensed.cart(receding=True, error=0.04)
    found = tg.verify(problem, controller, plant=worse, missions=12, workers=1, progress=False)
    assert {"missions/estimate", "missions/monitor"} <= {
        c.name for c in found.checks if not c.passed
    }
