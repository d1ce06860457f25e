"""What is known of the states and the learned constants."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from tubegen._reference.window import WindowData
from tubegen._reference.zonotope import Zonotope
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data

D = TypeVar("D", bound=Data)


@dataclass(frozen=True, eq=False)
class SetEstimate(Zonotope):
    """A zonotope of the states, and then of the learned constants."""

    learned: Array
    """The lower bounds of those constants, and the upper ones. They hold beside the zonotope."""
    read: bool = False
    """Whether its step's readings have been taken into it."""

    @property
    def expected(self) -> Array:
        """The best guess at each learned constant."""
        return np.asarray(self.c[len(self.c) - self.learned.shape[1] :].clip(*self.learned))

    def table(self) -> tuple[Array, Array]:
        """For the states and for the constants, rows of a value, a lower and an upper bound."""
        nx = len(self.c) - self.learned.shape[1]
        states = self.c[:nx, None] + np.outer(self.radius[:nx], [0, -1, 1])
        return states, np.column_stack([self.expected, *self.learned])


def stated_bounds(model: Model) -> Array:
    """Of the learned constants. No setter changes them."""
    data = model.data
    ends = [data.nominal[0] - data.below[0], data.nominal[0] + data.above[0]]
    return np.array(ends)[:, model.learned]


def drifts(model: Model) -> Array:
    """How far each learned constant may move in a step."""
    assert model.sensing is not None
    return model.sensing.drift[model.learned]


def box_estimate(model: Model, centre: Array, radius: Array) -> SetEstimate:
    """The states are in that box, and nothing has been learned."""
    nominal, stated = model.data.nominal[0, model.learned], stated_bounds(model)
    radius = np.append(radius, np.abs(stated - nominal).max(axis=0))
    return SetEstimate(np.append(centre, nominal), np.diag(radius), stated)


def with_learned(model: Model, data: D, value: Array, bounds: Array) -> D:
    """The data, with that forecast and those bounds for the learned constants in every row."""
    changed = {kind: getattr(data, kind).copy() for kind in ("nominal", "below", "above")}
    for rows, column in zip(
        changed.values(), (value, value - bounds[0], bounds[1] - value), strict=True
    ):
        rows[:, model.learned] = column
    if isinstance(data, WindowData):
        for part in "beyond", "steady":
            changed[part] = with_learned(model, getattr(data, part), value, bounds)
    return replace(data, **changed)


def expecting(model: Model, data: D, estimate: SetEstimate) -> D:
    """What the planner plans for: the best guess at each learned constant, in its stated bounds."""
    return with_learned(model, data, estimate.expected, stated_bounds(model))
