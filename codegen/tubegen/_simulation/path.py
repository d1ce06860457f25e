"""What a flight did between its samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tubegen._simulation.buffered import Buffered
from tubegen._simulation.integrator import PIECES, SHARES, Integrator
from tubegen._simulation.world import World
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Controller, Data, Plan

_COUNTER = 2**31


@dataclass(frozen=True, eq=False, repr=False)
class FinePath:
    """A continuous plant between its samples. Row k covers step k.

    Attributes:
        time, y: At the start, middle and end of each piece of a step.
        d: In each piece, as `simulate` takes it.
        lower, upper: The limits.
        box_lower, box_upper: The tube's bounds; NaN if not guaranteed.
    """

    time: Array
    y: Array
    d: Array
    lower: Array
    upper: Array
    box_lower: Array
    box_upper: Array


class Recorder:
    """Flies the steps of a world that is `continuous`, and keeps their paths."""

    def __init__(self, world: World, d: Array, parameter: Array, flown: object) -> None:
        """`d` is (steps, values in a step, disturbances). It and the plant's `parameter` may be
        filled in as the flight goes."""
        self._world, self._integrator = world, Integrator(world.ode)
        self._d, self._parameter, self._repeats = d, parameter, -(-PIECES // d.shape[1])
        self._x = np.empty((world.steps, self._repeats * d.shape[1], len(SHARES), world.model.nx))
        self._boxes = np.full((2, world.steps, world.model.ny), np.nan)
        planned = isinstance(flown, Controller) and flown.signature.continuous
        self._controller = flown if isinstance(flown, Controller) and planned else None
        self._plan = self._controller.plan if self._controller else None

    def advance(self, k: int, x: Array, u: Array, guaranteed: bool) -> Array:
        """The next state. The controller has just given `u`."""
        if self._controller is not None:
            # A plan that `improve` has stored applies from the next step on.
            plan = self._controller.plan
            self._plan = self._plan if plan.start == (k + 1) % _COUNTER else plan
            if guaranteed and self._plan is not None:
                self._boxes[:, k] = path_boxes(self._plan, (k - self._plan.start) % _COUNTER)
        d = self._d[k].repeat(self._repeats, axis=0)
        self._x[k] = self._integrator.step(x, u, d, self._parameter[k])
        return self._integrator.following(x, u, self._x[k])

    def path(self, mission: World, u: Array) -> FinePath:
        """The recorded path, with the limits and the data of `mission`."""
        model, data, (steps, pieces) = mission.model, mission.data, self._x.shape[:2]
        d = self._d.repeat(self._repeats, axis=1)
        seen = d if mission.shares_disturbances else data.nominal[:, None]
        y = _outputs(model, data, self._x, u, seen)
        lower, upper = held_limits(mission, soft=True)
        lower[0], upper[0] = widened_to_start(model, lower[0], upper[0], y[0, 0])
        flat = d.reshape(steps * pieces, d.shape[2])
        return FinePath(_times(model, pieces), y, flat, lower, upper, *self._boxes)


def planned_path(mission: World, plan: Plan) -> tuple[Array, Array]:
    """The times and the outputs from each of a plan's states to the next, under the forecast."""
    model, data, integrator = mission.model, mission.data, Integrator(mission.ode)
    d = data.nominal[:, None].repeat(PIECES, axis=1)
    x = np.array(list(map(integrator.step, plan.x, plan.u, d, data.parameter)))
    return _times(model, PIECES), _outputs(model, data, x, plan.u, d)


def path_boxes(plan: Plan, age: int) -> tuple[Array, Array]:
    """The boxes of a continuous plan's step. Past its end, those of its loop, or infinite ones."""
    assert plan.path_lower is not None and plan.path_upper is not None
    if age < len(plan.u):
        return plan.path_lower[age], plan.path_upper[age]
    if plan.loop is not None:
        return plan.loop.y_lower, plan.loop.y_upper
    unbounded = np.full(plan.path_lower.shape[1], np.inf)
    return -unbounded, unbounded


def held_limits(mission: World, *, soft: bool = False) -> tuple[Array, Array]:
    """The limits that hold from each sample to the next, (steps, limits)."""
    model, data = mission.model, mission.data
    applies = on_path(model) & (soft | (model.penalties == 0))
    return np.where(applies, data.lower[:-1], -np.inf), np.where(applies, data.upper[:-1], np.inf)


def widened_to_start(model: Model, lower: Array, upper: Array, start: Array) -> tuple[Array, Array]:
    """The limits of a first step, widened to its start for each output that involves no input."""
    start = np.where(model.steered, np.nan, start)
    return np.fmin(lower, start), np.fmax(upper, start)


def on_path(model: Model) -> NDArray[np.bool_]:
    """For each output, whether it exists before the end."""
    return np.array([limit.first == 0 for limit in model.signature.limits])


def _times(model: Model, pieces: int) -> Array:
    within = np.add.outer(np.arange(pieces), SHARES).ravel() / pieces
    return np.asarray(np.add.outer(np.arange(model.horizon), within) * model.signature.dt)


def _outputs(model: Model, data: Data, x: Array, u: Array, d: Array) -> Array:
    """`x` is (steps, pieces, shares, states), and `d` has a row for each piece or for each step."""
    steps, points = len(x), x.shape[1] * x.shape[2]
    y = np.empty((steps, points, model.ny))
    states, inputs, constraints = np.split(y, [model.nx, model.nx + model.nu], axis=2)
    states[:], inputs[:] = x.reshape(states.shape), u[:, None]
    if model.nh:
        h, before = Buffered(model.h.map(points)), model.previous_input
        for k in range(steps):
            each = d[k].repeat(points // d.shape[1], axis=0)
            constraints[k].flat = h(states[k], u[k], each, data.parameter[k], before)
            before = u[k]
    y[:, :, ~on_path(model)] = np.nan
    return y
