"""Raising the disturbance that a plan can bear, by moving its inputs and its weights together.

The other searches move one while they hold the other, and jam where only both can gain. This is
sequential quadratic programming on the certifier's own boxes. Its derivatives are wide central
differences, which smooth the sets' kinks, and BFGS learns what is left of them as curvature.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from tubegen._description.items import Weights
from tubegen._design.room import Room
from tubegen._design.workbench import Workbench
from tubegen_bindings import Array, Plan

# A step's unit, in the logarithm of the level and in an input's scale.
_LEVEL_UNIT, _INPUT_UNIT = 0.3, 0.2
_DIFFERENCE = 0.01
_SLACK_TAKEN = 0.7  # the share of each slack that one step may use up
_SETBACK = 5e-3  # a step may lose this share of the level, to get past a kink
_PATIENCE, _PROGRESS = 20, 1e-3  # so many steps must gain this share
_INPUTS_WORK, _WEIGHTS_WORK = 0.06, 0.13  # for one side of the differences


@dataclass(frozen=True, eq=False)
class Point:
    level: float
    plan: Plan
    weights: Weights


class JointSearch:
    """A step changes the level, the inputs at some knots, and the weights' factors."""

    def __init__(self, workbench: Workbench, room: Room, *, free: bool) -> None:
        self._workbench, self._room = workbench, room
        model, effort = workbench.model, workbench.effort
        n, nx, nm, nu = model.horizon, model.nx, model.nm, model.nu
        count = min(n, effort.affordable(_INPUTS_WORK, nu * effort.certificate, 10, 40))
        knots = np.linspace(0, n - 1, count)
        hats = np.array([np.interp(np.arange(n), knots, one) for one in np.eye(count)]).T
        self._nudges = np.kron(hats, np.diag(_INPUT_UNIT * room.scale[nx : nx + nu]))
        whole = nm * (nm + 1) * effort.certificate < _WEIGHTS_WORK * effort.factor
        shapes = [np.tri(m) if whole else np.eye(m) for m in (nm, nu, nm)]
        self._entries = [np.nonzero(shape * free) for shape in shapes]
        self._ends = np.cumsum([1, count * nu, *(len(rows) for rows, _ in self._entries)])

    def climb(self, point: Point, goal: float, report: Callable[[str], None]) -> Point:
        """The best that is found from a valid point, before the workbench's allowance is spent."""
        best, mark, idle = point, point.level, 0
        # Weights that are all but singular have no factor, and end the climb.
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            for found in self._steps(point):
                if found.level > best.level:
                    best = found
                    report(f"a plan is valid at {best.level:.3g} times the uncertainty")
                mark, idle = (
                    (best.level, 0) if best.level > (1 + _PROGRESS) * mark else (mark, idle + 1)
                )
                if best.level >= goal or idle == _PATIENCE or self._workbench.effort.is_spent:
                    break
        return best

    def _steps(self, point: Point) -> Iterator[Point]:
        first = np.eye(self._ends[-1])
        curvature, (slack, slopes) = first, self._linearised(point)
        while True:
            found = None
            with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):
                step, prices = _best_step(curvature, slopes, _SLACK_TAKEN * slack)
                found = self._along(point, step)
            if found is None:
                if curvature is first:
                    return
                curvature = first
                continue
            (point, step), before = found, slopes
            yield point
            slack, slopes = self._linearised(point)
            curvature = _updated(curvature, step, prices @ (before - slopes))

    def _along(self, point: Point, step: Array) -> tuple[Point, Array] | None:
        """The first point that is no real setback, and the step that leads there."""
        if not (np.isfinite(step).all() and step.any()):
            return None
        for length in 0.4 ** np.arange(8) / max(1.0, np.abs(step).max()):
            if trial := self._bearable(self._moved(point, length * step), point.level):
                rise = math.log(trial.level / point.level) / _LEVEL_UNIT
                return trial, np.append(rise, length * step[1:])
        return None

    def _moved(self, point: Point, step: Array) -> Point:
        rise, nudges, *changes = np.split(step, self._ends[:-1])
        plan, matrices, model = point.plan, [], self._workbench.model
        if nudges.any():
            u = plan.u + (self._nudges @ nudges).reshape(plan.u.shape)
            plan = self._workbench.fly(replace(plan, u=u))
        for matrix, entries, change in zip(
            vars(point.weights.resized(model.nm)).values(), self._entries, changes, strict=True
        ):
            matrices.append(_reshaped(matrix, entries, change) if change.any() else matrix)
        weights = Weights(*matrices).resized(model.nx)
        return Point(point.level * math.exp(_LEVEL_UNIT * rise[0]), plan, weights)

    def _linearised(self, point: Point) -> tuple[Array, Array]:
        """The slack of each limit at each step, and its derivatives."""
        workbench = self._workbench

        def slack(at: Point) -> Array:
            workbench.use_uncertainty(at.level)
            workbench.use_weights(at.weights)
            return self._room.slack(*workbench.prober(at.plan)()[1:])

        present = slack(point)
        limited, steps = np.isfinite(present), _DIFFERENCE * np.eye(self._ends[-1])
        ahead, behind = (
            np.array([slack(self._moved(point, step))[limited] for step in side]).T
            for side in (steps, -steps)
        )
        slopes = (ahead - behind) / (2 * _DIFFERENCE)
        return present[limited], np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def _bearable(self, point: Point, before: float) -> Point | None:
        """At the highest level that it bears, up to twice `before`; None for a real setback."""
        workbench, valid, invalid = self._workbench, (1 - _SETBACK) * before, 2 * before
        workbench.use_weights(point.weights)
        workbench.use_uncertainty(valid)
        if not (certificate := workbench.judge(point.plan)).valid:
            return None
        probe = workbench.prober(point.plan)
        for _ in range(15):
            workbench.use_uncertainty(level := math.sqrt(valid * invalid))
            valid, invalid = (level, invalid) if probe()[0] else (valid, level)
        return Point(valid, certificate.plan, point.weights)


