"""A plan that ends in a loop keeps its limits for ever, and one that would not is refused."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import tubegen as tg
from helpers import THOROUGH
from helpers.compiling import mutant
from helpers.endless import described, fly, sequences
from helpers.exact import evaluate
from helpers.flights import needs_long_double
from plants.searching import built, circuit, random_plant

pytestmark = needs_long_double

DOUBLE, SINGLE = ("double", "tight", True), ("single", "tight", False)

# Each change is (file, text, replacement).
CONTAINMENT = "reach/tg_terminal_set.c", "    return inside;", "    return true;"
LEAD_IN = "reach/tg_terminal_set.c", "(void)walk(tube, loop,", "if (0) walk(tube, loop,"
FORECASTS = "guard/tg_profile.c", "(least == most) ? distance :", "(bound >= 0) ? distance :"
PARAMETERS = "guard/tg_profile.c", "(least == most) ? distance :", "(bound < 0) ? distance :"


def cut_off_at(step):
    return lambda k: "step" if k < step else "act"


def check(model, controller, seed=0):
    assert controller.certified_steps == np.inf
    n, count = model.horizon, 6 if THOROUGH else 2
    levels = sequences(model, 3 * max(n, controller.plan.loop.steps), count, seed)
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


def test_the_corners_of_the_set_are_back_in_it_after_the_loop():
    model, controller = built(circuit(), DOUBLE)
    loop, kept = controller.plan.loop, np.ix_([0, 2], [0, 2])
    rng, data = np.random.default_rng(0), described(model, 100)
    corners = rng.choice([-1, 1], (3, 400))
    line, _, u = (loop.centre[:, None] + loop.axes @ corners).astype(np.longdouble)
    first, signs = rng.integers(8, 60, 400), rng.choice([-1, 1], (2, 400))
    for k in first + np.arange(loop.steps)[:, None]:
        u = loop.u + loop.K[0, 0] * (line + signs[0] * model.measurement_error[0] - loop.x[0])
        push = data.nominal[k, 0] + np.where(signs[1] > 0, data.above[k, 0], -data.below[k, 0])
        line = data.parameter[k, 0] * line + 0.3 * u + push
    back = np.linalg.solve(loop.axes[kept], np.array([line, u], float) - loop.centre[[0, 2], None])
    assert 0.3 < np.abs(back).max() <= 1


def offered(controller, **changes):
    """Offer the stored plan with another loop."""
    plan = controller.plan
    loop = replace(plan.loop, **changes)
    return controller.offer(plan.origin, plan.u, plan.x, gains=plan.K, loop=loop)


def without_feedback(controller):
    """The plant is unstable, so that this loop does not close."""
    plan = controller.plan
    loop = replace(plan.loop, x=np.zeros(2), u=np.zeros(1), K=np.zeros((1, 2)), centre=np.zeros(3))
    loop = replace(loop, axes=0.1 * loop.axes)
    u = np.array([-0.3, -0.07, 0, 0, 0, 0])
    return controller.offer(plan.origin, u, gains=plan.K, loop=loop)


def far_away(controller):
    """A loop that is valid by itself, but the way there needs too large a move."""
    loop = controller.plan.loop
    shift = np.array([-0.7 - loop.x[0], 0, 0])
    shift[2] = -shift[0] * 0.105 / 0.3
    return offered(
        controller, x=loop.x + shift[:2], u=loop.u + shift[2], centre=loop.centre + shift
    )


@pytest.mark.parametrize(
    ("offer", "change"),
    [(without_feedback, CONTAINMENT), (far_away, LEAD_IN)],
    ids=["S", "lead-in"],
)
def test_a_bad_loop_is_refused_and_would_break_a_limit(offer, change, tmp_path):
    model, controller = built(circuit(), DOUBLE)
    assert not offer(controller).valid
    toothless = mutant(controller, tmp_path / "mutant", [change])
    assert offer(toothless).valid
    assert any("breaks its limit" in t for t in fly(model, toothless, sequences(model, 40, 1, 0)))


@pytest.mark.parametrize(
    ("change", "ranges"), [(FORECASTS, (0.1, 0)), (PARAMETERS, (0, 0.1))], ids=["forecast", "slope"]
)
def test_a_flight_leaves_its_set_if_the_standing_row_ignores_the_range_of(change, ranges, tmp_path):
    def breaches(controller):
        """Of a plan that rests, with the smallest set that is accepted."""
        controller.set_parameter("goal", 0.4)
        x = np.array([0.4, 0])
        assert controller.restart(x) and controller.improve(budget=100).guaranteed
        for axes in controller.plan.loop.axes * 0.8 ** np.arange(12)[:, None, None]:
            offered(controller, axes=axes)
        return fly(model, controller, sequences(model, 60, 2, 0), state=x)

    model, controller = built(circuit(*ranges), DOUBLE)
    toothless = mutant(controller, tmp_path / "mutant", [change])
    assert breaches(controller) == []
    assert any("leaves its set" in text for text in breaches(toothless))


@pytest.mark.parametrize("member", ["x", "u", "K", "centre", "axes"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_loop_that_is_not_finite_is_refused(member, value):
    _, controller = built(circuit(), DOUBLE)
    spoilt = getattr(controller.plan.loop, member).copy()
    spoilt.flat[0] = value
    assert not offered(controller, **{member: spoilt}).valid


def test_a_flat_set_and_feedback_from_a_state_that_drifts_are_refused():
    _, controller = built(circuit(), DOUBLE)
    loop = controller.plan.loop
    assert offered(controller).valid
    for changes in {"axes": loop.axes * [1, 1, 0]}, {"K": loop.K + np.array([0, 1e-9])}:
        assert offered(controller, **changes).violation.name == "loop"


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
