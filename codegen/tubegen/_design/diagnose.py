"""Saying why a mission, or the first window of a receding problem, has no valid plan."""

import math
from dataclasses import replace

import numpy as np

from tubegen._design import settings
from tubegen._design.causes import passed_at, stiffness, undefined_operation
from tubegen._design.growth import Growth, amplification
from tubegen._design.refusal import Leads, Refusal, excess_of
from tubegen._design.search import Search
from tubegen._errors import Diagnosis
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Certificate, Plan, Violation


def no_valid_plan(search: Search, plan: Plan, level: float) -> Refusal:
    """`plan` is the one of largest margin, and `level` is its Attained.level."""
    workbench, model = search.workbench, search.model
    workbench.use_weights(search.weights)
    workbench.use_uncertainty(0.0, 0.0)
    undisturbed = level <= -1 and not workbench.certify_plan(plan).valid
    present = 0.0 if undisturbed else 1.0
    workbench.use_uncertainty(present, present)
    attempts = [workbench.certify_plan(plan), search.optimise(plan)]
    nearest = min(attempts, key=lambda attempt: _shortfall(search, attempt))
    miss = worst_miss(search, nearest)

    def boxes(disturbance: float, sensor: float) -> tuple[Array, Array]:
        workbench.use_uncertainty(disturbance, sensor)
        boxed = workbench.certify_plan(nearest.plan).plan
        return boxed.y_lower, boxed.y_upper

    growth, enforced = Growth(boxes, model.nx), model.enforced()
    missed = enforced & excess_of(*boxes(present, present), model.data).any(axis=0)
    amplified = amplification(model, nearest.plan)
    divergence = growth.divergence(missed, present, amplified)
    # Sets that have diverged meet any pole that there is, and it is no cause.
    finite = np.asarray(np.isfinite(boxes(present, present)).all(axis=0))
    early = growth.divergence(finite, present, amplified)
    cause = "nominal" if undisturbed else growth.dominant(_place_of(model, miss), search.room.scale)
    excess = (np.where(enforced, excess_of(*boxes(1.0, 1.0), model.data), 0.0)).max(axis=1)
    leads = Leads(level, sensible(excess, search.room.scale))

    advice = stiffness(model)
    if undisturbed and not advice and _is_rounding(search, nearest.plan, miss):
        cause = "rounding"
        what = (
            f"limit {miss.name!r} is missed at step {miss.step}, but only by rounding: a tube "
            "always has a width, so a limit cannot be an equality, or lie where its output has to "
            "stay"
        )
    elif early is None and (edge := _edge(search, nearest.plan, present)) is not None:
        what = edge
        miss = nearest.violation if nearest.violation and _is_unbounded(nearest) else miss
    elif math.isinf(miss.amount) and miss.name in dict(model.signature.periods):
        what = (
            f"at step {miss.step} the tube of {miss.name!r} is nearly a period wide, so the "
            "feedback cannot tell which turn a measurement is on"
        )
    elif divergence is not None or math.isinf(miss.amount):
        miss = nearest.violation or miss
        what = _diverging(model, miss, divergence)
        miss = miss._replace(amount=math.inf)
        cause = "remainder" if growth.feed_on_themselves(missed, present) else cause
        shorter = int(settings.SHORTER_HORIZON * miss.step)
        leads.excess, leads.horizons = None, (shorter,) * (shorter > 1)
    else:
        what = f"{missed_by(model, miss)} at step {miss.step}"
        if undisturbed and miss.step == model.horizon and not passed_at(model, model.x0).any():
            leads.horizons = longer_horizons(model)

    why = f" The {cause} dominates there." * math.isfinite(miss.amount)
    if undisturbed:
        why = " That is so even without disturbance and sensor error."
    if advice:
        cause, why = "stiffness", f" {advice[0].upper()}{advice[1:]}."
        leads = Leads(level if level > 0 else -1.0)
    elif outside := _outside(model):
        why += f" The start is outside the limits of {outside}."
    return Refusal(
        f"no valid plan was found for {model.name!r}: {what}.{why}",
        Diagnosis(miss.name, miss.step, miss.amount, cause, max(level, 0.0)),
        leads,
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


def missed_by(model: Model, miss: Violation) -> str:
    unit = next((limit.unit for limit in model.signature.limits if limit.name == miss.name), "")
    return f"limit {miss.name!r} is missed by {miss.amount:.3g} {unit}".rstrip()


def longer_horizons(model: Model) -> tuple[int, ...]:
    return tuple(factor * model.horizon for factor in settings.LONGER_HORIZONS)


def sensible(excess: Array, scale: Array) -> Array | None:
    """That excess as a widening of the limits: enough to leave the optimiser some room, and None
    if it would leave nothing of a limit."""
    if not (excess < settings.MOST_WIDENING * scale).all():
        return None
    return np.where(excess > 0, np.maximum(excess, settings.LEAST_WIDENING * scale), 0.0)


def _diverging(model: Model, first: Violation, divergence: str | None) -> str:
    if divergence is None:
        subject = "the dynamics" if first.name == "dynamics" else f"constraint {first.name!r}"
        return (
            f"{subject} cannot be enclosed at step {first.step}: the tube diverges, or reaches "
            "an angle too large for the certifier"
        )
    is_limit = first.name in (limit.name for limit in model.signature.limits)
    where = f"passes limit {first.name!r}" if is_limit else "has no bound"
    return f"the tube diverges, {divergence}. It {where} at step {first.step}"


def _edge(search: Search, plan: Plan, present: float) -> str | None:
    model, workbench = search.model, search.workbench
    if model.sensing:  # The reference, which finds the operation, has no observer.
        return None
    judged = replace(
        model, data=model.data.scaled(present), measurement_error=present * model.measurement_error
    )
    paper = workbench.options.tightening == "paper"
    return undefined_operation(
        judged, search.weights, plan, paper=paper, fineness=workbench.fineness
    )


def _outside(model: Model) -> str:
    passed = passed_at(model, model.x0).any(axis=0)
    return " and ".join(repr(model.signature.limits[j].name) for j in np.flatnonzero(passed))


def _place_of(model: Model, miss: Violation) -> tuple[int, list[int]]:
    names = [limit.name for limit in model.signature.limits]
    return miss.step, [names.index(miss.name)] if miss.name in names else list(range(model.nx))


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