def _reshaped(matrix: Array, entries: tuple[NDArray[np.intp], ...], change: Array) -> Array:
    """L F (L F)' for the matrix L L', which is definite whatever the triangular F is."""
    factor = np.zeros(matrix.shape)
    factor[entries] = change
    np.fill_diagonal(factor, np.exp(np.diag(factor)))
    root = np.linalg.cholesky(matrix + 1e-9 * np.diag(np.diag(matrix))) @ factor
    return np.asarray(root @ root.T)


def _best_step(curvature: Array, slopes: Array, slack: Array) -> tuple[Array, Array]:
    """The z with most z[0] - z' curvature z / 2 and slack + slopes z >= 0, and its multipliers.

    In the curvature's own units that is a least distance, which non-negative least squares finds.
    """
    units = np.linalg.inv(np.linalg.cholesky(curvature)).T
    rows, free = slopes @ units, units[0]
    lengths = np.linalg.norm(rows, axis=1)
    near, prices = slack < lengths * np.linalg.norm(free), np.zeros(len(slack))
    if not near.any():
        return units @ free, prices
    system = np.vstack([rows[near].T, -slack[near] - rows[near] @ free]) / lengths[near]
    target = np.eye(len(system))[-1]
    shares = scipy.optimize.nnls(system, target, maxiter=100 * len(system))[0]
    rest = system @ shares - target
    prices[near] = shares / (-rest[-1] * lengths[near])
    return units @ (free - rest[:-1] / rest[-1]), prices


def _updated(curvature: Array, step: Array, turn: Array) -> Array:
    """BFGS with Powell's damping, which keeps it definite."""
    expected = curvature @ step
    bend, seen = step @ expected, step @ turn
    if seen < 0.2 * bend:
        turn = expected + 0.8 * bend / (bend - seen) * (turn - expected)
    return curvature - np.outer(expected, expected) / bend + np.outer(turn, turn) / (step @ turn)
