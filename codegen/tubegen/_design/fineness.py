"""Choosing how finely a differential equation is enclosed."""

import math

import numpy as np

from tubegen._design import settings
from tubegen._design.operating_range import excursions
from tubegen._design.scaling import output_scales
from tubegen._design.workbench import Workbench
from tubegen._symbolic.flow import MOST_SUBSTEPS, Fineness, Flow
from tubegen_bindings import Array, Plan


class _Excursion:
    """A trajectory, whose sets under the workbench's present fineness are the standard for others.

    It counts for as long as it keeps the hard limits, and those sets have not diverged.
    """

    def __init__(self, workbench: Workbench, x: Array, u: Array) -> None:
        model = workbench.model
        self._workbench, self._x, self._u = workbench, x, u
        y, radii = model.outputs(x, u, model.data), self._radii()
        with np.errstate(all="ignore"):
            scale = output_scales(model, x, u)
        inside = ((model.data.lower <= y) & (y <= model.data.upper)) | ~model.enforced()
        self._counts = np.logical_and.accumulate((inside[:-1] & (radii < scale)).all(axis=1))
        self._allowed = settings.WIDER_ELSEWHERE * radii + settings.WIDER_BY_SCALE * scale

    def is_too_wide(self) -> bool:
        """Under the fineness that the workbench has now."""
        return bool(self._counts.any() and not (self._radii() <= self._allowed)[self._counts].all())

    def _radii(self) -> Array:
        return _radii(self._workbench.certify(self._x[0], self._u, self._x).plan)


def choose_fineness(workbench: Workbench, plan: Plan) -> None:
    """Give the workbench the coarsest that loses little, under its present weights: along `plan`,
    and over the range of operation, where later plans may go."""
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
        return _sides(found.path_lower, found.path_upper), _radii(found)

    workbench.use_uncertainty(*[settings.SLIGHT_LEVEL] * 2)
    linear = np.nan_to_num(boxes(finest)[1], posinf=0.0) / settings.SLIGHT_LEVEL
    scale = np.maximum(scale, 2 * linear.max(axis=0))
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
    others = [_Excursion(workbench, x, u) for x, u in excursions(model, plan)]

    def will_do(fineness: Fineness) -> bool:
        if not (counts.any() and (boxes(fineness)[0] <= allowed)[counts].all()):
            return False
        return sum(other.is_too_wide() for other in others) <= settings.WIDE_EXCURSIONS

    coarser = (
        m for m in settings.SUBSTEPS if least / settings.LONGEST_SUBSTEP <= m < finest.substeps
    )
    substeps = next((m for m in coarser if will_do(Fineness(m, finest.order))), finest.substeps)
    order = next((q for q in settings.ORDERS if will_do(Fineness(substeps, q))), finest.order)
    workbench.use_fineness(Fineness(substeps, order))
    workbench.use_uncertainty(1.0)


def _radii(plan: Plan) -> Array:
    return np.asarray((plan.y_upper - plan.y_lower)[:-1] / 2)


def _sides(lower: Array | None, upper: Array | None, *_: Array) -> Array:
    """The lower and the upper bounds, both as upper ones."""
    assert lower is not None and upper is not None
    return np.array([-lower, upper])
