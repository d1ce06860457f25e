"""LQR weights, and their search."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._design.room import Usage
from tubegen._design.tube_slopes import LinearClosedLoop, linearised
from tubegen._design.workbench import Workbench
from tubegen_bindings import Array, Plan


@dataclass(frozen=True, eq=False)
class Choice:
    """Weights in a form that can be searched."""

    logs: Array
    """Of the diagonals of Q, R and Qf, relative to Bryson's rule, 1 / scale^2."""
    shapes: tuple[Array, ...]
    """The three matrices, scaled to a diagonal of ones."""


class WeightSearch:
    """It begins at the weights of the problem's own cost, or else at Bryson's rule."""

    def __init__(self, workbench: Workbench, scale: Array, own: Weights, *, bryson: bool) -> None:
        self._workbench = workbench
        nx, nu = workbench.model.nx, workbench.model.nu
        self._unit = np.concatenate([scale[: nx + nu], scale[:nx]]) ** -2.0
        self._parts = np.s_[:nx], np.s_[nx : nx + nu], np.s_[nx + nu :]
        self._bryson = Choice(np.zeros(2 * nx + nu), (np.eye(nx), np.eye(nu), np.eye(nx)))
        self.own = self.choice_of(own)
        self.choice = self._first = self._bryson if bryson else self.own

    @property
    def weights(self) -> Weights:
        """They have four digits, so that what is printed is short, and is what is used."""
        diagonal = self._unit * np.exp(self.choice.logs)
        return self._weights(np.array([float(f"{w:.4g}") for w in diagonal]))

    def use(self, choice: Choice) -> None:
        self.choice = choice
        self._workbench.use_weights(self.weights)

    def begin(self) -> None:
        self.use(self._first)

    def candidates(self) -> Iterator[Choice]:
        """Alternatives to the present choice: the cost's own weights and Bryson's, each with
        several factors on R, and points on the way from the present choice back to the cost's."""
        present = self.choice
        yield from self._with_r_shifted(self.own, np.log(settings.OWN_INPUT_FACTORS))
        yield from self._with_r_shifted(self._bryson, np.array(settings.BRYSON_INPUT_SHIFTS))
        gap = self.own.logs - present.logs
        for share in settings.SHARES_TOWARD_OWN:
            yield replace(present, logs=present.logs + share * (gap - gap.mean()))

    def scan(self, plan: Plan, loss: Usage) -> None:
        """Take the best ratio of R to Q, which is most of the choice."""
        objective = self._objective(plan, loss)
        trials = self._with_r_shifted(self.choice, np.array(settings.SCAN_SHIFTS))
        self.use(min(trials, key=lambda trial: objective(trial.logs)))

    def descend(self, plan: Plan, loss: Usage, radius: float, iterations: int) -> None:
        """Lower the loss of the plan's boxes, changing no logarithm by more than `radius`."""
        logs, first = self.choice.logs, self._first.logs
        bounds = scipy.optimize.Bounds(
            np.clip(first - settings.WEIGHT_SPAN, logs - radius, logs),
            np.clip(first + settings.WEIGHT_SPAN, logs, logs + radius),
        )
        effort = self._workbench.effort
        by_differences = len(logs) * effort.certificate < settings.DIFFERENCES_WORK * effort.factor
        goal: Any = (self._objective if by_differences else self._with_slopes)(plan, loss)
        with_slopes: Any = not by_differences
        result = scipy.optimize.minimize(
            goal,
            logs,
            jac=with_slopes,
            method="L-BFGS-B",
            bounds=bounds,
            options={
                "maxiter": iterations,
                "maxfun": 2 * iterations * (len(logs) if by_differences else 1),
                "eps": settings.WEIGHT_DIFFERENCE,
                "ftol": settings.WEIGHT_TOLERANCE,
            },
        )
        self.use(replace(self.choice, logs=result.x))

    def _with_r_shifted(self, choice: Choice, shifts: Array) -> Iterator[Choice]:
        for shift in shifts:
            logs = choice.logs.copy()
            logs[self._parts[1]] += shift
            yield replace(choice, logs=logs)

    def _objective(self, plan: Plan, loss: Usage) -> Callable[[Array], float]:
        probe = self._workbench.prober(plan)

        def objective(logs: Array) -> float:
            self._workbench.use_weights(self._weights(self._unit * np.exp(logs)))
            return loss(*probe()[1:])

        return objective

    def _with_slopes(self, plan: Plan, loss: Usage) -> Callable[[Array], tuple[float, Array]]:
        model, probe = self._workbench.model, self._workbench.prober(plan)
        stages = linearised(model, plan.x, plan.u)

        def objective(logs: Array) -> tuple[float, Array]:
            self._workbench.use_weights(weights := self._weights(self._unit * np.exp(logs)))
            boxes, slopes = probe()[1:], 0 * logs
            with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
                slopes = LinearClosedLoop(model, stages, weights).slopes(loss.elasticity(*boxes))
            return loss(*boxes), np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

        return objective

    def choice_of(self, weights: Weights) -> Choice:
        logs, shapes = [], []
        for matrix, part in zip(vars(weights).values(), self._parts, strict=True):
            relative = np.diag(matrix) / self._unit[part]
            relative = np.where(relative > 0, relative, settings.ZERO_WEIGHT_SHARE * relative.max())
            root = np.sqrt(relative * self._unit[part])
            shape = matrix / np.outer(root, root)
            np.fill_diagonal(shape, 1.0)
            logs.append(np.log(relative))
            shapes.append(shape)
        return Choice(np.concatenate(logs), tuple(shapes))

    def _weights(self, diagonal: Array) -> Weights:
        matrices = []
        for shape, part in zip(self.choice.shapes, self._parts, strict=True):
            root = np.sqrt(diagonal[part])
            matrices.append(shape * np.outer(root, root))
            np.fill_diagonal(matrices[-1], diagonal[part])
        return self._workbench.model.on_plant(Weights(*matrices))
