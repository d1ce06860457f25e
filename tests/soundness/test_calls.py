"""Whatever is called in whatever order, `guaranteed` means that the rest of the mission is safe."""

import copy
from collections import Counter

import numpy as np
import pytest

from helpers import THOROUGH
from helpers.exact import evaluate
from helpers.flights import fly, needs_long_double
from plants.searching import built, sharp

pytestmark = needs_long_double


class Mission:
    """A controller, and a truth that is kept apart from it. Each public method is one event."""

    def __init__(self, model, controller, rng):
        self._model, self._c, self._rng = model, controller, rng
        self._data = copy.deepcopy(model.data)
        controller.reset()
        self.faulty = False
        self._x = model.x0.astype(np.longdouble)

    def act(self):
        self._advance(self._c.act(self._measured()))

    def step(self):
        self._advance(self._c.step(self._measured(), budget=int(self._rng.choice([0, 1, 20]))))

    def offer(self):
        plan, seen = self._c.plan, self._measured()
        u = plan.u[self._c.step_index - plan.start :]
        self._c.offer(seen, u + self._rng.choice([0, -0.1, 0.5]))
        self._advance(self._c.act(seen))

    def drop_out(self):
        self.faulty = True
        self._advance(self._c.act([np.nan, 0]))

    def kick(self):
        """Out of the box, for the monitor promises nothing of a smaller one."""
        plan, self.faulty = self._c.plan, True
        edge = plan.x_lower[self._c.step_index - plan.start, 0]
        self._x[0] = (edge if np.isfinite(edge) else self._x[0]) - 0.05
        self._rng.choice([self.act, self.step])()

    def improve(self):
        self._c.improve(budget=int(self._rng.choice([1, 20])))

    def commit(self):
        self._c.commit()

    def restart(self):
        self._x = np.array([self._rng.uniform(-0.5, 0.6), 0], dtype=np.longdouble)
        self._c.restart(self._measured())

    def set_limit(self):
        j, value = int(self._rng.choice([0, 2])), self._rng.uniform(0.3, 0.9)
        self._data.upper[self._c.step_index :, j] = value
        self._c.set_limit(self._c.signature.limits[j].name, upper=value, commit=self._coin())

    def set_disturbance(self):
        side, value = self._rng.choice(["nominal", "below", "above"]), self._rng.uniform(0, 0.09)
        getattr(self._data, side)[self._c.step_index :, 0] = value
        self._c.set_disturbance("push", **{side: value}, commit=self._coin())

    def set_parameter(self):
        self._data.parameter[self._c.step_index :] = value = self._rng.uniform(0.8, 1.2)
        self._c.set_parameter("slope", value, commit=self._coin())

    def _breaches(self):
        """Of the fallback from here on, with every error at its worst."""
        worst = np.ones((self._model.horizon + 1, 4)) * [1, 1, -1, 0]
        return fly(self._model, self._c, [worst, -worst], data=self._data, state=self._x).breaches

    def _coin(self):
        return self._rng.random() < 0.5

    def _measured(self):
        return self._x + self._rng.choice([-1, 1]) * self._model.measurement_error

    def _advance(self, step):
        k, data = self._c.step_index - 1, self._data
        side = data.above[k] if self._coin() else -data.below[k]
        arguments = self._x, step.u, data.nominal[k].astype(np.longdouble) + side, data.parameter[k]
        graph = self._model.enclosed["dynamics"].graph
        self._x = evaluate(graph, *(a[:, None] for a in arguments))[:, 0]


EVENTS = [name for name in vars(Mission) if not name.startswith("_")] + ["act", "step"] * 2


@pytest.mark.parametrize("variant", [("double", "tight", True), ("single", "paper", True)], ids=str)
def test_guaranteed_is_never_stale(variant):
    model, controller = built(sharp(), variant)
    seen = Counter()
    for seed in range(200 if THOROUGH else 25):
        rng = np.random.default_rng(seed)
        mission, history = Mission(model, controller, rng), []
        while controller.step_index < model.horizon and len(history) < 30:
            history.append(str(rng.choice(EVENTS)))
            getattr(mission, history[-1])()
            seen[history[-1], controller.guaranteed] += 1
            assert mission.faulty or controller.assumptions_held, (seed, history)
            if controller.guaranteed:
                assert mission._breaches() == [], (seed, history)
    assert {event for event, kept in seen if kept} == set(EVENTS) - {"drop_out"}
    assert {event for event, kept in seen if not kept} >= {"kick", "set_limit", "set_parameter"}
