"""How much a continuous model's sets depend on a slope that the method leaves open.

A step's path is first predicted with the rate's slopes over the set at its start, and then proved.
A table's or a kink's slope is a secant, which a set without width does not determine: the C has the
secant over its rounding errors, and the reference has none. Every prediction gives sound sets.
"""

import numpy as np

from tubegen._reference.flow import Enclose, FlowEncloser
from tubegen._reference.planner import boxes_of
from tubegen._reference.zonotope import Enclosure, Step, Zonotope
from tubegen._symbolic.flow import Fineness
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Plan

_WIDTH = 1e-7  # of a state's scale


def is_open(model: Model) -> bool:
    """A sensor's error gives its state's set a width."""
    if not model.signature.continuous or model.measurement_error[: model.nm].all():
        return False
    return not model.enclosed_rate.smooth


class WidePrediction(FlowEncloser):
    """It predicts over a set that has some width in every state."""

    def __init__(self, model: Model, fineness: Fineness, epsilon: float) -> None:
        super().__init__(model, fineness, epsilon)
        self._least = _WIDTH * model.scales[: model.nx]

    def step(
        self, Z: Zonotope, rate: Enclose, constraints: Enclose, limits: Array, *, opening: bool
    ) -> Step:
        lacking = np.maximum(self._least - Z.radius[: len(self._least)], 0)
        wide = Zonotope(Z.c, np.hstack([Z.G, np.eye(len(Z.c), len(lacking)) * lacking]))

        def predicting(over: Zonotope) -> Enclosure:
            return rate(wide if over is Z else over)

        return super().step(Z, predicting, constraints, limits, opening=opening)


def spread(one: Plan, other: Plan, ranges: Array) -> Array:
    """For each sample, the largest share of a range by which their boxes differ, up to the next."""
    with np.errstate(invalid="ignore"):
        gaps = np.abs(np.subtract(boxes_of(one), boxes_of(other)))
        paths = np.array([[plan.path_lower, plan.path_upper] for plan in (one, other)])
        gaps[:, :-1] = np.fmax(gaps[:, :-1], np.abs(paths[0] - paths[1]))
    shares = np.nan_to_num(gaps / ranges, posinf=0.0).max(axis=(0, 2))
    return np.maximum.accumulate(shares)
