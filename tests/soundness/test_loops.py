"""A plan that ends in a loop keeps its limits for ever, and one that would not is refused.

test_loop_teeth.py shows that each term of the terminal test is needed.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import tubegen as tg
from helpers import THOROUGH
from helpers.endless import described, fly, sequences
from helpers.exact import evaluate
from helpers.flights import needs_long_double
from plants.searching import built, circuit, random_plant

pytestmark = needs_long_double

DOUBLE, SINGLE = ("double", "tight", True), ("single", "tight", False)


def cut_off_at(step):
    return lambda k: "step" if k < step else "act"


def check(model, controller, seed=0):
    assert controller.certified_steps == np.inf
    n, count = model.horizon, 6 if THOROUGH else 2
    levels = sequences(model, max(3 * n, n + controller.plan.loop.steps), count, seed)
    assert fly(model, controller, levels) == []
    few = np.random.default_rng(seed).permutation(levels)[:count]
    for mode in "improve", "filter", cut_off_at(n + seed % n):
        assert fly(model, controller, few, mode) == []


@pytest.mark.parametrize("variant", [DOUBLE, SINGLE], ids=str)
def test_every_way_of_flying_stays_in_its_sets_through_the_profiles(variant):
    model, controller = built(circuit(), variant)
    levels = sequences(model, 70, 3, 0)
    for mode in "act", "step", "improve", "filter", *map(cut_off_at, (3, 9, 14)):
        assert fly(model, controller, levels, mode) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", tg.examples.RECEDING_NAMES)
def test_an_example_flies_within_its_sets(name):
    check(*built(tg.examples.load(name), DOUBLE))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60 if THOROUGH else 4))
def test_a_random_plant_flies_within_its_sets(seed):
    check(*built(random_plant(seed, receding=True), (DOUBLE, SINGLE)[seed % 2]), seed)


def test_the_worst_cases_stay_in_the_set_of_the_loop_and_nearly_fill_it():
    model, controller = built(circuit(), DOUBLE)
    controller.set_parameter("goal", 0.4)
    assert controller.restart([0.4, 0]) and controller.improve(budget=100).guaranteed
    plan, n = controller.plan, model.horizon
    loop, data, signs = plan.loop, described(model, 100), np.array([[1, -1], [-1, 1]])
    line, carried = np.full(2, 0.4, dtype=np.longdouble), []
    for k in range(100):
        x, planned, K = (plan.x[k], plan.u[k], plan.K[k]) if k < n else (loop.x, loop.u, loop.K)
        u = planned + K[0, 0] * (line + signs[0] * model.measurement_error[0] - x[0])
        push = data.nominal[k, 0] + np.where(signs[1] > 0, data.above[k, 0], -data.below[k, 0])
        line = data.parameter[k, 0] * line + 0.3 * u + push
        carried += [np.array([line, u], float)] * (k > n)
    within = np.linalg.solve(loop.axes[np.ix_([0, 2], [0, 2])], carried - loop.centre[[0, 2], None])
    assert 0.8 < np.abs(within).max() <= 1


def offered(controller, **changes):
    """Offer the stored plan with another loop."""
    plan = controller.plan
    loop = replace(plan.loop, **changes)
    return controller.offer(plan.origin, plan.u, plan.x, gains=plan.K, loop=loop)


def without_feedback(controller):
    """The plant is unstable, so that this loop does not close."""
    plan = controller.plan
    loop = replace(plan.loop, x=np.zeros(2), u=np.zeros(1), K=np.zeros((1, 2)))
    u = np.array([-0.3, -0.07, 0, 0, 0, 0])
    return controller.offer(plan.origin, u, gains=plan.K, loop=loop)


def far_away(controller):
    """A steady state within the limits, but the way there needs too large a move."""
    plan = controller.plan
    loop = replace(plan.loop, x=np.array([-0.8, 0]), u=np.array([0.8 * 0.1 / 0.3]))
    u = np.array([-0.3, -0.07, 0, 0, 0, 0])
    return controller.offer(plan.origin, u, gains=plan.K, loop=loop)


@pytest.mark.parametrize(("offer", "fault"), [(without_feedback, "loop"), (far_away, "move")])
def test_a_bad_loop_is_refused_and_the_stored_one_stays(offer, fault):
    model, controller = built(circuit(), DOUBLE)
    assert offer(controller).violation[:2] == (fault, model.horizon)
    assert fly(model, controller, sequences(model, 40, 1, 0)) == []


@pytest.mark.parametrize("member", ["x", "u", "K"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_law_that_is_not_finite_is_refused(member, value):
    _, controller = built(circuit(), DOUBLE)
    spoilt = getattr(controller.plan.loop, member).copy()
    spoilt.flat[0] = value
    assert not offered(controller, **{member: spoilt}).valid


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e300])
def test_nothing_but_the_law_of_an_offered_loop_is_believed(value):
    _, controller = built(circuit(), DOUBLE)
    wanted, members = offered(controller).plan.loop, ("centre", "axes", "y_lower", "y_upper")
    spoilt = {name: np.full_like(getattr(wanted, name), value) for name in members}
    assert offered(controller, **spoilt, steps=1).valid
    for name in *members, "steps":
        np.testing.assert_array_equal(getattr(controller.plan.loop, name), getattr(wanted, name))


def test_feedback_from_a_state_that_drifts_is_refused():
    _, controller = built(circuit(), DOUBLE)
    K = controller.plan.loop.K + np.array([0, 1e-9])
    assert offered(controller, K=K).violation.name == "loop"


class Flight:
    """A controller, and a truth that is kept apart from it. Each public method is one event."""

    def __init__(self, model, controller, rng):
        self._model, self._c, self._rng = model, controller, rng
        self._data, self.faulty = described(model, 80), False
        controller.reset()
        self._x, self._u = model.x0.astype(np.longdouble), model.previous_input

    def act(self):
        self._advance(self._c.act(self._measured()))

    def step(self):
        self._advance(self._c.step(self._measured(), budget=int(self._rng.choice([0, 1, 20]))))

    def filter(self):
        self._advance(self._c.filter(self._measured(), self._rng.normal(size=1)))

    def offer(self):
        plan, seen = self._c.plan, self._measured()
        loop = plan.loop if self._coin() else None
        self._c.offer(seen, plan.u + self._rng.choice([0, -0.1, 0.5]), loop=loop)
        self._advance(self._c.act(seen))

    def certify(self):
        self._c.certify(self._measured(), self._c.plan.u)

    def drop_out(self):
        self.faulty = True
        self._advance(self._c.act([np.nan, 0]))

    def kick(self):
        self.faulty = True
        self._x[0] -= 0.7 * np.sign(self._x[0])
        self._rng.choice([self.act, self.step, self.filter])()

    def improve(self):
        self._c.improve(budget=int(self._rng.choice([1, 20])))

    def commit(self):
        self._c.commit()

    def restart(self):
        self._x = np.array([self._rng.uniform(-0.5, 0.4), 0], dtype=np.longdouble)
        self._c.restart(self._measured())

    def set_limit(self):
        j = int(self._rng.choice([0, 2]))
        name, value = self._c.signature.limits[j].name, self._rng.uniform(0.3, 0.9)
        self._set(self._c.set_limit, name, "upper", j, value)

    def set_disturbance(self):
        side, value = self._rng.choice(["nominal", "below", "above"]), self._rng.uniform(0, 0.06)
        self._set(self._c.set_disturbance, "push", str(side), 0, value)

    def set_parameter(self):
        self._set(self._c.set_parameter, "slope", "value", 0, self._rng.uniform(1.05, 1.2))

    def set_goal(self):
        self._c.set_parameter("goal", self._rng.uniform(-1.2, 1.2))

    def _set(self, setter, name, side, j, value):
        """For ever, for the window, or for its last row."""
        column = getattr(self._data, "parameter" if side == "value" else side)[:, j]
        k, n, commit = self._c.step_index, self._model.horizon, self._coin()
        if (way := self._rng.integers(3)) == 0:
            column[k:] = value
            setter(name, **{side: value}, commit=commit)
        elif way == 1:
            column[k : k + n + 1] = value
            setter(name, **{side: [value] * (n + 1)}, commit=commit)
        else:
            column[k + n] = value
            self._c.push({name if side == "value" else f"{name}.{side}": value}, commit=commit)

    def _breaches(self):
        """Of the fallback from here on, with every error at its worst."""
        steps = int(min(self._c.certified_steps, 3 * self._model.horizon))
        worst = np.ones((steps + 1, 3)) * [1, -1, 0]
        truth = {"data": self._data, "state": self._x, "previous": self._u}
        return fly(self._model, self._c, [worst, -worst], first=self._c.step_index, **truth)

    def _coin(self):
        return self._rng.random() < 0.5

    def _measured(self):
        return self._x + self._rng.choice([-1, 1]) * self._model.measurement_error

    def _advance(self, step):
        k, data, self._u = self._c.step_index - 1, self._data, step.u
        side = data.above[k] if self._coin() else -data.below[k]
        push, inputs = data.nominal[k].astype(np.longdouble) + side, np.tile(step.u, 2)
        graph = self._model.enclosed["dynamics"].graph
        self._x = evaluate(
            graph, *(a[:, None] for a in (self._x, inputs, push, data.parameter[k]))
        )[:, 0]


EVENTS = [name for name in vars(Flight) if not name.startswith("_")] + ["act", "step"] * 2


@pytest.mark.parametrize(("loop", "variant"), [(True, DOUBLE), (True, SINGLE), (False, DOUBLE)])
def test_guaranteed_is_never_stale(loop, variant):
    model, controller = built(circuit(loop=loop), variant)
    seen = Counter()
    for seed in range(300 if THOROUGH else 12):
        rng = np.random.default_rng(seed)
        flight = Flight(model, controller, rng)
        history = rng.choice(EVENTS, 40).tolist()
        for i, event in enumerate(history):
            getattr(flight, event)()
            seen[event, controller.guaranteed] += 1
            assert flight.faulty or controller.assumptions_held, (seed, history[: i + 1])
            if controller.guaranteed:
                assert flight._breaches() == [], (seed, history[: i + 1])
    assert {event for event, kept in seen if kept} == set(EVENTS) - {"drop_out"}
    assert {event for event, kept in seen if not kept} >= {"kick", "set_limit", "set_parameter"}
