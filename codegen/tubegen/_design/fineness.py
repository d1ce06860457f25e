"""Choosing how finely a differential equation is enclosed."""

import math

import numpy as np

from tubegen._design import settings
from tubegen._design.scaling import output_scales
from tubegen._design.workbench import Workbench
from tubegen._symbolic.flow import MOST_SUBSTEPS, Fineness, Flow
from tubegen_bindings import Array, Plan


def choose_fineness(workbench: Workbench, plan: Plan) -> None:
    """Give the workbench the coarsest that loses little along `plan`, under its present weights."""
    model = workbench.model
    scale, limits = output_scales(model, plan.x, plan.u), _sides(*vars(model.data).values())[:, :-1]
    least = Flow(model).fastest * (model.signature.dt or 0.0)
    wanted = math.ceil(settings.FINEST_PER_TIME_CONSTANT * least)
    finest = Fineness(
        int(np.clip(wanted, settings.LEAST_FINEST_SUBSTEPS, MOST_SUBSTEPS)), settings.ORDERS[-1]
    )

    def boxes(fineness: Fineness) -> tuple[Array, Array]:
        workbench.use_fineness(fineness)
        found = workbench.certify_plan(plan).plan
        return _sides(found.path_lower, found.path_upper), (found.y_upper - found.y_lower)[:-1] / 2

    for level in settings.FINENESS_LEVELS:
        workbench.use_uncertainty(level, level)
        best, radius = boxes(finest)
        if (radius < scale)[model.enforced()[:-1]].all():
            break
    with np.errstate(invalid="ignore"):
        slack = np.clip(limits - best, 0, scale)
        allowed = (
            best
            + settings.WIDER_BY_RADIUS * radius
            + settings.WIDER_BY_SCALE * scale
            + settings.WIDER_BY_SLACK * slack
        )
    counts = np.isfinite(allowed) & (model.penalties == 0)

    def will_do(fineness: Fineness) -> bool:
        return bool(counts.any() and (boxes(fineness)[0] <= allowed)[counts].all())

    coarser = (
        m for m in settings.SUBSTEPS if least / settings.LONGEST_SUBSTEP <= m < finest.substeps
    )
    substeps = next((m for m in coarser if will_do(Fineness(m, finest.order))), finest.substeps)
    order = next((q for q in settings.ORDERS if will_do(Fineness(substeps, q))), finest.order)
    workbench.use_fineness(Fineness(substeps, order))
    workbench.use_uncertainty(1.0)


def _sides(lower: Array | None, upper: Array | None, *_: Array) -> Array:
    """The lower and the upper bounds, both as upper ones."""
    assert lower is not None and upper is not None
    return np.array([-lower, upper])
