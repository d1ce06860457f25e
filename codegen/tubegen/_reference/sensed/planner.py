"""Planners whose plans start from an estimate, and have observers."""

import copy
from dataclasses import replace

import casadi as ca
import numpy as np

from tubegen._reference.certifier import Certifier
from tubegen._reference.loop_planner import LoopPlanner
from tubegen._reference.planner import Planner, Solver, Task
from tubegen._reference.sensed.cases import cases, joined
from tubegen._reference.sensed.estimate import SetEstimate, box_estimate
from tubegen._reference.sensed.kalman import Kalman
from tubegen._reference.sensed.loop import SensedLoopCertifier
from tubegen._reference.sensed.tube import SensedCertifier
from tubegen._reference.window import STANDING
from tubegen._symbolic.cases import parts_of
from tubegen_bindings import Array, Certificate
from tubegen_bindings._internal import Observers


class SensedPlanner(Planner):
    certifier: SensedCertifier

    def __init__(self, certifier: Certifier, solver: Solver, residual: ca.Function | None) -> None:
        super().__init__(certifier, solver, residual)
        self._kalman, self._most_parts = Kalman(self.model), parts_of(self.model)

    def certify(self, task: Task, x: Array, u: Array, K: Array) -> Certificate:
        model, given = self.model, copy.copy(self)
        estimate = task.estimate or box_estimate(model, task.x0, model.start_error)
        with np.errstate(all="ignore"):
            observers = task.observers or self._observers(task, estimate, x, u, K)
        each = []
        for case in cases(model, self._most_parts, estimate):
            given.certifier = self.certifier.starting(case, observers)
            each.append(super(SensedPlanner, given).certify(task, x, u, K))
        found = joined(each)
        return replace(found, plan=replace(found.plan, _observers=observers))

    def _observers(
        self, task: Task, estimate: SetEstimate, x: Array, u: Array, K: Array
    ) -> Observers:
        steps = [(task.data, k, law) for k, law in enumerate(zip(x, u, K, strict=False), task.k)]
        if not isinstance(self, SensedLoopPlanner):
            return self._kalman.observers(estimate, steps, x[-1])
        loop, data = self._ending(task)
        steps.append((data.beyond, STANDING, (loop.x, loop.u, loop.K)))
        kept = self.certifier.returns[: self.model.nx], self.certifier.reads
        return self._kalman.observers(estimate, steps, loop.x, kept)


class SensedLoopPlanner(SensedPlanner, LoopPlanner):
    certifier: SensedLoopCertifier
