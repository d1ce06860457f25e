"""Choosing how finely a differential equation is enclosed."""

import math

import numpy as np

from tubegen._design.scaling import output_scales
from tubegen._design.workbench import Workbench
from tubegen._symbolic.flow import MOST_SUBSTEPS, Fineness, Flow
from tubegen_bindings import Array, Plan

_SUBSTEPS = 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, MOST_SUBSTEPS
_ORDERS = 3, 4, 6, 9
_LEVELS = 1.0, 0.3, 0.1, 0.0  # of the disturbance, in case the sets diverge

# What a box may be wider by than the finest: a share of its radius, of its output's size, and of
# its distance from the limit as far as that size.
_OF_RADIUS, _OF_SIZE, _OF_SLACK = 0.15, 1e-3, 0.03


def choose_fineness(workbench: Workbench, plan: Plan) -> None:
    """Give the workbench the coarsest that loses little along `plan`, under its present weights."""
    model = workbench.model
    scale, limits = output_scales(model, plan.x, plan.u), _sides(*vars(model.data).values())[:, :-1]
    least = Flow(model).fastest * (model.signature.dt or 0.0)
    finest = Fineness(int(np.clip(math.ceil(8 * least), 24, MOST_SUBSTEPS)), _ORDERS[-1])

    def boxes(fineness: Fineness) -> tuple[Array, Array]:
        workbench.use_fineness(fineness)
        found = workbench.judge(plan).plan
        return _sides(found.path_lower, found.path_upper), (found.y_upper - found.y_lower)[:-1] / 2

    for level in _LEVELS:
        workbench.use_uncertainty(level, level)
        best, radius = boxes(finest)
        if (radius < scale)[model.enforced()[:-1]].all():
            break
    with np.errstate(invalid="ignore"):
        slack = np.clip(limits - best, 0, scale)
        allowed = best + _OF_RADIUS * radius + _OF_SIZE * scale + _OF_SLACK * slack
    counts = np.isfinite(allowed) & (model.penalties == 0)

    def will_do(fineness: Fineness) -> bool:
        return bool(counts.any() and (boxes(fineness)[0] <= allowed)[counts].all())

    coarser = (m for m in _SUBSTEPS if least / 1.5 <= m < finest.substeps)
    substeps = next((m for m in coarser if will_do(Fineness(m, finest.order))), finest.substeps)
    order = next((q for q in _ORDERS if will_do(Fineness(substeps, q))), finest.order)
    workbench.use_fineness(Fineness(substeps, order))
    workbench.use_uncertainty(1.0)


def _sides(lower: Array | None, upper: Array | None, *_: Array) -> Array:
    """Both as upper bounds."""
    assert lower is not None and upper is not None
    return np.array([-lower, upper])
