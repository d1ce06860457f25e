"""How a plan's sets grow with the uncertainty and with time.

Each test compares an output's width with another width of the same output, so none depends on
units, or on how far away the limits are.
"""

import functools
from collections.abc import Callable

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._design import settings
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Plan


class Growth:
    def __init__(self, boxes: Callable[[float, float], tuple[Array, Array]], nx: int) -> None:
        """`boxes` takes shares of the disturbance and of the sensor error, and gives the lower and
        the upper sides, with a row for each step."""
        self._boxes, self._nx = functools.cache(boxes), nx

    def dominant(self, place: tuple[int, list[int]], scale: Array) -> str:
        """What makes most of the sets at that step, in those outputs."""
        step, rows = place

        def width(disturbance: float, sensor: float) -> Array:
            return np.asarray(
                np.minimum(self._widths(disturbance, sensor)[step] / scale, 1e30)[rows]
            )

        rounding, small = width(0, 0), settings.LINEAR_LEVEL
        parts = {
            "disturbance": (width(small, 0) - rounding) / small,
            "sensor error": (width(0, small) - rounding) / small,
        }
        parts["remainder"] = width(1, 1) - parts["disturbance"] - parts["sensor error"]
        return max(parts, key=lambda cause: parts[cause].max())

    def divergence(self, among: NDArray[np.bool_], level: float, amplified: float) -> str | None:
        """Why one of those boxes has diverged, if one has. `amplified` is the `amplification`."""
        widths = self._widths(level, level)
        first = np.where(widths > 0, widths, np.inf).min(axis=0)
        grown = widths > settings.DIVERGED_AMPLIFICATION * first
        if amplified > settings.DIVERGED_AMPLIFICATION and grown[among].any():
            return "since the feedback leaves the plant unstable"
        if self.feed_on_themselves(among, level):
            return "since the model's curvature widens it, and the more so the wider it is"
        return None

    def feed_on_themselves(self, among: NDArray[np.bool_], level: float) -> bool:
        """Whether one of those boxes runs away, and a state's does, so that it is not merely a
        steep constraint."""
        full, half, none = (self._widths(share * level, share * level) for share in (1, 0.5, 0))
        with np.errstate(all="ignore"):
            # Past a dead zone a box grows from nothing but rounding, and that says nothing.
            steep = (full > settings.DIVERGED_GROWTH * half) & (half > 2 * none)
            rates = np.diff(np.log(full), axis=0)
        away = steep | (np.isinf(full) & np.isfinite(none))
        first, second, third = rates[:-2], rates[1:-1], rates[2:]
        faster = (np.log(settings.DIVERGED_RATE) < first) & (first < second) & (second < third)
        away[3:] |= faster & np.isfinite(third)
        return bool((away & among).any() and away[:, : self._nx].any())

    def _widths(self, disturbance: float, sensor: float) -> Array:
        lower, upper = self._boxes(disturbance, sensor)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray(np.nan_to_num(upper - lower, nan=np.inf, posinf=np.inf))


def amplification(model: Model, plan: Plan) -> float:
    """The spectral radius of the linearised closed loop over the whole plan."""
    x, u, d, p = model.symbols()
    slopes = ca.Function(
        "slopes", [x, u, d, p], [ca.jacobian(model.f(x, u, d, p), ca.vertcat(x, u))]
    )
    whole = np.eye(model.nx)
    for k, gain in enumerate(plan.K):
        at = plan.x[k], plan.u[k], model.data.nominal[k], model.data.parameter[k]
        with np.errstate(all="ignore"):
            further = slopes(*at).full() @ np.vstack([whole, gain @ whole])
        if not np.isfinite(further).all():
            break
        whole = further
    return float(np.abs(np.linalg.eigvals(whole)).max())
