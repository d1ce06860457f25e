"""Algorithm 2."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, TypeAlias

import casadi as ca
import numpy as np

from tubegen._reference.between import back_off, visit
from tubegen._reference.certifier import Certifier
from tubegen._reference.sensed.estimate import SetEstimate
from tubegen._reference.sl import SuccessiveLinearisation
from tubegen._symbolic.nlp import Ipopt, ProximalCost, Transcription, first_guess
from tubegen_bindings import Array, Certificate, Data, Loop, Plan
from tubegen_bindings._internal import Observers

Solver: TypeAlias = Literal["ipopt", "sl"]

# An optimum lies on the old tightened limits, so without this it just misses the new ones.
_MARGIN = 1e-6
# No back-off takes more than this share of the width that is left, so the bounds never cross.
_MOST_BACK_OFF_SHARE = 0.25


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
    loop: Loop | None = None
    """The one that the plan leads into, unless the planner finds a better."""
    proximal: ProximalCost | None = None
    """Proximal terms to minimise in place of the cost."""
    estimate: SetEstimate | None = None
    """With sensors, the plan's first set. By default that is the described error about x0."""
    observers: Observers | None = None
    """With sensors, the plan's, unless the planner is to fit them."""


class Optimised(NamedTuple):
    certificate: Certificate
    """Of the last reference."""
    rounds: int
    converged: bool
    """Whether that is valid, and the optimum within the limits that its round was given."""


class Planner:
    _returning: list[int] | None = None
    """The states in which a plan must end at a steady state, if any."""

    def __init__(self, certifier: Certifier, solver: Solver, residual: ca.Function | None) -> None:
        self.certifier, self.model = certifier, certifier.model
        self._solver, self._residual = solver, residual
        self._programs: dict[tuple[int, bool, bool, bool], Ipopt | SuccessiveLinearisation] = {}

    def program(
        self, k: int, *, warm: bool = True, feasibility_only: bool = False, proximal: bool = False
    ) -> Ipopt | SuccessiveLinearisation:
        """The solver of Problem 2 from step k. It is made once."""
        key = k, warm, feasibility_only, proximal
        if key not in self._programs:
            problem = Transcription(
                self.model,
                k,
                feasibility_only,
                self._residual,
                proximal=proximal,
                returning=self._returning,
            )
            self._programs[key] = (
                Ipopt(problem, warm=warm)
                if self._solver == "ipopt"
                else SuccessiveLinearisation(problem)
            )
        return self._programs[key]

    def tighten(self, task: Task, x: Array, u: Array, gains: Array | None = None) -> Certificate:
        """Algorithm 1 about the reference (x, u), and its verdict."""
        K = (
            self.certifier.lqr_gains(task.data, task.k, x, u, task.loop)
            if gains is None
            else gains.copy()
        )
        if task.held is not None or (task.measured and self.model.measurement_error.any()):
            K[0] = 0
        return self.certify(task, x, u, K)

    def certify(self, task: Task, x: Array, u: Array, K: Array) -> Certificate:
        return self.certifier.certify(task.data, task.k, task.x0, x, u, K, task.previous)

    def sharpened(self) -> Self:
        sharp = copy.copy(self)
        sharp.certifier = self.certifier.sharpened()
        return sharp

    def reconsider(self, task: Task, found: Certificate) -> tuple[Certificate, bool]:
        """The verdict on a plan from elsewhere, and whether that took the sharp enclosure."""
        if found.valid:
            return found, False
        sharp = self.sharpened().certify(task, found.plan.x, found.plan.u, found.plan.K)
        return (sharp, True) if sharp.valid else (found, False)

    def cost(self, task: Task, x: Array, u: Array) -> float:
        return self.model.cost(x, u, task.previous, task.data, task.k)

    def is_bounded(self, plan: Plan) -> bool:
        """Whether its sets can tell the next round how far to back off."""
        return bool(np.isfinite([plan.y_lower, plan.y_upper]).all())

    def nominal_optimum(self, task: Task, *, feasibility_only: bool = False) -> tuple[Array, Array]:
        """The best trajectory within the limits as they are, from a cold start."""
        program, data = self.program(0, warm=False, feasibility_only=feasibility_only), task.data
        best = program.solve(*first_guess(self.model), task.previous, data, data.lower, data.upper)
        return best.x, best.u

    def optimise_valid_trajectory(
        self,
        task: Task,
        x: Array,
        u: Array,
        max_iters: int,
        time_is_up: Callable[[], bool] | None = None,
        *,
        feasibility_only: bool = False,
    ) -> Optimised:
        proximal = task.proximal is not None
        program = self.program(task.k, feasibility_only=feasibility_only, proximal=proximal)
        certificate, rounds, solved = self.tighten(task, x, u), 0, False
        while rounds < max_iters and not (time_is_up and time_is_up()):
            y = self.model.outputs(x, u, task.data, task.k, previous=task.previous)
            limits = self._tightened_limits(task, y, certificate.plan)
            solution = program.solve(x, u, task.previous, task.data, *limits, task.proximal)
            x, u, rounds, solved = solution.x, solution.u, rounds + 1, solution.converged
            if task.held is not None:
                u[0] = task.held
            certificate = self.tighten(task, x, u)
            if certificate.valid or not solved:
                break
        return Optimised(certificate, rounds, solved and certificate.valid)

    def _tightened_limits(self, task: Task, y: Array, plan: Plan) -> tuple[Array, Array]:
        """The Pontryagin difference of the limits and the plan's boxes about y, less the margin."""
        model, data, k = self.model, task.data, task.k
        low, high = boxes_of(plan)
        width = data.upper[k:] - data.lower[k:]
        with np.errstate(invalid="ignore"):
            # Where the sets have outgrown the limits, the largest back-off stands in for them.
            fits = high - low < width
            most = _MOST_BACK_OFF_SHARE * np.minimum(width, model.scales)
            under = np.where(fits, y - low, most)
            over = np.where(fits, high - y, most)
        margin = np.minimum(_MARGIN * model.scales, _MOST_BACK_OFF_SHARE * (width - under - over))
        lower, upper = data.lower[k:] + under + margin, data.upper[k:] - over - margin
        if (encloser := self.certifier.encloser) is not None:
            waypoints = visit(encloser.flow, plan, task.previous, data, k)
            boxes, limits = np.array([-low, high]), np.array([-data.lower[k:], data.upper[k:]])
            sides = boxes, limits, np.array([-lower, upper])
            with np.errstate(invalid="ignore"):
                further = back_off(encloser, plan, y, *sides, waypoints, _MARGIN * model.scales)
            lower, upper = -further[0], further[1]
        soft = model.penalties > 0
        lower[:, soft], upper[:, soft] = data.lower[k:, soft], data.upper[k:, soft]
        if task.held is not None:
            inputs = np.s_[0, model.nx : model.nx + model.nu]
            lower[inputs] = upper[inputs] = task.held
        return lower, upper


def boxes_of(plan: Plan) -> tuple[Array, Array]:
    """The boxes of all outputs. With a loop, the last row has the inputs' too."""
    lower, upper = plan.y_lower, plan.y_upper
    if plan.loop is not None:
        lower[-1], upper[-1] = plan.loop.y_lower, plan.loop.y_upper
    return lower, upper
