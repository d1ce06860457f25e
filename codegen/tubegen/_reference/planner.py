"""Algorithm 2."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import casadi as ca
import numpy as np

from tubegen._reference.certifier import Certifier
from tubegen._reference.sl import SuccessiveLinearisation
from tubegen._symbolic.nlp import Ipopt, Transcription
from tubegen_bindings import Array, Certificate, Data, Plan

Solver: TypeAlias = Literal["ipopt", "sl"]

# An optimum lies on the old tightened limits, so without this it misses the new ones by a hair.
_MARGIN = 1e-6


@dataclass(frozen=True, eq=False)
class Task:
    data: Data
    k: int
    x0: Array
    previous: Array
    held: Array | None = None
    """The input at step k, if it has been applied."""
    measured: bool = False
    """Whether the feedback law will see x0 itself."""


class Planner:
    def __init__(self, certifier: Certifier, solver: Solver, residual: ca.Function | None) -> None:
        self.certifier, self.model = certifier, certifier.model
        self._solver, self._residual = solver, residual
        self._programs: dict[tuple[int, bool, bool], Ipopt | SuccessiveLinearisation] = {}

    def program(
        self, k: int, *, warm: bool = True, feasibility_only: bool = False
    ) -> Ipopt | SuccessiveLinearisation:
        """The solver of Problem 2 from step k. It is made once."""
        key = k, warm, feasibility_only
        if key not in self._programs:
            problem = Transcription(self.model, k, feasibility_only, self._residual)
            self._programs[key] = (
                Ipopt(problem, warm=warm)
                if self._solver == "ipopt"
                else SuccessiveLinearisation(problem)
            )
        return self._programs[key]

    def tighten(self, task: Task, x: Array, u: Array, gains: Array | None = None) -> Certificate:
        """Algorithm 1 about the reference (x, u), and its verdict."""
        K = self.certifier.lqr_gains(task.data, task.k, x, u) if gains is None else gains.copy()
        if task.held is not None or (task.measured and self.model.measurement_error.any()):
            K[0] = 0
        return self.certifier.certify(task.data, task.k, task.x0, x, u, K, task.previous)

    def optimise_valid_trajectory(
        self,
        task: Task,
        x: Array,
        u: Array,
        max_iters: int,
        time_is_up: Callable[[], bool] | None = None,
        *,
        feasibility_only: bool = False,
    ) -> tuple[Certificate, int]:
        """Returns the last reference's certificate, and the number of rounds."""
        program = self.program(task.k, feasibility_only=feasibility_only)
        certificate, rounds = self.tighten(task, x, u), 0
        while rounds < max_iters and not (time_is_up and time_is_up()):
            lower, upper = self._tightened_limits(task, certificate.plan)
            solution = program.solve(x, u, task.previous, task.data, lower, upper)
            x, u, rounds = solution.x, solution.u, rounds + 1
            if task.held is not None:
                u[0] = task.held
            certificate = self.tighten(task, x, u)
            if certificate.valid or not solution.converged:
                break
        return certificate, rounds

    def _tightened_limits(self, task: Task, plan: Plan) -> tuple[Array, Array]:
        """The Pontryagin difference of the limits and the plan's boxes, less the margin."""
        model, data, k = self.model, task.data, task.k
        y = model.outputs(plan.x, plan.u, data, k, previous=task.previous)
        width = data.upper[k:] - data.lower[k:]
        with np.errstate(invalid="ignore"):
            # Where the sets have outgrown the limits, half the room is given up instead.
            fits = plan.y_upper - plan.y_lower < width
            quarter = np.minimum(width, model.scales) / 4
            under = np.where(fits, y - plan.y_lower, quarter)
            over = np.where(fits, plan.y_upper - y, quarter)
        margin = np.minimum(_MARGIN * model.scales, (width - under - over) / 4)
        lower, upper = data.lower[k:] + under + margin, data.upper[k:] - over - margin
        soft = model.penalties > 0
        lower[:, soft], upper[:, soft] = data.lower[k:, soft], data.upper[k:, soft]
        if task.held is not None:
            inputs = np.s_[0, model.nx : model.nx + model.nu]
            lower[inputs] = upper[inputs] = task.held
        return lower, upper
