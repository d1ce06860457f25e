"""The pattern "adversarial": at each step, the vertex that pushes toward the nearest limit."""

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._simulation.buffered import Buffered
from tubegen._simulation.law import closed_loop, data_rows, law_rows, parameter_columns, symbols_of
from tubegen._simulation.timetable import Timetable
from tubegen._simulation.world import World
from tubegen_bindings import Array, Controller

_LOOKAHEAD = 24  # steps
_RELINEARISE = 16  # The closed loop is linearised again after so many steps.
_COUNTER = 2**31


class Greedy:
    """It flies the stored law a few steps ahead, and subtracts from each limit's slack what the
    disturbances could use up, to first order. Each signal then pushes toward the limit with the
    least slack left, of those that it can move. Slack is in units of the output's range.

    A controller that has no stored law is taken to hold its input. A constant disturbance is chosen
    at the first step, for what it does in all of those steps, and then stays.
    """

    def __init__(self, world: World, own: Timetable, true: Timetable, flown: object) -> None:
        self._world, self._own, self._true = world, own, true
        self._controller = flown if isinstance(flown, Controller) else None
        self._scales = np.tile(world.model.scales, world.points)
        self._ahead = n = min(_LOOKAHEAD, world.model.horizon)
        stage = closed_loop(world)
        s, level, constants = symbols_of(stage)
        jacobian = ca.jacobian(ca.vertcat(*stage(s, level, constants)), ca.vertcat(s, level))
        slopes = ca.Function("slopes", [s, level, constants], [jacobian])
        self._slopes, self._shape = Buffered(slopes), jacobian.shape[::-1]
        given = [ca.MX.sym("s", s.numel()), ca.MX.sym("constants", constants.numel(), n)]
        _, y = stage.mapaccum(n)(given[0], 0, given[1])
        self._outputs = Buffered(ca.Function("outputs", given, [y]))
        self._targets, self._edits, self._due = _targets(world), -1, 0
        self._ends = np.array([limit.last for limit in world.model.signature.limits])
        self._constant = world.constant_levels
        self._level: Array | None = None

    def choose(self, k: int, x: Array, previous: Array, replanned: bool) -> Array:
        """The level of each disturbance in each piece, then of each sensor, from the true state."""
        s, n = self._world.loop_state(x, previous), self._ahead
        stale = k >= self._due
        if stale or self._own.edits != self._edits:
            self._since, self._edits = k, self._own.edits
            self._read_data(k)
        if replanned or k == self._since or self._controller is None:
            self._read_law(k, previous)
        rows = np.s_[k - self._since : k - self._since + n]
        constants = self._constants[rows]
        if stale:
            self._due = k + _RELINEARISE
            self._linearise(s, constants[0])
        with np.errstate(all="ignore"):
            left = self._slack(s, constants, rows).reshape(-1, 1) + self._unaffected
        nearest = np.where(left == left, left, np.inf).argmin(axis=0)
        level = self._directions[nearest, np.arange(len(nearest))]
        self._level = np.where(self._constant, level if self._level is None else self._level, level)
        return self._level

    def moves(self, k: int, x: Array, previous: Array) -> Array:
        """After `choose`: the way in which each parameter with a range should move next. Of the
        limits that it bears on, the nearest decides."""
        ranges, s = self._world.model.parameter_ranges, self._world.loop_state(x, previous)
        rows, moves = (
            np.s_[k - self._since : k - self._since + self._ahead],
            0 * ranges.largest_move,
        )
        for j in ranges.indices:
            shift = ranges.largest_move[j] * parameter_columns(self._world, j)
            up, down = (
                self._slack(s, self._constants[rows] + way, rows) for way in (shift, -shift)
            )
            least = [side[(up < down) | (up > down)].min(initial=np.inf) for side in (up, down)]
            moves[j] = 1.0 if least[0] < least[1] else -1.0
        return moves

    def _slack(self, s: Array, constants: Array, rows: slice) -> Array:
        """What each side of each limit has left at each step ahead."""
        y = self._outputs(s, constants).reshape(self._ahead, -1)
        with np.errstate(all="ignore"):
            slack = np.stack([y - self._lower[rows], self._upper[rows] - y]) - self._radius
            return np.asarray(slack / self._scales)

    def _read_data(self, k: int) -> None:
        model, own = self._world.model, self._own
        steps = k + np.arange(self._ahead + _RELINEARISE)
        # What is still to enter a window may change before it does, so the last row stands for it.
        rows = np.minimum(steps, model.horizon + (k if model.window else 0)).tolist()
        applies = self._targets & ((steps[:, None] <= self._ends) | bool(model.window))
        self._lower = np.tile(np.where(applies, own.rows.lower[rows], -np.inf), self._world.points)
        self._upper = np.tile(np.where(applies, own.rows.upper[rows], np.inf), self._world.points)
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
            each = np.where(self._constant, each.cumsum(axis=0), each)
            varying, constant = (np.abs(each[..., c]) for c in (~self._constant, self._constant))
            self._radius = varying.sum(axis=2).cumsum(axis=0) + constant.sum(axis=2)
        toward = np.stack([-each, each]).reshape(-1, each.shape[2])
        self._directions = np.where(toward < 0, -1.0, 1.0)
        self._unaffected = np.where(toward == 0, np.inf, 0.0)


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
