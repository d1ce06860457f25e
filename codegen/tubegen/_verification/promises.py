"""Whether a recorded flight was what its steps said it would be."""

import math
from dataclasses import replace

import numpy as np

from tubegen._reference.law import flown, slid
from tubegen._symbolic.model import Model
from tubegen._targets.missions import Mission
from tubegen._verification.comparison import Comparison
from tubegen_bindings import Status


def broken_promise(model: Model, mission: Mission) -> str | None:
    """Without a loop, a receding problem's guarantee may end, but not before it was said to."""
    flight, n = mission.flown, model.horizon
    end = next((k for k, step in enumerate(mission.steps) if not step.guaranteed), math.inf)
    steered = dict(zip(model.signature.limits, model.steered, strict=True))
    states = {limit.name for limit, by_input in steered.items() if not by_input}
    for broke in flight.violations:
        if broke.step < end + (broke.name in states) or model.window is None:
            return f"{broke.name} broke by {broke.amount:.3g} at step {broke.step}"
    for k, step in enumerate(mission.steps):
        # A plan that `improve` stores in a step speaks from the next one on.
        known = [p.start for p in mission.plans[1:] if p.start + (mission.mode == "improve") <= k]
        made = 0 if model.window is None else max(known, default=0)
        due = math.inf if model.signature.loop else max(made + n - k, 0)
        if due > 0 and not step.guaranteed:
            return f"The guarantee lapsed at step {k}"
        if step.certified_steps != due:
            return f"Step {k} claimed {step.certified_steps} certified steps, and had {due}"
        if not step.assumptions_held:
            return f"A false alarm was raised at step {k}"
        if k == end:
            break
    return None


def misreport(mission: Mission) -> str | None:
    """Whether the filter said what it did, and did what its certified plan starts with."""
    plans = {plan.start: plan for plan in mission.plans[1:]}
    for k, wish in mission.wishes.items():
        step = mission.steps[k]
        if step.intervened == np.array_equal(step.u, wish):
            return f"At step {k} the filter misreported whether it intervened"
        if step.status == Status.OPTIMIZED and not np.array_equal(step.u, plans[k].u[0]):
            return f"At step {k} the filter's input is not the one that was certified"
    return None


def misjudgement(comparison: Comparison, mission: Mission) -> str | None:
    """The reference's view of the filter's first intervention, and of the last plan it stored."""
    applied = mission.flown.u
    for plan in mission.plans[1:][-1:]:
        comparison.reach(plan)
        verdict = comparison.judge(plan, applied)
        comparison.error_sets(plan, verdict.plan)
        if (miss := verdict.violation) and not comparison.is_borderline(verdict.plan):
            return f"The filter's plan from step {plan.start} misses limit {miss.name}"
    for k in [k for k in mission.wishes if mission.steps[k].intervened][:1]:
        stored = [mission.plans[0], *(plan for plan in mission.plans if plan.start < k)][-1]
        if comparison.model.window is not None:
            for _ in range(k - stored.start):
                stored = slid(stored)
            stored = replace(stored, start=0)
        task = comparison.task(replace(stored, start=k, origin=mission.measured[k]), applied)
        task, planner = replace(task, held=mission.wishes[k]), comparison.planner
        granted = planner.tighten(task, *flown(planner, task, stored))
        if granted.valid and not comparison.is_borderline(replace(granted.plan, start=k)):
            return f"At step {k} the filter intervened, though the stored law could follow the wish"
    return None
