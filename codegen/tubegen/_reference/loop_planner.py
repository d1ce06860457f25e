"""Algorithm 2 for plans that end in a loop: the optimiser chooses the steady state too."""

from collections.abc import Callable
from dataclasses import replace

import casadi as ca
import numpy as np

from tubegen._reference.loop import LoopCertifier
from tubegen._reference.orbit import adapted, aimed_at, in_phase
from tubegen._reference.planner import Optimised, Planner, Solver, Task, boxes_of
from tubegen._reference.window import STANDING, WindowData
from tubegen._symbolic.nlp import first_guess
from tubegen_bindings import Array, Certificate, Loop, Plan

# A loop's boxes change as its steady state moves, so they get this share of their width to spare.
_SPARE = 0.01
_SHRINK = 4.0
# The C's planner/tg_settings.h says what these buy.
_RICCATI_STEPS, _RICCATI_TOLERANCE = 1000, 1e-4


class LoopPlanner(Planner):
    certifier: LoopCertifier

    def __init__(
        self, certifier: LoopCertifier, solver: Solver, residual: ca.Function | None
    ) -> None:
        super().__init__(certifier, solver, residual)
        self._returning = np.flatnonzero(certifier.returns[: self.model.nx]).tolist()

    def certify(self, task: Task, x: Array, u: Array, K: Array) -> Certificate:
        return self.certifier.certify_into(*self._ending(task), task.x0, x, u, K, task.previous)

    def cost(self, task: Task, x: Array, u: Array) -> float:
        return self.certifier.cost(*self._ending(task), x, u, task.previous)

    def is_bounded(self, plan: Plan) -> bool:
        widths = np.subtract(*boxes_of(plan))
        return bool(np.isfinite(np.delete(widths, self.certifier.rules.drifting, axis=1)).all())

    def fitted(self, task: Task, x: Array, u: Array) -> Task:
        """The same task, with a loop about that steady state. Its gain is the LQR's, by the
        Riccati recursion without the states that do not return."""
        (loop, data), returns = self._ending(task), self.certifier.returns[: len(x)]

        def kept(P: Array) -> Array:
            return np.where(np.outer(returns, returns) & np.isfinite(P), P, 0.0)

        P = kept(loop.cost_to_go)
        for _ in range(_RICCATI_STEPS):
            K, earlier = self.certifier.lqr_step(data.beyond, STANDING, x, u, P)
            before, P = P, kept(earlier)
            if (np.abs(np.diag(P - before)) <= _RICCATI_TOLERANCE * np.diag(P)).all():
                break
        return replace(
            task, loop=replace(loop, x=x, u=u, K=np.where(returns, K, 0.0), cost_to_go=P)
        )

    def nominal_optimum(self, task: Task, *, feasibility_only: bool = False) -> tuple[Array, Array]:
        """It ends at the task's loop, or as near to it as the limits allow."""
        program = self.program(0, warm=False, feasibility_only=feasibility_only)
        (loop, data), (x, u) = self._ending(task), first_guess(self.model)
        for reach in 1e-4, np.inf:
            limits = self._about(loop, reach, data.steady.lower, data.steady.upper)
            best = program.solve(x, np.vstack([u, loop.u]), task.previous, data.steady, *limits)
            if best.converged:
                break
        return best.x, best.u[:-1]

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
        """Where no loop closes, the next round's steady state must lie nearer to the task's."""
        program = self.program(0, feasibility_only=feasibility_only, proximal=bool(task.proximal))
        task = replace(task, loop=adapted(self.model, *self._ending(task)))
        loop, data = self._ending(task)
        certificate = guide = self.tighten(task, x, u)
        rounds, reach, solved = 0, np.inf, False
        while rounds < max_iters and not (time_is_up and time_is_up()):
            plan, limits = guide.plan, self._limits_for(task, guide.plan)
            limits = self._about(loop, reach, *limits)
            inputs = np.vstack([plan.u, (plan.loop or loop).u])
            found = program.solve(
                plan.x, inputs, task.previous, data.steady, *limits, task.proximal
            )
            x, u, rounds, solved = found.x, found.u[:-1], rounds + 1, found.converged
            if task.held is not None:
                u[0] = task.held
            certificate = self.tighten(self.fitted(task, x[-1], found.u[-1]), x, u)
            if certificate.valid or not solved:
                break
            if self.is_bounded(certificate.plan) or not self.is_bounded(guide.plan):
                guide = certificate
            else:
                moved = np.abs(x[-1] - loop.x) / self.model.scales[: self.model.nx]
                reach = moved[self._returning].max(initial=0.0) / _SHRINK
        return Optimised(certificate, rounds, solved and certificate.valid)

    def _limits_for(self, task: Task, plan: Plan) -> tuple[Array, Array]:
        """Tightened by the plan's boxes, which at the end are those of its loop."""
        (_, data), loop = self._ending(task), plan.loop
        assert loop is not None
        y = self.certifier.resting_outputs(loop, data, plan.x, plan.u, task.previous)
        spare = _SPARE * (loop.y_upper - loop.y_lower)
        widened = replace(loop, y_lower=loop.y_lower - spare, y_upper=loop.y_upper + spare)
        return self._tightened_limits(
            replace(task, data=data.steady), y, replace(plan, loop=widened)
        )

    def _about(self, loop: Loop, reach: float, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The limits, with the steady state within `reach` of the loop's, in units of scale."""
        lower, upper, states = lower.copy(), upper.copy(), self._returning
        radius, end = reach * self.model.scales[states], np.s_[-1, states]
        near = loop.x[states] - radius, loop.x[states] + radius
        lower[end], upper[end] = np.clip(near, lower[end], upper[end])
        return lower, upper

    def _ending(self, task: Task) -> tuple[Loop, WindowData]:
        assert task.loop is not None and isinstance(task.data, WindowData)
        loop = in_phase(self.model, task.loop, task.data)
        return loop, aimed_at(self.model, loop, task.data)
