"""Whether a recorded flight was what its steps said it would be."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tubegen._reference.angles import nearest_turn
from tubegen._reference.law import rolled_out, slid
from tubegen._simulation.result import Simulation
from tubegen._symbolic.model import Model
from tubegen._targets.missions import Mission
from tubegen._verification.comparison import Comparison


def promised(model: Model, flight: Simulation) -> NDArray[np.bool_]:
    """For each step, whether the controller had said by then that it would keep the limits in it.

    Only a receding problem without a loop may run out of such steps.
    """
    k = np.arange(len(flight.u))
    if model.window is None or model.signature.loop:
        return np.ones(len(k), dtype=bool)
    return np.asarray(k < np.maximum.accumulate(k + flight.certified_steps).clip(min=model.promise))


def within_promise(model: Model, flight: Simulation) -> Simulation:
    """The same flight, with no limits where nothing was promised. A state is a step's outcome."""
    steps = promised(model, flight)[:, None]
    counts = np.where(model.steered, np.vstack([steps, steps[-1]]), np.vstack([steps[0], steps]))
    lower, upper = np.where(counts, flight.lower, -np.inf), np.where(counts, flight.upper, np.inf)
    if (path := flight.path) is not None:
        least, most = np.where(steps, path.lower, -np.inf), np.where(steps, path.upper, np.inf)
        path = replace(path, lower=least, upper=most)
    return replace(flight, lower=lower, upper=upper, path=path)


def broken_promise(model: Model, flight: Simulation) -> str | None:
    for broke in within_promise(model, flight).violations:
        return f"{broke.name} broke by {broke.amount:.3g} at step {broke.step}"
    for k in np.flatnonzero(promised(model, flight) & ~flight.guaranteed):
        return f"The guarantee lapsed at step {k}"
    for k in np.flatnonzero(~flight.assumptions_held):
        return f"An alarm was raised at step {k}"
    return None


def miscount(model: Model, mission: Mission) -> str | None:
    """Whether each step's `certified_steps` is what the plan that it flew had left."""
    k, made = np.arange(len(mission.flown.u)), np.zeros(len(mission.flown.u))
    for plan in mission.plans[1:] if model.window else ():
        # One that `improve` stores speaks from the next step on.
        made[plan.start + (mission.mode == "improve") :] = plan.start
    each = model.horizon if model.window is None else model.promise
    due = (made + (np.inf if model.signature.loop else each) - k).clip(min=0)
    claimed = mission.flown.certified_steps
    for step in np.flatnonzero(claimed != due):
        return f"Step {step} claimed {claimed[step]:g} certified steps, and had {due[step]:g},"
    return None


def misreport(mission: Mission) -> str | None:
    """Whether the filter said what it did, and did what its certified plan starts with."""
    flight, plans = mission.flown, {plan.start: plan for plan in mission.plans[1:]}
    for k, wish in mission.wishes.items():
        if flight.intervened[k] == np.array_equal(flight.u[k], wish):
            return f"At step {k} the filter misreported whether it intervened"
        if k in plans and not np.array_equal(flight.u[k], plans[k].u[0]):
            return f"At step {k} the filter's input is not the one that was certified"
    return None


def misjudgement(comparison: Comparison, mission: Mission) -> str | None:
    """The reference's view of the filter's first intervention, and of the last plan it stored."""
    applied = mission.flown.u
    for plan in mission.plans[1:][-1:]:
        comparison.reach(plan)
        verdict = comparison.judge(plan, applied, comparison.estimates(mission)[plan.start])
        comparison.error_sets(plan, verdict.plan)
        if (miss := verdict.violation) and not comparison.is_borderline(verdict.plan):
            return f"The filter's plan from step {plan.start} misses limit {miss.name}"
    if comparison.model.sensing:  # Whether a wish could pass depends on the planner's own observer.
        return None
    for k in [k for k in mission.wishes if mission.flown.intervened[k]][:1]:
        stored = [mission.plans[0], *(plan for plan in mission.plans if plan.start < k)][-1]
        if comparison.model.window is not None:
            for _ in range(k - stored.start):
                stored = slid(stored)
            stored = replace(stored, start=0)
        guide = stored.x[0 if comparison.model.window else k - stored.start]
        origin = nearest_turn(comparison.model, mission.measured[k], guide)
        task = comparison.task(replace(stored, start=k, origin=origin), applied)
        task, planner = replace(task, held=mission.wishes[k]), comparison.planner
        granted = planner.tighten(task, *rolled_out(planner, task, stored))
        if granted.valid and not comparison.is_borderline(replace(granted.plan, start=k)):
            return f"At step {k} the filter intervened, though the fallback could follow the input"
    return None
