"""The design of a receding controller, from that of its first window as a mission."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tubegen._design import settings
from tubegen._design.loop_bench import LoopBench
from tubegen._design.loops import LoopSearch, Trial
from tubegen._design.steady import Dependence, SteadyStates
from tubegen._emission.design import Design, LoopRules
from tubegen._emission.magnitudes import blaming_units
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler
from tubegen._errors import Diagnosis, NoValidPlan
from tubegen._symbolic.model import Model
from tubegen_bindings import Certificate, Plan, Violation

_FINITE = "or give Problem loop=False, for a guarantee that covers the window alone"


def for_any_goal(model: Model, design: Design) -> Design:
    """A mission's sizes are those of one trajectory. A window goes anywhere within the limits."""
    tuning, nx, nz = design.tuning, model.nx, model.nx + model.nu
    width = np.nan_to_num(model.data.upper - model.data.lower, posinf=0.0).max(axis=0)
    scale = np.where(
        (width > 0) & (width < settings.WIDEST_WINDOW_SCALE * tuning.scale), width, tuning.scale
    )
    scale = model.with_pending_sizes(scale)
    own = np.append(np.diag(tuning.recovery.Q), np.diag(tuning.recovery.R)) * scale[:nz] ** 2
    cost_scale = max(tuning.cost_scale, settings.WINDOW_COST_SHARE * float(own[:nx].max()))
    sized = replace(tuning, scale=scale, cost_scale=cost_scale, set_cost=0 * tuning.set_cost)
    return replace(design, tuning=sized)


class LoopDesign:
    """Finds a loop, and a first plan that leads into it."""

    def __init__(
        self, sources: Sources, compiler: Compiler, window: Design, report: Callable[[str], None]
    ) -> None:
        """Raises NoValidPlan if a state cannot return, whatever the disturbance."""
        self.model = model = sources.model
        self._report, self._guide = report, window.plan
        self.tuning = tuning = for_any_goal(model, window).tuning
        report("looking for a steady state")
        end = np.append(window.plan.x[-1], window.plan.u[-1])
        steady = SteadyStates(model, tuning.scale, tuning.cost_scale, end)
        with blaming_units(model, sources.options):
            drifting = _drifting(model, steady)
        self._weights = window.weights
        if model.weights is None:
            kept = ~np.isin(np.arange(model.nx), Dependence(model).idle)
            self._weights = replace(window.weights, Q=window.weights.Q * np.outer(kept, kept))
        carried = [*range(model.nx), *(model.nx + i for i in model.remembered)]
        floor = (
            settings.LOOP_FLOOR
            * np.minimum(tuning.scale, settings.WIDEST_SCALE * window.tuning.scale)[carried]
        )
        rules = LoopRules(
            settings.LOOP_GROWTHS[0],
            settings.LOOP_ROUNDNESSES[0],
            floor,
            settings.MOST_LOOP_STEPS,
            drifting,
        )
        report("compiling the loop")
        self.bench = LoopBench(sources, compiler, rules)
        self.bench.use_fineness(window.fineness)
        self._search = LoopSearch(self.bench, steady, tuning.scale, rules)

    def design(self) -> Design:
        attempt = self.attempt(1.0)
        if attempt.certificate is None or not attempt.certificate.valid:
            with blaming_units(self.model, self.bench.options):
                raise self.refusal(attempt)
        plan, trial = attempt.certificate.plan, attempt.trial
        assert plan.loop is not None
        steps = settings.SPARE_LOOP_STEPS * max(
            trial.loop.steps, plan.loop.steps, self.model.horizon // 2, settings.LEAST_LOOP_STEPS
        )
        rules = self._shortest(trial.rules, plan, steps)
        return Design(trial.weights, self.tuning, plan, rules, self.bench.fineness)

    def _shortest(self, longest: LoopRules, plan: Plan, steps: int) -> LoopRules:
        """The rules with the fewest steps, from `steps` on, that certify the plan and can fit its
        loop anew. A set settles more slowly than it returns, so with fewer it could not move.
        """
        assert plan.loop is not None
        steady = np.append(plan.loop.x, plan.loop.u)

        def returns(rules: LoopRules) -> bool:
            self.bench.use_rules(rules)
            failure = self.bench.loop_at(steady)[1]
            return failure is None or math.isfinite(failure.amount)

        movable = returns(longest)
        while steps < longest.most_steps:
            rules = replace(longest, most_steps=steps)
            if (returns(rules) or not movable) and self.bench.certify_plan(plan).valid:
                return rules
            steps += steps // 2
        return longest

    def attempt(self, level: float, guide: Plan | None = None) -> "Attempt":
        """Look for a loop and a plan, with all disturbance bounds multiplied by `level`."""
        self._report("looking for a loop")
        self.bench.use_uncertainty(level)
        trial = self._search.best(self._weights, free=self.model.weights is None)
        if trial.violation is not None:
            return Attempt(trial, None)
        self._report("looking for a first plan that leads into the loop")
        self.bench.use_weights(trial.weights)
        self.bench.use_rules(trial.rules)
        return Attempt(trial, self._lead_in(replace(guide or self._guide, loop=trial.loop), level))

    def _lead_in(self, guide: Plan, goal: float) -> Certificate:
        """Algorithm 2; failing that, a homotopy in the disturbance, with more back-off."""
        bench, coarse = self.bench, settings.HOMOTOPY_ACCURACY
        tolerance = settings.LEAD_IN_TOLERANCE_SHARE * self.tuning.tolerance
        exact = replace(self.tuning, tolerance=tolerance)
        bench.use_tuning(exact)
        best = bench.optimise(guide, settings.MOST_ITERATIONS)
        level, stride = 0.0, settings.FIRST_STRIDE * goal
        bench.use_tuning(replace(self.tuning, margin=coarse.margin, reserve=coarse.reserve))
        for _ in range(0 if best.valid else settings.LEAD_IN_ROUNDS):
            bench.use_uncertainty(aim := min(level + stride, goal))
            found = bench.optimise(guide, settings.MOST_ITERATIONS)
            guide, level = (found.plan, aim) if found.valid else (guide, level)
            stride *= settings.STRIDE_GROWTH if found.valid else settings.LEAD_IN_STRIDE_DECAY
            if level >= goal:
                bench.use_tuning(exact)
                return bench.optimise(guide, settings.MOST_ITERATIONS)
        bench.use_uncertainty(goal)
        return best

    def largest_margin(
        self, largest: float, tolerance: float
    ) -> tuple[float, "Attempt", "Attempt | None"]:
        """The highest level with a valid plan, by bisection; the attempts there and beyond it.

        The level is -1 if there is none even at 0."""
        valid, invalid, level = 0.0, math.inf, min(1.0, largest)
        best, beyond = self.attempt(0.0), None
        if not best:
            return -1.0, best, best
        while valid < largest and invalid > max((1 + tolerance) * valid, settings.LEAST_LOOP_LEVEL):
            found = self.attempt(level, best.certificate.plan if best.certificate else None)
            if found:
                valid, best = level, found
            else:
                invalid, beyond = level, found
            between = math.sqrt(valid * invalid) if valid else invalid / settings.LOOP_MARGIN_FACTOR
            level = (
                min(settings.LOOP_MARGIN_FACTOR * valid, largest)
                if invalid == math.inf
                else between
            )
        return valid, best, beyond

    def refusal(self, attempt: "Attempt") -> NoValidPlan:
        model, miss = self.model, attempt.violation
        self._report("finding out why there is no plan")
        level, _, _ = self.largest_margin(1.0, settings.REFUSAL_TOLERANCE)
        if attempt.certificate is not None:
            what = f"there is a loop, but no way into it was found within {model.horizon} steps"
            what += "" if miss.name in ("loop", "dynamics") else f" that keeps {miss.name!r}"
            remedy = "Lengthen the horizon, start nearer to a steady state"
        elif math.isfinite(miss.amount):
            what = f"in the best loop, limit {miss.name!r} is missed by {miss.amount:.3g}"
            what += ", under the widest bounds and the narrowest limits of all later steps"
            remedy = "Widen the limit, lower the disturbance bounds"
        else:
            what = "the error sets about a steady state do not settle, so no loop closes"
            remedy = "Lower the disturbance bounds, try other feedback weights"
        share = f" A valid plan was found for {level:.3g} of the disturbance." * (level > 0)
        cause = "disturbance" if level >= 0 else "nominal"
        return NoValidPlan(
            f"no valid plan was found for {model.name!r}: {what}.{share} {remedy}, {_FINITE}.",
            Diagnosis(miss.name, miss.step, miss.amount, cause, max(level, 0.0)),
        )


