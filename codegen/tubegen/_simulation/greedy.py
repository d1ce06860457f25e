"""The pattern "adversarial": at each step, the vertex that pushes toward the nearest limit."""

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._simulation.buffered import Buffered
from tubegen._simulation.law import closed_loop, data_rows, law_rows
from tubegen._simulation.timetable import Timetable
from tubegen._simulation.world import World
from tubegen_bindings import Array, Controller

_AHEAD = 24  # steps that it looks at
_STALE = 16  # steps after which it linearises again
_COUNTER = 2**31


class Greedy:
    """It flies the stored law a few steps ahead, and takes off each limit's room there what the
    disturbances could use up, to first order. Each signal then pushes toward the limit with the
    least room left, of those that it can move. Room is in units of the output's range.

    A controller that has no stored law is taken to hold its input.
    """

    def __init__(self, world: World, own: Timetable, true: Timetable, flown: object) -> None:
        self._world, self._own, self._true = world, own, true
        self._controller = flown if isinstance(flown, Controller) else None
        self._ahead = n = min(_AHEAD, world.model.horizon)
        stage = closed_loop(world)
        s, level, constants = stage.sx_in()
        jacobian = ca.jacobian(ca.vertcat(*stage(s, level, constants)), ca.vertcat(s, level))
        slopes = ca.Function("slopes", [s, level, constants], [jacobian])
        self._slopes, self._shape = Buffered(slopes), jacobian.shape[::-1]
        given = [ca.MX.sym("s", s.numel()), ca.MX.sym("constants", constants.numel(), n)]
        _, y = stage.mapaccum(n)(given[0], 0, given[1])
        self._outputs = Buffered(ca.Function("outputs", given, [y]))
        self._targets, self._edits, self._due = _targets(world), -1, 0
        self._ends = np.array([limit.last for limit in world.model.signature.limits])

    def choose(self, k: int, x: Array, previous: Array, replanned: bool) -> Array:
        """The level of each disturbance, then of each sensor, from the true state."""
        s, n = np.concatenate([x, previous]), self._ahead
        stale = k >= self._due
        if stale or self._own.edits != self._edits:
            self._since, self._edits = k, self._own.edits
            self._read_data(k)
        if replanned or k == self._since or self._controller is None:
            self._read_law(k, previous)
        rows = np.s_[k - self._since : k - self._since + n]
        constants = self._constants[rows]
        if stale:
            self._due = k + _STALE
            self._linearise(s, constants[0])
        y = self._outputs(s, constants).reshape(n, -1)
        with np.errstate(all="ignore"):
            room = np.stack([y - self._lower[rows], self._upper[rows] - y]) - self._reach
            left = (room / self._world.model.scales).reshape(-1, 1) + self._out_of_reach
        nearest = np.where(left == left, left, np.inf).argmin(axis=0)
        return np.asarray(self._pushes[nearest, np.arange(len(nearest))])

    def _read_data(self, k: int) -> None:
        model, own = self._world.model, self._own
        steps = k + np.arange(self._ahead + _STALE)
        # What is still to enter a window may change before it does, so the last row stands for it.
        rows = np.minimum(steps, model.horizon + (k if model.window else 0)).tolist()
        applies = self._targets & ((steps[:, None] <= self._ends) | bool(model.window))
        self._lower = np.where(applies, own.rows.lower[rows], -np.inf)
        self._upper = np.where(applies, own.rows.upper[rows], np.inf)
        law = np.zeros((len(rows), model.nx + model.nu + model.nu * model.nx))
        self._constants = np.hstack([law, data_rows(self._world, own, self._true, rows)])

    def _read_law(self, k: int, previous: Array) -> None:
        rows, nx = self._constants[k - self._since :], self._world.model.nx
        if self._controller is None:
            rows[:, nx : nx + len(previous)] = previous
        else:
            plan = self._controller.plan
            age = (self._controller.step_index - plan.start) % _COUNTER
            law = law_rows(plan, age, len(rows))
            rows[:, : law.shape[1]] = law

    def _linearise(self, s: Array, constants: Array) -> None:
        """The response of each output to each signal, with the present slopes at every step."""
        slopes, size = self._slopes(s, 0.0, constants).reshape(self._shape).T, len(s)
        response, responses = slopes[:, size:], []
        with np.errstate(all="ignore"):
            for _ in range(self._ahead):
                responses.append(response[size:])
                response = slopes[:, :size] @ response[:size]
            each = np.nan_to_num(responses)
            self._reach = np.abs(each).sum(axis=2).cumsum(axis=0)
        toward = np.stack([-each, each]).reshape(-1, each.shape[2])
        self._pushes = np.where(toward < 0, -1.0, 1.0)
        self._out_of_reach = np.where(toward == 0, np.inf, 0.0)


def _targets(world: World) -> NDArray[np.bool_]:
    """The outputs to aim at: hard limits on the state if there are any, and otherwise all.

    A controller sees to a limit on its inputs alone at each step, however near it comes.
    """
    model = world.model
    x, u, d, p = model.symbols()
    y = ca.vertcat(x, u, model.h(x, u, d, p, ca.SX.sym("previous", model.nu)))
    moved = np.array([ca.depends_on(one, ca.vertcat(x, d)) for one in ca.vertsplit(y)])
    limited = (np.isfinite(world.data.lower) | np.isfinite(world.data.upper))[:-1].any(axis=0)
    hard = moved & (model.penalties == 0)
    return np.asarray(hard if (hard & limited).any() else np.ones(model.ny, dtype=bool))
