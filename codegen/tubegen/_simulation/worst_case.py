"""The disturbances and sensor errors that push an output furthest under a plan's feedback law."""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._simulation.law import closed_loop, data_rows, law_rows, parameter_columns, symbols_of
from tubegen._simulation.patterns import with_constants
from tubegen._simulation.world import World
from tubegen_bindings import Array, Plan

_ASCENT_STEPS, _SIGN_FLIPS = 12, 24


@dataclass(frozen=True, eq=False)
class Push:
    level: Array
    """(N, disturbances + sensors): from -1 to 1 within the bounds of each, then of each sensor.
    A world with pieces has the disturbances of each in turn."""
    y: Array
    """The outputs, (N + 1, limits). An input is what the law asks for, before any saturation.
    A world with pieces has further columns, for the outputs at the end of each."""


class WorstCase:
    """A local search, so the true worst case goes at least as far as what it finds.

    It uses the world's described dynamics, even if the plant is a function. In a receding problem
    it looks at all the steps that the world flies, and follows the plan's loop.
    """

    def __init__(self, world: World, plan: Plan) -> None:
        world = world.mission
        model, n = world.model, world.model.horizon
        self._world, self._shape = world, (n, world.pieces * world.truth.nd + len(world.noise))
        self._constant = world.constant_levels
        stage, constants = closed_loop(world), _constants(world, plan)
        level, within = ca.MX.sym("level", *self._shape[::-1]), (world.points - 1) * model.ny
        weight = ca.MX.sym("weight", model.ny + within, n + 1)
        first = world.loop_state(world.x0, model.previous_input)
        ranged = model.parameter_ranges.indices
        shift, shifted = ca.MX.sym("shift", len(ranged), n), constants
        at_end = world.data.parameter[n]
        for i, j in enumerate(ranged):
            shifted = shifted + ca.mtimes(ca.DM(parameter_columns(world, j)), shift[i, :])
            at_end = at_end + ca.DM(np.eye(at_end.shape[0])[j]) * shift[i, -1]
        carried, y = stage.mapaccum(n)(first, level, shifted)
        x = carried[: model.nx, :]
        no_input = np.zeros(model.nu)
        h = model.h_end(x[:, -1], no_input, np.zeros(model.nd), at_end)
        y = ca.horzcat(y, ca.vertcat(x[:, -1], ca.DM(no_input), h, ca.DM.zeros(within)))
        self._outputs = ca.Function("outputs", [level, shift], [y])
        aim, given = ca.dot(weight, y), [level, shift, weight]
        self._slope = ca.Function("slope", given, [ca.gradient(aim, level)])
        if ranged:
            self._parameter_slope = ca.Function("slope", given, [ca.gradient(aim, shift)])

        # The closed loop, linearised about the middle of the bounds.
        self.middle = self.outputs(np.zeros(self._shape))
        """The outputs when every level is 0."""
        symbols = symbols_of(stage)
        jacobian = ca.jacobian(ca.vertcat(*stage.call(symbols)), ca.vertcat(*symbols[:2]))
        slopes = ca.Function("slopes", symbols, [jacobian]).map(n)
        at = self.middle[:, : model.nx]
        before = np.vstack([model.previous_input, self.middle[: n - 1, model.nx :][:, : model.nu]])
        stages = np.split(
            slopes(world.loop_state(at[:-1], before).T, 0, constants).full(), n, axis=1
        )
        state, *rest = model.symbols()
        ends = ca.vertcat(state, ca.DM(no_input), model.h_end(state, *rest), ca.DM(within, 1))
        end = ca.Function("end", [state, *rest], [ca.jacobian(ends, state)])
        last = end(at[n], 0, 0, world.data.parameter[n]).full()
        last = np.pad(last, ((0, 0), (0, len(first) - model.nx)))
        self.reach = _linear_radius(stages, last, self._constant)
        """How far from `middle` each output can go, to first order."""

    def outputs(self, level: Array) -> Array:
        return np.asarray(self._outputs(level.T, 0).full().T)

    def push(self, j: int, k: int, sign: int) -> Push:
        """Raise output j at step k as far as can be found if `sign` is 1, or lower it if -1."""
        weight = np.zeros(self.middle.shape)
        weight[k, j] = sign

        def better(level: Array, than: Push) -> Push | None:
            level = with_constants(level, self._constant)
            y = self.outputs(level)
            return Push(level, y) if sign * y[k, j] > sign * than.y[k, j] else None

        def slope(at: Push) -> Array:
            each = np.nan_to_num(self._slope(at.level.T, 0, weight.T).full().T)
            return np.asarray(np.where(self._constant, each.sum(axis=0), each))

        # Frank-Wolfe ascent: toward the vertex that is best for the present linearisation.
        best = Push(np.zeros(self._shape), self.middle)
        for _ in range(_ASCENT_STEPS):
            vertex = np.where(slope(best) < 0, -1.0, 1.0)
            tries = (better(t * vertex + (1 - t) * best.level, best) for t in (1, 0.5, 0.125))
            if (found := next(filter(None, tries), None)) is None:
                break
            best = found

        # Curvature can favour the other vertex where the slope is small, so try those first.
        matters = np.zeros(self._shape, dtype=bool)
        matters[: k + 1] = self._widths()[: k + 1] > 0
        matters[1:, self._constant] = False
        matters[0, self._world.truth.nd :] &= ~self._constant[self._world.truth.nd :]
        order = np.argsort(np.where(matters, np.abs(slope(best)), np.inf), axis=None)
        for i in order[: min(_SIGN_FLIPS, np.count_nonzero(matters))]:
            level = best.level.copy()
            level.flat[i] = -1.0 if level.flat[i] > 0 else 1.0
            best = better(level, best) or best
        return best

    def moves(self, level: Array, j: int, k: int, sign: int) -> Array:
        """How the parameters with a range add most to that push, to first order. A row has each
        one's move into that step, from -1 to 1 times the most that it can."""
        ranges = self._world.model.parameter_ranges
        moves, weight = np.zeros((len(level), len(ranges.rate))), np.zeros(self.middle.shape)
        if ranges.indices:
            weight[k, j] = sign
            slopes = np.nan_to_num(self._parameter_slope(level.T, 0, weight.T).full().T)
            # A move lasts for about as many steps as the parameter needs to cross its range.
            with np.errstate(all="ignore"):
                lasts = np.fmin((ranges.upper - ranges.lower) / ranges.largest_move, len(level))
            for i, slope in zip(ranges.indices, slopes.T, strict=True):
                gain = np.convolve(slope[::-1], np.ones(int(lasts[i])))[: len(level)][::-1]
                moves[:, i] = np.where(gain < 0, -1.0, 1.0)
        return moves

    def sequences(self, level: Array) -> tuple[Array, Array]:
        """The disturbances and the sensor errors that `level` stands for."""
        d, v = self._world.split(level)
        return self._world.disturbance(d), v * self._world.noise

    def _widths(self) -> Array:
        data, sensor = self._world.true_data, self._world.noise
        widths = np.tile(data.below + data.above, self._world.pieces)
        return np.hstack([widths, np.tile(sensor, (self._shape[0], 1))])


def _constants(world: World, plan: Plan) -> Array:
    """The constants of `closed_loop`, with a column for each step."""
    rows = np.s_[: world.steps]
    return np.hstack(
        [law_rows(plan, 0, world.steps), data_rows(world, *world.timetables(), rows)]
    ).T


def _linear_radius(stages: list[Array], end: Array, constant: NDArray[np.bool_]) -> Array:
    """Each stage is the Jacobian of (next s, y) by (s, level); `end` is that of the last y by s."""
    nx, count = end.shape[1], np.count_nonzero(constant)
    G, reach = np.zeros((nx, count)), []
    with np.errstate(all="ignore"):
        for J in stages:
            both = np.hstack([J[:, :nx] @ G, J[:, nx:][:, ~constant]])
            both[:, :count] += J[:, nx:][:, constant]
            G = both[:nx]
            reach.append(np.abs(both[nx:]).sum(axis=1))
        return np.array([*reach, np.abs(end @ G).sum(axis=1)])
