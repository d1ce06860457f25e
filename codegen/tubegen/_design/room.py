"""How much of the room within the limits a plan's error sets take up."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from tubegen._design import settings
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_DIVERGED = 1e6  # the share of the room that a set counts as taking once it has diverged


class Room:
    """Arrays are indexed by side (upper, lower), step and output, in units of `scale`."""

    def __init__(self, model: Model, scale: Array) -> None:
        self._data, self.scale = model.data, scale
        self.enforced = model.enforced() & (model.data.lower < model.data.upper)
        self.stated = model.applies() & (model.data.lower < model.data.upper)
        """As `enforced`, but with the soft limits too."""

    def slack(self, lower: Array, upper: Array) -> Array:
        """From each box to its limit; minus infinity where the sets have diverged."""
        with np.errstate(invalid="ignore"):
            slack = np.array([self._data.upper - upper, lower - self._data.lower]) / self.scale
        slack = np.where(np.isfinite(upper - lower), slack, -np.inf)
        return np.where(self.enforced, slack, np.inf)

    def barrier(self, lower: Array, upper: Array) -> float:
        """Smallest for the plan that keeps furthest from all its limits."""
        slack = self.slack(lower, upper)
        return float(-np.log(slack[slack < np.inf]).sum()) if slack.min() > 0 else np.inf

    def around(self, y: Array) -> Array:
        """The room that the trajectory y leaves for its sets."""
        return np.clip(self.slack(y, y), 1e-9, settings.FARTHEST_LIMIT)

    def at_best(self) -> Array:
        """The room that a trajectory midway between its limits would leave."""
        half = (self._data.upper - self._data.lower) / (2 * self.scale)
        return np.array([np.clip(half, 1e-9, 1.0)] * 2)

    def ample(self, y: Array) -> Array:
        """The room that each side could have: where y is furthest from it, or the output's scale,
        but no further than midway to the other side."""
        half = (self._data.upper - self._data.lower) / (2 * self.scale)
        furthest = np.where(self.enforced, self.slack(y, y), 0.0).max(axis=1, keepdims=True)
        return np.asarray(np.minimum(half, furthest.clip(min=1.0)).clip(min=1e-9))


@dataclass(frozen=True, eq=False)
class Usage:
    """A loss for boxes about y: the logarithm of a smooth maximum of the share of `room` that they
    take, but at least `ample`; plus their radii times `multipliers`. Soft limits count only with
    `soft`."""

    limits: Room
    y: Array
    room: Array
    power: float
    ample: float = -np.inf
    multipliers: Array | None = None
    soft: bool = False

    def __call__(self, lower: Array, upper: Array) -> float:
        usage = float(scipy.special.logsumexp(self._logs(lower, upper)) / self.power)
        return max(usage, self.ample) + float(self._tightening_costs(lower, upper).sum())

    def elasticity(self, lower: Array, upper: Array) -> Array:
        """Its derivative in the logarithm of each radius, among those that have not diverged."""
        logs, slopes = self._logs(lower, upper), self._tightening_costs(lower, upper)
        if scipy.special.logsumexp(logs) / self.power > self.ample:
            bounded = logs < self.power * np.log(_DIVERGED)
            slopes[self._counted] += (scipy.special.softmax(logs * bounded - 1e4 * ~bounded)).sum(
                axis=0
            )
        return slopes

    @property
    def _counted(self) -> NDArray[np.bool_]:
        return self.limits.stated if self.soft else self.limits.enforced

    def _logs(self, lower: Array, upper: Array) -> Array:
        with np.errstate(invalid="ignore"):
            shares = np.array([upper - self.y, self.y - lower]) / (self.limits.scale * self.room)
        shares = np.nan_to_num(shares[:, self._counted], nan=_DIVERGED)
        return np.asarray(self.power * np.log(np.clip(shares, 1e-12, _DIVERGED)))

    def _tightening_costs(self, lower: Array, upper: Array) -> Array:
        if self.multipliers is None:
            return np.zeros(lower.shape)
        return np.asarray(
            self.multipliers * np.minimum((upper - lower) / 2, 1e3 * self.limits.scale)
        )