@dataclass(frozen=True, eq=False)
class Attempt:
    trial: Trial
    certificate: Certificate | None
    """None if there was no loop to lead into."""

    def __bool__(self) -> bool:
        return bool(self.certificate)

    @property
    def violation(self) -> Violation:
        found = self.trial.violation if self.certificate is None else self.certificate.violation
        assert found is not None
        return found


def _drifting(model: Model, steady: SteadyStates) -> tuple[int, ...]:
    """The states that nothing depends on, and those that only the cost does and never settle."""
    for j in np.flatnonzero(steady.lower > steady.upper):
        name = model.signature.limits[j].name
        raise NoValidPlan(
            f"no loop was found for {model.name!r}: no value of {name!r} is within its limits at "
            f"all steps after the first window. Widen them, {_FINITE}.",
            Diagnosis(name, model.horizon, float(steady.lower[j] - steady.upper[j]), "loop", 0.0),
        )
    dependence = Dependence(model)
    drifting, free = dependence.idle, dependence.free
    while True:
        state, why = (
            steady.unsteady_state(drifting, free),
            "there is no steady state within the limits",
        )
        if state is None:
            blamed = [steady.unstabilisable_state(z, drifting) for z in steady.candidates(drifting)]
            state = None if None in blamed else blamed[0]
            why = "no input brings it back once it has been disturbed"
        if state is None:
            return drifting
        if state not in free:
            name = model.signature.states[state].name
            raise NoValidPlan(
                f"no loop was found for {model.name!r}: state {name!r} cannot return, since {why}, "
                f"and a limit depends on it. Remove it from the model or the limits, {_FINITE}.",
                Diagnosis(name, model.horizon, math.inf, "loop", 0.0),
            )
        drifting = dependence.with_followers((*drifting, state))
