"""How much of the room within the limits a plan's error sets take up."""

import numpy as np
from scipy import special

from tubegen._symbolic.model import Model
from tubegen_bindings import Array

# No side counts as more than this many scales away, so that unlimited outputs stay bounded too.
_FAR = 3.0
_DIVERGED = 1e6


class Room:
    """Arrays are indexed by side (upper, lower), step and output, in units of `scale`."""

    def __init__(self, model: Model, scale: Array) -> None:
        self._data, self.scale = model.data, scale
        self.enforced = model.enforced() & (model.data.lower < model.data.upper)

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
        return np.clip(self.slack(y, y), 1e-9, _FAR)

    def at_best(self) -> Array:
        """The room that a trajectory midway between its limits would leave."""
        half = (self._data.upper - self._data.lower) / (2 * self.scale)
        return np.array([np.clip(half, 1e-9, 1.0)] * 2)

    def ample(self, y: Array) -> Array:
        """The room that each side could have: midway to the other, or else where y is furthest."""
        half = (self._data.upper - self._data.lower) / (2 * self.scale)
        furthest = np.where(self.enforced, self.slack(y, y), 0.0).max(axis=1, keepdims=True)
        return np.maximum(np.where(np.isfinite(half), half, np.maximum(furthest, 1.0)), 1e-9)

    def usage(self, y: Array, lower: Array, upper: Array, room: Array, power: float) -> float:
        """The logarithm of a smooth maximum of the share of `room` that the boxes about y take."""
        with np.errstate(invalid="ignore"):
            shares = np.array([upper - y, y - lower]) / (self.scale * room)
        shares = np.clip(np.nan_to_num(shares[:, self.enforced], nan=_DIVERGED), 1e-12, _DIVERGED)
        return float(special.logsumexp(power * np.log(shares)) / power)
