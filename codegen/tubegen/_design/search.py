"""Moving a plan, and its weights if they are free, toward more disturbance or less cost."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from tubegen._description.items import Weights
from tubegen._design.cost_weights import cost_weights
from tubegen._design.joint import JointSearch, Point
from tubegen._design.room import Room, Usage
from tubegen._design.scaling import cost_scale, output_scales
from tubegen._design.weights import WeightSearch
from tubegen._design.workbench import Workbench
from tubegen._emission.options import Tuning
from tubegen._symbolic.nlp import Solution
from tubegen_bindings import Array, Certificate, Plan

_ITERATIONS = 100
_ROUNDS = 60
_FIRST_LEAP, _FAILED_LEAPS = 0.25, 3
_BEYOND = 1.02  # a climb passes its goal, so that its weights can be rounded


class Search:
    """Every budget is a count and every random number is seeded, so the result is repeatable."""

    def __init__(
        self,
        workbench: Workbench,
        start: Solution,
        weights: Weights | Literal["own", "bryson"],
        report: Callable[[str], None],
    ) -> None:
        """`weights` are fixed, or say where their search begins; see WeightSearch."""
        self.workbench, self.model, self.report = workbench, workbench.model, report
        model, single = workbench.model, workbench.options.precision == "single"
        scale = output_scales(model, start.x, start.u)
        self.room, own = Room(model, scale), cost_weights(model, start.x, start.u, scale)
        self.tuning = Tuning(
            scale=scale,
            cost_scale=cost_scale(model, start.x, start.u, scale),
            tolerance=1e-5 if single else 1e-7,
            margin=5e-5 if single else 1e-6,
            reserve=0.0,
            sensitivity=0,
            set_cost=np.zeros((model.horizon, model.nx + model.nu)),
            recovery=own,
        )
        # The paper freezes the tightening while it optimises.
        self._sees_sets = workbench.options.tightening == "tight"
        effort = self._effort = workbench.effort
        self._iterations = effort.affordable(1.0, effort.iteration, 20, _ITERATIONS)
        self._pinned, self.free = None, None
        if isinstance(weights, Weights):
            self._pinned = weights
        else:
            self.free = WeightSearch(workbench, scale, own, bryson=weights == "bryson")
        workbench.use_uncertainty(1.0)
        workbench.use_weights(self.weights)
        self.start = workbench.certify(model.x0, start.u, start.x).plan

    def fit(self) -> None:
        """Take the workbench over, and fit free weights to the start's sets."""
        self.workbench.use_uncertainty(1.0)
        self.workbench.use_weights(self.weights)
        if self.free is not None:
            self.report("fitting feedback weights")
            self.free.begin()
            loss = self.usage(self.start, self.room.at_best(), 4.0)
            self.free.scan(self.start, loss)
            self.free.descend(self.start, loss, 4.0, 20)
            self.start = self.workbench.judge(self.start).plan

    @property
    def weights(self) -> Weights:
        weights = self.free.weights if self.free else self._pinned
        assert weights is not None
        return weights

    def optimise(self, guide: Plan, *, cold: bool = True) -> Certificate:
        """Algorithm 2, under the workbench's present uncertainty."""
        self.workbench.use_tuning(self.tuning)
        return self.workbench.optimise(guide, self._iterations, cold=cold)

    def calm(self) -> Certificate:
        """Algorithm 2 from the start, with no uncertainty."""
        self.workbench.use_uncertainty(0.0, 0.0)
        return self.optimise(self.start)

    def leap(self, goal: float) -> tuple[Plan, float]:
        """A quick continuation by Algorithm 2 alone, which keeps much in reserve and stops early.
        Its weights also keep the sets narrow beside soft limits, beyond which a model may be wild.

        Returns the best plan and the multiple of the disturbance at which it is valid, or -1.
        """
        plan, level, stride, failures, exact = self.start, -1.0, _FIRST_LEAP, 0, self.tuning
        self.tuning = replace(exact, margin=1e-3, reserve=0.15, tolerance=1e-4)
        choice = self.free and self.free.choice
        while level < goal and failures < _FAILED_LEAPS and not self._effort.is_spent:
            self.workbench.use_uncertainty(aim := min(max(level, 0.0) + stride, goal))
            if self.free:
                room = self.room.ample(self.model.outputs(plan.x, plan.u, self.model.data))
                self.free.descend(plan, replace(self.usage(plan, room, 8.0), soft=True), 2.0, 8)
            if (attempt := self.optimise(plan)).valid:
                plan, level, stride = attempt.plan, aim, 1.5 * stride
                choice = self.free and self.free.choice
                self.report(f"a plan is valid at {level:.3g} times the uncertainty")
            else:
                stride, failures = stride / 2, failures + 1
        if self.free and choice:
            self.free.use(choice)
        self.tuning = exact
        self.workbench.use_uncertainty(max(level, 0.0))
        return plan, level

    def widen(
        self, plan: Plan, uncertain: Callable[[float], None], goal: float
    ) -> tuple[Plan, float]:
        """Continuation, from a plan that is valid at `uncertain(0)` as far as `goal`.

        This is a method of centres. Each round moves the plan away from its limits, fits the
        weights to the room that it then has, and raises the uncertainty most of the way to what
        the plan can bear. Returns the best plan, and the level at which it is valid.
        """
        level, best, stalls = 0.0, (plan, 0.0, self.free and self.free.choice), 0
        for _ in range(_ROUNDS):
            uncertain(level)
            plan = self._centre(plan, 100.0, 4)
            if self.free and level > 0:
                room = self.room.around(self.model.outputs(plan.x, plan.u, self.model.data))
                before = self.free.choice
                self.free.descend(plan, self.usage(plan, room, 24.0), 2.0, 12)
                if not self.workbench.judge(plan).valid:
                    self.free.use(before)
            bearable = self._bearable(plan, uncertain, level, goal)
            if bearable <= 1.004 * best[1]:
                # Centring has jammed. Algorithm 2 does not need a valid plan to start from.
                leap = min(1.01 * max(bearable, best[1]), goal)
                uncertain(leap)
                if (attempt := self.optimise(plan)).valid:
                    plan, bearable = attempt.plan, leap
            stalls = 0 if bearable > 1.004 * best[1] else stalls + 1
            if bearable > best[1]:
                best = plan, bearable, self.free and self.free.choice
                self.report(f"a plan is valid at {bearable:.3g} times the uncertainty")
            if bearable >= goal or stalls == 4 or self._effort.is_spent:
                break
            level += 0.9 * (bearable - level)
        plan, level, choice = best
        uncertain(level)
        if self.free and choice:
            self.free.use(choice)
        return self.workbench.judge(plan).plan, level

    def climb(self, plan: Plan, level: float, goal: float) -> tuple[Plan, float]:
        """Go on from where `widen` ended, with the inputs and any free weights moving together."""
        workbench, before = self.workbench, self.free and self.free.choice
        joint = JointSearch(workbench, self.room, free=self.free is not None)
        start = Point(level, plan, self.weights)
        best = joint.climb(start, _BEYOND * goal, self.report)
        if best.level < goal and self.free and not self._effort.is_spent:
            # From the very beginning it takes another way, which may lead higher.
            self.free.begin()
            if (roomy := self._roomy_start(goal)) is not None:
                other = joint.climb(roomy, _BEYOND * goal, lambda _: None)
                best = max(best, other, key=lambda point: point.level)
        if self.free:
            self.free.use(self.free.choice_of(best.weights))
        workbench.use_weights(self.weights)
        if (reached := self._bearable(best.plan, workbench.use_uncertainty, 0.0, goal)) > level:
            plan, level = best.plan, reached
        elif self.free and before:
            self.free.use(before)
        workbench.use_uncertainty(level)
        return workbench.judge(plan).plan, level

    def _roomy_start(self, goal: float) -> Point | None:
        """The optimum without disturbance that keeps well within its limits, if there is one."""
        self.workbench.use_uncertainty(0.0)
        self.workbench.use_tuning(replace(self.tuning, margin=0.05))
        calm = self.workbench.optimise(self.start, self._iterations)
        level = self._bearable(calm.plan, self.workbench.use_uncertainty, 0.0, goal)
        return Point(level, calm.plan, self.weights) if level > 0 else None

    def _bearable(
        self, plan: Plan, uncertain: Callable[[float], None], valid: float, goal: float
    ) -> float:
        """The highest level at which this very plan is valid, given one at which it is."""
        probe, invalid, level = self.workbench.prober(plan), math.inf, goal
        for _ in range(60):
            uncertain(level)
            valid, invalid = (level, invalid) if probe()[0] else (valid, level)
            if valid >= goal or invalid < 1.0005 * valid:
                break
            level = math.sqrt(valid * invalid) if valid else invalid / 8
        return valid

    def _centre(self, plan: Plan, weight: float, steps: int) -> Plan:
        """Damped Newton steps on cost + weight * barrier of the tightened limits; all are valid."""
        workbench, room = self.workbench, self.room
        unit = weight * self.tuning.cost_scale

        def potential(plan: Plan) -> float:
            return plan.cost / unit + room.barrier(plan.y_lower, plan.y_upper)

        plan, sees_sets = workbench.judge(plan).plan, self._sees_sets
        for _ in range(steps):
            workbench.use_tuning(
                replace(
                    self.tuning, cost_scale=unit, tolerance=1.0, set_cost=0 * self.tuning.set_cost
                )
            )
            for side, slack in enumerate(room.slack(plan.y_lower, plan.y_upper)):
                workbench.multipliers(side)[:] = 1 / np.maximum(slack, 1e-6)
            if sees_sets:
                workbench.update_set_cost(plan, 1.0)
            aim, present = workbench.iterate(plan), potential(plan)
            for length in 0.5 ** np.arange(10):
                x, u = plan.x + length * (aim.x - plan.x), plan.u + length * (aim.u - plan.u)
                trial = workbench.judge(workbench.fly(replace(plan, x=x, u=u)))
                if trial.valid and potential(trial.plan) < present:
                    plan = trial.plan
                    break
            if potential(plan) > present - 0.05:
                if not sees_sets:
                    break
                sees_sets = False  # The sets have kinks, at which their slope misleads.
        return plan

    def descend(self, plan: Plan) -> Plan:
        """Go as far toward the optimum as is valid: its own sets may be too large for it."""
        given = self.workbench.judge(plan).plan
        for weight in 10.0 ** np.arange(1, -5, -1):
            self.report(f"the first plan costs {min(plan.cost, given.cost):.6g}")
            plan = self._centre(plan, weight, 2 if self._effort.is_spent else 10)
        plan = min(plan, given, key=lambda one: one.cost)
        best = self.optimise(plan)
        return best.plan if best.valid and best.plan.cost < plan.cost else plan

    def price_sets(self, plan: Plan) -> Plan:
        """Let the optimiser see its sets. The set cost of the best plan stays in the tuning."""
        if not self._sees_sets:
            return plan
        rate, noise = 1.0, 1e-5 * self.mission_cost
        for _ in range(_ROUNDS // 2):
            self.report(f"the first plan costs {plan.cost:.6g}")
            self.optimise(plan)
            if self._bill(plan) < noise:
                break
            self.workbench.update_set_cost(plan, rate)
            set_cost, trial = (
                self.workbench.set_cost,
                self.workbench.optimise(plan, self._iterations, cold=False),
            )
            saving = plan.cost - trial.plan.cost if trial.valid else -math.inf
            if saving > 0:
                plan, self.tuning = trial.plan, replace(self.tuning, set_cost=set_cost)
            else:
                rate /= 2
            if abs(saving) < noise or rate < 0.02 or self._effort.is_spent:
                break
        return plan

    def _bill(self, plan: Plan) -> float:
        """What the plan's sets cost, at the latest multipliers."""
        prices = (
            self.workbench.multipliers(0) + self.workbench.multipliers(1)
        ) * self.room.enforced
        radii = (plan.y_upper - plan.y_lower) / (2 * self.room.scale)
        return float((prices * radii).sum()) * self.tuning.cost_scale

    def usage(self, plan: Plan, room: Array, power: float) -> Usage:
        return Usage(self.room, self.model.outputs(plan.x, plan.u, self.model.data), room, power)

    @property
    def mission_cost(self) -> float:
        return self.tuning.cost_scale * self.model.horizon
