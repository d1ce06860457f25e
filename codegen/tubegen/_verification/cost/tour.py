"""The changes of goal that a receding controller is flown through."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tubegen._simulation.world import World, names
from tubegen._verification.cost import settings
from tubegen._verification.cost.goals import Span, alternating

LEGS = 5
"""The first is flown as described. Then each goal goes to both ends of its span, and from each end
to well inside it."""


class Tour:
    """The `changes` of such a flight. With no spans, it only gives the measured parameters."""

    def __init__(self, world: World, spans: Sequence[Span]) -> None:
        rows, model = world.timetables()[0].rows.parameter[: world.steps], world.model
        self._names, self._measured = names(model.signature.parameters), model.parameter_ranges
        self._first = leg = -(-world.steps // LEGS)
        same, mixed = np.ones(len(spans)), alternating(len(spans))
        levels = np.array([same, -settings.INNER * mixed, -same, settings.INNER * mixed])
        self._values = {span.index: rows[:, span.index].copy() for span in spans}
        for span, own in zip(spans, levels.T, strict=True):
            values = self._values[span.index]
            for k in range(leg, world.steps):
                last = values[k - 1]
                values[k] = np.clip(span.at(own[k // leg - 1]), last - span.rate, last + span.rate)

    def __call__(self, k: int, controller: Any) -> None:
        for j, name in enumerate(self._names):
            measured = self._measured.stated[j]
            if j in self._values and k >= self._first:
                value, last = self._values[j][k], self._values[j][k - 1]
                if measured or k == self._first or value != last:
                    controller.set_parameter(name, value, commit=False)
            elif measured:
                controller.set_parameter(name, controller.data.parameter[:, j], commit=False)
