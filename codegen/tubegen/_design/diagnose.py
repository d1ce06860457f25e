"""Saying why there is no valid plan."""

from dataclasses import replace

import numpy as np

from tubegen._design import settings
from tubegen._design.causes import stiffness, undefined_operation
from tubegen._design.search import Search
from tubegen._errors import Diagnosis, NoValidPlan
from tubegen_bindings import Array, Certificate, Plan, Violation

_REMEDIES = {
    "nominal": "Check the limits, the start state and the horizon, or give a better guess",
    "rounding": "A set is never a point, so leave the limit some room: it cannot be an equality, "
    "or lie where the output has to stay",
    "disturbance": "Widen the limit or lower the disturbance bounds",
    "sensor error": "Widen the limit or use a better sensor",
    "remainder": "The model is too curved over its sets; try a shorter step or horizon",
}
_EDGE_REMEDY = "Add a limit that keeps that operand away, or a small constant to it"


def no_valid_plan(search: Search, plan: Plan, level: float) -> NoValidPlan:
    """`plan` is the one of largest margin, and `level` is its Attained.level."""
    workbench, model = search.workbench, search.model
    workbench.use_weights(search.weights)
    undisturbed = level <= -1
    workbench.use_uncertainty(*((0.0, 0.0) if undisturbed else (1.0, 1.0)))
    attempts = [workbench.certify_plan(plan), search.optimise(plan)]
    nearest = min(attempts, key=lambda attempt: _shortfall(search, attempt))
    miss = worst_miss(search, nearest)
    cause = "nominal" if undisturbed else _dominant(search, nearest.plan, miss)

    paper, remedy = workbench.options.tightening == "paper", None
    data = model.data.scaled(0.0) if undisturbed else model.data
    judged = replace(
        model, data=data, measurement_error=model.measurement_error * (not undisturbed)
    )
    edge = undefined_operation(
        judged, search.weights, nearest.plan, paper=paper, fineness=workbench.fineness
    )
    if undisturbed and _is_rounding(search, nearest.plan, miss):
        cause, what = (
            "rounding",
            f"limit {miss.name!r} is missed at step {miss.step}, but only by rounding",
        )
    elif edge is not None:
        what, remedy = edge, _EDGE_REMEDY
        miss = nearest.violation if nearest.violation and _is_unbounded(nearest) else miss
    elif np.isfinite(miss.amount):
        unit = next(limit.unit for limit in model.signature.limits if limit.name == miss.name)
        what = f"limit {miss.name!r} is missed by {miss.amount:.3g} {unit}".rstrip()
        what += f" at step {miss.step}"
    elif miss.name in dict(model.signature.periods):
        what = (
            f"at step {miss.step} the error set of {miss.name!r} is nearly a period wide, so the "
            "feedback cannot tell which turn a measurement is on"
        )
        remedy = "Lower the disturbance bounds, or leave out period= and measure it unwrapped"
    else:
        subject = "the dynamics" if miss.name == "dynamics" else f"constraint {miss.name!r}"
        what = (
            f"{subject} cannot be enclosed at step {miss.step}: the error set diverges, or reaches "
            "an angle too large for the certifier"
        )
    if undisturbed:
        why = "That is so even without disturbance and sensor error, so no fraction of them helps"
    else:
        why = f"The {cause} dominates there. " + (
            f"A valid plan was found for {level:.3g} of the disturbance"
            if level > 0
            else "No plan was found for any fraction of the disturbance"
        )
    remedy = remedy or _REMEDIES[cause]
    if model.weights is not None and not undisturbed:
        remedy += ", or leave out set_feedback so that the weights are chosen for you"
    if advice := stiffness(model):
        cause, remedy = "stiffness", advice[0].upper() + advice[1:]
    return NoValidPlan(
        f"no valid plan was found for {model.name!r}: {what}. {why}. {remedy}.",
        Diagnosis(miss.name, miss.step, miss.amount, cause, max(level, 0.0)),
    )


def worst_miss(search: Search, certificate: Certificate) -> Violation:
    """The limit with the least slack for its size; the earliest failure if the sets diverge."""
    plan, room = certificate.plan, search.room
    slack = room.slack(plan.y_lower, plan.y_upper).min(axis=0)
    step, j = (int(i) for i in np.unravel_index(slack.argmin(), slack.shape))
    if certificate.violation is not None and not -1 < slack[step, j] < 0:
        return certificate.violation
    name = search.model.signature.limits[j].name
    return Violation(name, step, float(-slack[step, j] * room.scale[j]))


def _is_unbounded(certificate: Certificate) -> bool:
    return certificate.violation is not None and bool(np.isinf(certificate.violation.amount))


def _is_rounding(search: Search, plan: Plan, miss: Violation) -> bool:
    names = [limit.name for limit in search.model.signature.limits]
    if miss.name not in names:
        return False
    size = search.model.magnitudes(plan)[names.index(miss.name)]
    return bool(miss.amount <= settings.ROUNDING_SHARE[search.workbench.options.precision] * size)


def _shortfall(search: Search, certificate: Certificate) -> float:
    return float(-search.room.slack(certificate.plan.y_lower, certificate.plan.y_upper).min())


def _dominant(search: Search, plan: Plan, miss: Violation) -> str:
    names = [limit.name for limit in search.model.signature.limits]
    rows = [names.index(miss.name)] if miss.name in names else list(range(search.model.nx))

    def width(disturbance: float, sensor: float) -> Array:
        search.workbench.use_uncertainty(disturbance, sensor)
        boxed = search.workbench.certify_plan(plan).plan
        widths = (boxed.y_upper - boxed.y_lower)[miss.step] / search.room.scale
        return np.asarray(np.minimum(widths[rows], 1e30))

    rounding = width(0, 0)
    parts = {
        "disturbance": (width(settings.LINEAR_LEVEL, 0) - rounding) / settings.LINEAR_LEVEL,
        "sensor error": (width(0, settings.LINEAR_LEVEL) - rounding) / settings.LINEAR_LEVEL,
    }
    parts["remainder"] = width(1, 1) - parts["disturbance"] - parts["sensor error"]
    return max(parts, key=lambda cause: parts[cause].max())
