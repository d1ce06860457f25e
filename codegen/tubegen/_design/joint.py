"""Raising the level at which a plan is valid, by moving its inputs and its weights together.

The other searches move one while they hold the other, and stall where only both can gain. This is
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
from tubegen._design import settings
from tubegen._design.room import Room
from tubegen._design.workbench import Workbench
from tubegen_bindings import Array, Plan

_POWELL = 0.2  # the threshold of Powell's damping, as he gave it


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
        count = min(
            n,
            effort.affordable(
                settings.SQP_INPUTS_WORK,
                nu * effort.certificate,
                settings.SQP_LEAST_KNOTS,
                settings.SQP_MOST_KNOTS,
            ),
        )
        knots = np.linspace(0, n - 1, count)
        hats = np.array([np.interp(np.arange(n), knots, one) for one in np.eye(count)]).T
        self._input_basis = np.kron(
            hats, np.diag(settings.SQP_INPUT_UNIT * room.scale[nx : nx + nu])
        )
        whole = nm * (nm + 1) * effort.certificate < settings.SQP_WEIGHTS_WORK * effort.factor
        shapes = [np.tri(m) if whole else np.eye(m) for m in (nm, nu, nm)]
        self._entries = [np.nonzero(shape * free) for shape in shapes]
        self._ends = np.cumsum([1, count * nu, *(len(rows) for rows, _ in self._entries)])

    def maximise_level(self, point: Point, goal: float, report: Callable[[str], None]) -> Point:
        """The best that is found from a valid point, before the workbench's allowance is spent."""
        best, mark, idle = point, point.level, 0
        # Weights that are all but singular have no factor, and end the search.
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            for found in self._steps(point):
                if found.level > best.level:
                    best = found
                    report(f"a plan is valid at {best.level:.3g} times the uncertainty")
                mark, idle = (
                    (best.level, 0)
                    if best.level > (1 + settings.SQP_PROGRESS) * mark
                    else (mark, idle + 1)
                )
                if (
                    best.level >= goal
                    or idle == settings.SQP_PATIENCE
                    or self._workbench.effort.is_spent
                ):
                    break
        return best

    def _steps(self, point: Point) -> Iterator[Point]:
        first = np.eye(self._ends[-1])
        curvature, (slack, slopes) = first, self._linearised(point)
        while True:
            found = None
            with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):
                step, multipliers = _best_step(curvature, slopes, settings.SQP_SLACK_SHARE * slack)
                found = self._line_search(point, step)
            if found is None:
                if curvature is first:
                    return
                curvature = first
                continue
            (point, step), before = found, slopes
            yield point
            slack, slopes = self._linearised(point)
            curvature = _bfgs_update(curvature, step, multipliers @ (before - slopes))

    def _line_search(self, point: Point, step: Array) -> tuple[Point, Array] | None:
        """The first point that is no real setback, and the step that leads there."""
        if not (np.isfinite(step).all() and step.any()):
            return None
        for length in settings.SQP_BACKTRACKING ** np.arange(settings.SQP_TRIALS) / max(
            1.0, np.abs(step).max()
        ):
            if trial := self._at_margin(self._moved(point, length * step), point.level):
                rise = math.log(trial.level / point.level) / settings.SQP_LEVEL_UNIT
                return trial, np.append(rise, length * step[1:])
        return None

    def _moved(self, point: Point, step: Array) -> Point:
        rise, at_knots, *changes = np.split(step, self._ends[:-1])
        plan, matrices, model = point.plan, [], self._workbench.model
        if at_knots.any():
            u = plan.u + (self._input_basis @ at_knots).reshape(plan.u.shape)
            plan = self._workbench.roll_out(replace(plan, u=u))
        for matrix, entries, change in zip(
            vars(point.weights.resized(model.nm)).values(), self._entries, changes, strict=True
        ):
            matrices.append(_reshaped(matrix, entries, change) if change.any() else matrix)
        weights = Weights(*matrices).resized(model.nx)
        return Point(point.level * math.exp(settings.SQP_LEVEL_UNIT * rise[0]), plan, weights)

    def _linearised(self, point: Point) -> tuple[Array, Array]:
        """The slack of each limit at each step, and its derivatives."""
        workbench = self._workbench

        def slack(at: Point) -> Array:
            workbench.use_uncertainty(at.level)
            workbench.use_weights(at.weights)
            return self._room.slack(*workbench.prober(at.plan)()[1:])

        present = slack(point)
        limited, steps = np.isfinite(present), settings.SQP_DIFFERENCE * np.eye(self._ends[-1])
        ahead, behind = (
            np.array([slack(self._moved(point, step))[limited] for step in side]).T
            for side in (steps, -steps)
        )
        slopes = (ahead - behind) / (2 * settings.SQP_DIFFERENCE)
        return present[limited], np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def _at_margin(self, point: Point, before: float) -> Point | None:
        """The point at its highest valid level, up to twice `before`; None for a real setback."""
        workbench, valid, invalid = self._workbench, (1 - settings.SQP_SETBACK) * before, 2 * before
        workbench.use_weights(point.weights)
        workbench.use_uncertainty(valid)
        if not (certificate := workbench.certify_plan(point.plan)).valid:
            return None
        probe = workbench.prober(point.plan)
        for _ in range(settings.SQP_BISECTIONS):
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
    near, multipliers = slack < lengths * np.linalg.norm(free), np.zeros(len(slack))
    if not near.any():
        return units @ free, multipliers
    system = np.vstack([rows[near].T, -slack[near] - rows[near] @ free]) / lengths[near]
    target = np.eye(len(system))[-1]
    shares = scipy.optimize.nnls(system, target, maxiter=100 * len(system))[0]
    residual = system @ shares - target
    multipliers[near] = shares / (-residual[-1] * lengths[near])
    return units @ (free - residual[:-1] / residual[-1]), multipliers


def _bfgs_update(curvature: Array, step: Array, secant: Array) -> Array:
    """BFGS with Powell's damping, which keeps it definite."""
    expected = curvature @ step
    bend, seen = step @ expected, step @ secant
    if seen < _POWELL * bend:
        secant = expected + (1 - _POWELL) * bend / (bend - seen) * (secant - expected)
    return (
        curvature - np.outer(expected, expected) / bend + np.outer(secant, secant) / (step @ secant)
    )
