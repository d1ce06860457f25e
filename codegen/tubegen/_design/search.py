"""Moving a plan, and its weights if they are free, toward more disturbance or less cost."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._design.cost_weights import cost_weights
from tubegen._design.joint import JointSearch, Point
from tubegen._design.room import Room, Usage
from tubegen._design.scaling import cost_scale, output_scales
from tubegen._design.weights import WeightSearch
from tubegen._design.workbench import Workbench
from tubegen._emission.design import Tuning
from tubegen._symbolic.nlp import Solution
from tubegen_bindings import Array, Certificate, Plan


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
        model = workbench.model
        scale = output_scales(model, start.x, start.u)
        self.room, own = Room(model, scale), cost_weights(model, start.x, start.u, scale)
        self.tuning = Tuning(
            scale=scale,
            cost_scale=cost_scale(model, start.x, start.u, scale),
            **settings.SEARCH_ACCURACY[workbench.options.precision]._asdict(),
            sensitivity=0,
            set_cost=np.zeros((model.horizon, model.nx + model.nu)),
            recovery=own,
        )
        # The paper freezes the tightening while it optimises.
        self._has_set_cost = workbench.options.tightening == "tight"
        effort = self._effort = workbench.effort
        self._iterations = effort.affordable(
            settings.SOLVE_WORK,
            effort.iteration,
            settings.LEAST_ITERATIONS,
            settings.MOST_ITERATIONS,
        )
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
            fit = settings.FIRST_FIT
            loss = self.usage(self.start, self.room.at_best(), fit.power)
            self.free.scan(self.start, loss)
            self.free.descend(self.start, loss, fit.radius, fit.iterations)
            self.start = self.workbench.certify_plan(self.start).plan

    @property
    def weights(self) -> Weights:
        weights = self.free.weights if self.free else self._pinned
        assert weights is not None
        return weights

    def optimise(self, guide: Plan, *, cold: bool = True) -> Certificate:
        """Algorithm 2, under the workbench's present uncertainty."""
        self.workbench.use_tuning(self.tuning)
        return self.workbench.optimise(guide, self._iterations, cold=cold)

    def solve_nominal(self) -> Certificate:
        """Algorithm 2 from the start, with no uncertainty."""
        self.workbench.use_uncertainty(0.0, 0.0)
        return self.optimise(self.start)

    def coarse_homotopy(self, goal: float) -> tuple[Plan, float]:
        """A quick homotopy in the level by Algorithm 2 alone, which backs off far and stops early.
        Its weights also keep the sets narrow beside soft limits, past which a model may diverge.

        Returns the best plan and the multiple of the disturbance at which it is valid, or -1.
        """
        plan, level, stride, failures = self.start, -1.0, settings.FIRST_STRIDE, 0
        exact, fit = self.tuning, settings.COARSE_FIT
        self.tuning = replace(exact, **settings.HOMOTOPY_ACCURACY._asdict())
        choice = self.free and self.free.choice
        while (
            level < goal and failures < settings.MOST_FAILED_STRIDES and not self._effort.is_spent
        ):
            self.workbench.use_uncertainty(aim := min(max(level, 0.0) + stride, goal))
            if self.free:
                room = self.room.ample(self.model.outputs(plan.x, plan.u, self.model.data))
                loss = replace(self.usage(plan, room, fit.power), soft=True)
                self.free.descend(plan, loss, fit.radius, fit.iterations)
            if (attempt := self.optimise(plan)).valid:
                plan, level, stride = attempt.plan, aim, settings.STRIDE_GROWTH * stride
                choice = self.free and self.free.choice
                self.report(f"a plan is valid at {level:.3g} times the uncertainty")
            else:
                stride, failures = settings.STRIDE_DECAY * stride, failures + 1
        if self.free and choice:
            self.free.use(choice)
        self.tuning = exact
        self.workbench.use_uncertainty(max(level, 0.0))
        return plan, level

    def homotopy_by_centres(
        self, plan: Plan, set_level: Callable[[float], None], goal: float
    ) -> tuple[Plan, float]:
        """A homotopy, from a plan that is valid at `set_level(0)` as far as `goal`.

        This is a method of centres. Each round moves the plan away from its limits, fits the
        weights to the room that it then has, and raises the uncertainty most of the way to the
        plan's margin. Returns the best plan, and the level at which it is valid.
        """
        level, best, stalls = 0.0, (plan, 0.0, self.free and self.free.choice), 0
        for _ in range(settings.CENTRES_ROUNDS):
            set_level(level)
            plan = self._centre(plan, settings.CENTRING_WEIGHT, settings.CENTRING_STEPS)
            if self.free and level > 0:
                room = self.room.around(self.model.outputs(plan.x, plan.u, self.model.data))
                before, fit = self.free.choice, settings.CENTRES_FIT
                loss = self.usage(plan, room, fit.power)
                self.free.descend(plan, loss, fit.radius, fit.iterations)
                if not self.workbench.certify_plan(plan).valid:
                    self.free.use(before)
            margin = self._margin_of(plan, set_level, level, goal)
            if margin <= settings.LEAST_LEVEL_GROWTH * best[1]:
                # Centring has stalled. Algorithm 2 does not need a valid plan to start from.
                aim = min(settings.ESCAPE_GROWTH * max(margin, best[1]), goal)
                set_level(aim)
                if (attempt := self.optimise(plan)).valid:
                    plan, margin = attempt.plan, aim
            stalls = 0 if margin > settings.LEAST_LEVEL_GROWTH * best[1] else stalls + 1
            if margin > best[1]:
                best = plan, margin, self.free and self.free.choice
                self.report(f"a plan is valid at {margin:.3g} times the uncertainty")
            if margin >= goal or stalls == settings.MOST_STALLS or self._effort.is_spent:
                break
            level += settings.LEVEL_STEP_SHARE * (margin - level)
        plan, level, choice = best
        set_level(level)
        if self.free and choice:
            self.free.use(choice)
        return self.workbench.certify_plan(plan).plan, level

    def maximise_margin_sqp(self, plan: Plan, level: float, goal: float) -> tuple[Plan, float]:
        """Go on from a homotopy's plan, with the inputs and any free weights moving together."""
        workbench, before = self.workbench, self.free and self.free.choice
        joint = JointSearch(workbench, self.room, free=self.free is not None)
        start = Point(level, plan, self.weights)
        best = joint.maximise_level(start, settings.SQP_OVERSHOOT * goal, self.report)
        if best.level < goal and self.free and not self._effort.is_spent:
            # From the very beginning it takes another way, which may lead higher.
            self.free.begin()
            if (interior := self._interior_start(goal)) is not None:
                other = joint.maximise_level(
                    interior, settings.SQP_OVERSHOOT * goal, lambda _: None
                )
                best = max(best, other, key=lambda point: point.level)
        if self.free:
            self.free.use(self.free.choice_of(best.weights))
        workbench.use_weights(self.weights)
        if (reached := self._margin_of(best.plan, workbench.use_uncertainty, 0.0, goal)) > level:
            plan, level = best.plan, reached
        elif self.free and before:
            self.free.use(before)
        workbench.use_uncertainty(level)
        return workbench.certify_plan(plan).plan, level

    def _interior_start(self, goal: float) -> Point | None:
        """The optimum without disturbance that keeps well within its limits, if there is one."""
        self.workbench.use_uncertainty(0.0)
        self.workbench.use_tuning(replace(self.tuning, margin=settings.INTERIOR_MARGIN))
        nominal = self.workbench.optimise(self.start, self._iterations)
        level = self._margin_of(nominal.plan, self.workbench.use_uncertainty, 0.0, goal)
        return Point(level, nominal.plan, self.weights) if level > 0 else None

    def _margin_of(
        self, plan: Plan, set_level: Callable[[float], None], valid: float, goal: float
    ) -> float:
        """The highest level at which this very plan is valid, given one at which it is."""
        probe, invalid, level = self.workbench.prober(plan), math.inf, goal
        for _ in range(settings.MARGIN_BISECTIONS):
            set_level(level)
            valid, invalid = (level, invalid) if probe()[0] else (valid, level)
            if valid >= goal or invalid < settings.MARGIN_RESOLUTION * valid:
                break
            level = math.sqrt(valid * invalid) if valid else invalid / settings.MARGIN_DIVISOR
        return valid

    def _centre(self, plan: Plan, weight: float, steps: int) -> Plan:
        """Damped Newton steps on cost + weight * barrier of the tightened limits, each valid."""
        workbench, room = self.workbench, self.room
        unit = weight * self.tuning.cost_scale

        def potential(plan: Plan) -> float:
            return plan.cost / unit + room.barrier(plan.y_lower, plan.y_upper)

        plan, with_set_cost = workbench.certify_plan(plan).plan, self._has_set_cost
        for _ in range(steps):
            workbench.use_tuning(
                replace(
                    self.tuning, cost_scale=unit, tolerance=1.0, set_cost=0 * self.tuning.set_cost
                )
            )
            for side, slack in enumerate(room.slack(plan.y_lower, plan.y_upper)):
                workbench.multipliers(side)[:] = 1 / np.maximum(slack, settings.LEAST_SLACK)
            if with_set_cost:
                workbench.update_set_cost(plan, 1.0)
            aim, present = workbench.iterate(plan), potential(plan)
            for length in 0.5 ** np.arange(settings.CENTRING_TRIALS):
                x, u = plan.x + length * (aim.x - plan.x), plan.u + length * (aim.u - plan.u)
                trial = workbench.certify_plan(workbench.roll_out(replace(plan, x=x, u=u)))
                if trial.valid and potential(trial.plan) < present:
                    plan = trial.plan
                    break
            if potential(plan) > present - settings.LEAST_CENTRING_GAIN:
                if not with_set_cost:
                    break
                with_set_cost = False  # The sets have kinks, at which their slope misleads.
        return plan

    def descend(self, plan: Plan) -> Plan:
        """Go as far toward the optimum as is valid: its own sets may be too large for it."""
        given = self.workbench.certify_plan(plan).plan
        for weight in 10.0 ** np.array(settings.DESCENT_EXPONENTS):
            self.report(f"the first plan costs {min(plan.cost, given.cost):.6g}")
            hurried = self._effort.is_spent
            steps = settings.HURRIED_DESCENT_STEPS if hurried else settings.DESCENT_STEPS
            plan = self._centre(plan, weight, steps)
        plan = min(plan, given, key=lambda one: one.cost)
        best = self.optimise(plan)
        return best.plan if best.valid and best.plan.cost < plan.cost else plan

    def fit_set_cost(self, plan: Plan) -> Plan:
        """Let the optimiser see how its sets depend on the plan.

        The set cost of the best plan stays in the tuning.
        """
        if not self._has_set_cost:
            return plan
        rate, noise = 1.0, settings.SET_COST_NOISE * self.mission_cost
        for _ in range(settings.SET_COST_ROUNDS):
            self.report(f"the first plan costs {plan.cost:.6g}")
            self.optimise(plan)
            if self._tightening_cost(plan) < noise:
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
            if abs(saving) < noise or rate < settings.LEAST_SET_COST_RATE or self._effort.is_spent:
                break
        return plan

    def _tightening_cost(self, plan: Plan) -> float:
        """What the plan's sets cost, at the latest multipliers."""
        multipliers = (
            self.workbench.multipliers(0) + self.workbench.multipliers(1)
        ) * self.room.enforced
        radii = (plan.y_upper - plan.y_lower) / (2 * self.room.scale)
        return float((multipliers * radii).sum()) * self.tuning.cost_scale

    def usage(self, plan: Plan, room: Array, power: float) -> Usage:
        return Usage(self.room, self.model.outputs(plan.x, plan.u, self.model.data), room, power)

    @property
    def mission_cost(self) -> float:
        return self.tuning.cost_scale * self.model.horizon
