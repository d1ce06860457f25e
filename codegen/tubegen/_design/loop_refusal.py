"""Saying why a receding problem has no loop, or no way into one."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from tubegen._design import settings
from tubegen._design.returning import FINITE
from tubegen._errors import Diagnosis, NoValidPlan
from tubegen._symbolic.model import Model
from tubegen._symbolic.phases import periodic_items

if TYPE_CHECKING:
    from tubegen._design.receding import Attempt, LoopDesign


def loop_refusal(
    design: "LoopDesign", attempt: "Attempt", report: Callable[[str], None]
) -> NoValidPlan:
    model, miss = design.model, attempt.violation
    report("finding out why there is no plan")
    level, _, _ = design.largest_margin(1.0, settings.REFUSAL_TOLERANCE)
    if attempt.certificate is not None:
        what = f"there is a loop, but no way into it was found within {model.horizon} steps"
        what += "" if miss.name in ("loop", "dynamics") else f" that keeps {miss.name!r}"
        remedy = "Lengthen the horizon, start nearer to a steady state"
    elif math.isfinite(miss.amount):
        period = math.lcm(*periodic_items(model).values())
        what = f"in the best loop, limit {miss.name!r} is missed by {miss.amount:.3g}"
        what += (
            f", at some phase of its orbit of {period} steps"
            if attempt.orbits
            else ", under the widest bounds and the narrowest limits of all later steps"
        )
        remedy = "Widen the limit, lower the disturbance bounds"
    else:
        what = "the error sets about a steady state do not settle, so no loop closes"
        remedy = "Lower the disturbance bounds, try other feedback weights"
    share = f" A valid plan was found for {level:.3g} of the disturbance." * (level > 0)
    cause = "disturbance" if level >= 0 else "nominal"
    return NoValidPlan(
        f"no valid plan was found for {model.name!r}: {what}.{share} {remedy}, {FINITE}."
        + ("" if attempt.orbits else why_no_orbit(model)),
        Diagnosis(miss.name, miss.step, miss.amount, cause, max(level, 0.0)),
    )


def why_no_orbit(model: Model) -> str:
    """What follows a refusal that is about a steady loop."""
    periodic = periodic_items(model)
    period = math.lcm(*periodic.values())
    if period == 1:
        return ""
    if period <= settings.LONGEST_ORBIT:
        return f" Nor was an orbit of {period} steps found."
    each = ", ".join(f"{name!r} every {steps}" for name, steps in periodic.items())
    return (
        f" An orbit might do, but the profiles' common period of {period:,} steps is too "
        f"long: it may be at most {settings.LONGEST_ORBIT:,}. They repeat as follows: {each}. "
        "Give them periods that divide one another, or state a small one as a bound."
    )
