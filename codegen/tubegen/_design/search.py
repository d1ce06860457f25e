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
from tubegen._design.weights import Choice, WeightSearch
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
        # The paper freezes the tightening while it optimises. The price on a first window's sets
        # says nothing about a later window's.
        self._has_set_cost = workbench.options.tightening == "tight" and model.whole is None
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

    @property
    def choice(self) -> Choice | None:
        return self.free.choice if self.free else None

    def use_choice(self, choice: Choice | None) -> None:
        """Give the workbench this search's weights, as they were at that choice."""
        if self.free and choice:
            self.free.choice = choice
        self.workbench.use_weights(self.weights)

    def optimise(self, guide: Plan, *, cold: bool = True) -> Certificate:
        """Algorithm 2, under the workbench's present uncertainty."""
        self.workbench.use_tuning(self.tuning)
        return self.workbench.optimise(guide, self._iterations, cold=cold)

    def use_level(self, level: float) -> None:
        """From -1 to 0 the sensor error grows to its bounds, and from there on the disturbance."""
        self.workbench.use_uncertainty(max(level, 0.0), min(1 + level, 1.0))

    def solve_nominal(self) -> Certificate:
        """Algorithm 2 from the start, with no uncertainty."""
        self.use_level(-1.0)
        self.workbench.use_weights(self.weights)
        return self.optimise(self.start)

    def is_jump(self, before: Plan, after: Plan) -> bool:
        """Whether the cost rose by so much that Algorithm 2 may have left for another optimum."""
        least = settings.LEAST_JUMP_SIZE * self.model.cost_size * self.model.horizon
        size = max(self.mission_cost, least) + max(before.cost - self.start.cost, 0.0)
        return after.cost - before.cost > settings.JUMP_SHARE * size

    def homotopy(self, goal: float, *, at_any_cost: bool = False) -> tuple[Plan, float]:
        """Follow the nominal optimum as the level rises. Returns the last plan and its level.

        Algorithm 2 converges only from near a solution. From further off it fails, or ends at some
        other optimum. So a step is measured by how far the last plan's boxes pass the limits, and
        is taken again, shorter, if it fails or jumps. If the shorter steps do not come as far, the
        plan that jumped is taken after all: `at_any_cost`, or when the allowance has ended.
        """
        if not (nominal := self.solve_nominal()).valid:
            return nominal.plan, -1.0
        plan, level, choice = nominal.plan, -1.0, self.choice
        miss, highest = settings.FIRST_MISS, (plan, level, choice)
        aim = self._highest_level(plan, level, goal, miss)
        while level < goal and miss > settings.LEAST_MISS and not self._effort.is_spent:
            attempt = self._corrected(plan, aim, miss)
            jumped = miss > settings.SURE_MISS and self.is_jump(plan, attempt.plan)
            if attempt.valid and aim > highest[1]:
                highest = attempt.plan, aim, self.choice
            if attempt.valid and not jumped:
                plan, level, choice = attempt.plan, aim, self.choice
                self.report(f"a plan is valid at {max(level, 0.0):.3g} times the uncertainty")
                miss = min(settings.MISS_GROWTH * miss, settings.MOST_MISS)
                aim = self._highest_level(plan, level, goal, miss)
                if _is_step(level, aim, goal):
                    continue
            miss *= settings.MISS_DECAY
            aim = self._refitted(plan, level, goal, miss)
            if not _is_step(level, aim, goal):
                break
        if at_any_cost or self._effort.is_spent:
            plan, level, choice = highest
        self.use_choice(choice)
        return self._taken_up(plan, self._highest_level(plan, level, goal), choice)

    def _corrected(self, plan: Plan, level: float, miss: float) -> Certificate:
        """A few iterations of Algorithm 2. They back off for the change in the sets, which is the
        smaller the shorter the step."""
        coarse, share = settings.HOMOTOPY_ACCURACY, miss / settings.MOST_MISS
        margin, reserve = max(share * coarse.margin, self.tuning.margin), share * coarse.reserve
        self.use_level(level)
        self.workbench.use_tuning(
            replace(self.tuning, tolerance=coarse.tolerance, margin=margin, reserve=reserve)
        )
        return self.workbench.optimise(plan, settings.HOMOTOPY_ITERATIONS)

    def _refitted(self, plan: Plan, level: float, goal: float, miss: float) -> float:
        """The next level, with free weights fitted anew if that lets it be higher. They also keep
        the sets narrow beside soft limits, past which a model may diverge."""
        aim = self._highest_level(plan, level, goal, miss)
        if self.free is None:
            return aim
        before, fit = self.free.choice, settings.HOMOTOPY_FIT
        room = self.room.ample(self.model.outputs(plan.x, plan.u, self.model.data))
        self.use_level(aim)
        loss = replace(self.usage(plan, room, fit.power), soft=True)
        self.free.descend(plan, loss, fit.radius, fit.iterations)
        if (higher := self._highest_level(plan, aim, goal, miss)) == aim:
            self.free.use(before)
        return higher

    def raise_by_centres(self, plan: Plan, reached: float, goal: float) -> tuple[Plan, float]:
        """Go on from a homotopy's plan, which is valid at `reached`, whatever the cost.

        This is a method of centres. Each round raises the level most of the way to the plan's
        margin, moves the plan away from its limits, and fits the weights to the room it then has.
        """
        best, margin, stalls = (plan, reached, self.choice), reached, 0
        level = 0.0 if reached > 0 else -1.0
        self.workbench.use_weights(self.weights)
        while margin < goal and stalls < settings.MOST_STALLS and not self._effort.is_spent:
            self.use_level(level := level + settings.LEVEL_STEP_SHARE * (margin - level))
            plan = self._centre(plan, settings.CENTRING_WEIGHT, settings.CENTRING_STEPS)
            if self.free:
                room = self.room.around(self.model.outputs(plan.x, plan.u, self.model.data))
                before, fit = self.free.choice, settings.CENTRES_FIT
                loss = self.usage(plan, room, fit.power)
                self.free.descend(plan, loss, fit.radius, fit.iterations)
                if not self.workbench.certify_plan(plan).valid:
                    self.free.use(before)
            margin = self._highest_level(plan, level, goal)
            stalls = 0 if margin - best[1] > settings.LEAST_GAIN * abs(best[1]) else stalls + 1
            if margin > best[1]:
                best = plan, margin, self.choice
                self.report(f"a plan is valid at {max(margin, 0.0):.3g} times the uncertainty")
        return self._taken_up(*best)

    def _taken_up(self, plan: Plan, level: float, choice: Choice | None) -> tuple[Plan, float]:
        """Go back to a plan with its level and its weights."""
        self.use_choice(choice)
        self.use_level(level)
        return self.workbench.certify_plan(plan).plan, level

    def _highest_level(self, plan: Plan, level: float, goal: float, miss: float = 0.0) -> float:
        """The highest from `level` to `goal` at which this very plan is valid, or at which its
        boxes pass no limit by as much as `miss`."""
        probe, beyond, trial = self.workbench.prober(plan), math.inf, goal
        tolerance = settings.LEVEL_TOLERANCE if miss else settings.MARGIN_TOLERANCE
        for _ in range(settings.MARGIN_BISECTIONS):
            self.use_level(trial)
            valid, lower, upper = probe()
            bounded = miss > 0 and np.isfinite(upper - lower).all()
            near = valid or (bounded and self.room.slack(lower, upper).min() > -miss)
            level, beyond = (trial, beyond) if near else (level, trial)
            if level >= goal or beyond - level < tolerance * abs(level):
                break
            if level < 0:
                trial = 0.0 if beyond > 0 else (level + beyond) / 2
            else:
                trial = math.sqrt(level * beyond) or beyond / settings.MARGIN_DIVISOR
        return level

    def maximise_margin_sqp(self, plan: Plan, level: float, goal: float) -> tuple[Plan, float]:
        """Go on from a homotopy's plan, with the inputs and any free weights moving together."""
        before = self.choice
        joint = JointSearch(self.workbench, self.room, free=self.free is not None)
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
        self.use_choice(self.free.choice_of(best.weights) if self.free else None)
        if (reached := self._highest_level(best.plan, 0.0, goal)) > level:
            return self._taken_up(best.plan, reached, self.choice)
        return self._taken_up(plan, level, before)

    def _interior_start(self, goal: float) -> Point | None:
        """The optimum without disturbance that keeps well within its limits, if there is one."""
        self.workbench.use_uncertainty(0.0)
        self.workbench.use_tuning(replace(self.tuning, margin=settings.INTERIOR_MARGIN))
        nominal = self.workbench.optimise(self.start, self._iterations)
        level = self._highest_level(nominal.plan, 0.0, goal)
        return Point(level, nominal.plan, self.weights) if level > 0 else None

    def _centre(self, plan: Plan, weight: float, steps: int) -> Plan:
        """Damped Newton steps on cost + weight * barrier of the tightened limits, each valid."""
        workbench, room = self.workbench, self.room
        unit = weight * self.tuning.cost_scale

        def potential(plan: Plan) -> float:
            return plan.cost / unit + room.barrier(plan.y_lower, plan.y_upper)

        barrier = replace(self.tuning, cost_scale=unit, slope_share=0.0, tolerance=1.0)
        barrier = replace(barrier, set_cost=0 * barrier.set_cost)
        plan, with_set_cost = workbench.certify_plan(plan).plan, self._has_set_cost
        for _ in range(steps):
            workbench.use_tuning(barrier)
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
        self._effort.allow(settings.DESCENT_WORK)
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


def _is_step(level: float, aim: float, goal: float) -> bool:
    return aim >= goal or aim - level > settings.LEVEL_TOLERANCE * abs(level)
