"""Flying a tube's feedback law on the nonlinear plant, to see whether the tube holds."""

from dataclasses import dataclass

import numpy as np
from synthesis import NX, THETA, Tube, W, f

from tubegen_bindings import Array

_VERTICES = 1000


@dataclass(frozen=True)
class Excess:
    """The most by which any flight went beyond each; negative if all stayed inside."""

    tube: float
    limits: float

    @property
    def holds(self) -> bool:
        """To the solver's tolerance: SLS does not allow for that, nor for rounding."""
        return max(self.tube, self.limits) <= 1e-6


def _directions(tube: Tube) -> Array:
    """Where each flight pushes at each step, (flights, N, NX): the way that drives one state or
    input of one step to either edge of its tube, and then at random.
    """
    n = tube.statement.horizon
    rows = np.vstack([*tube.X[1:], *tube.U[1:]]).reshape(-1, n, NX)
    return np.vstack([rows, -rows, np.random.default_rng(0).normal(size=(_VERTICES, n, NX))])


def fly(tube: Tube, scale: float | None = None) -> Excess:
    """Under disturbances at vertices of their bounds, times `scale` or else the tube's own."""
    scale = tube.scale if scale is None else scale
    gx, gu = tube.statement.g
    directions = _directions(tube)
    x = np.tile(tube.z[0], (len(directions), 1))
    s = np.zeros((len(directions), tube.X.shape[2]))
    beyond_tube = beyond_limits = -np.inf
    for k in range(tube.statement.horizon):
        u, X = tube.v[k] + s @ tube.U[k].T, tube.X[k + 1]
        new = slice(NX * k, NX * (k + 1))
        sigma, g = np.maximum(X[:, new].diagonal(), 1e-12), x @ gx.T + u @ gu.T
        theta = np.copysign(THETA, (directions[:, k] * g / sigma).sum(axis=1, keepdims=True))
        x = f(x.T, u.T).full().T + scale * (theta * g + np.copysign(W, directions[:, k]))
        # Clipping matters only where sigma is zero but for rounding, or the tube has failed.
        s[:, new] = np.clip((x - tube.z[k + 1] - s @ X.T) / sigma, -1, 1)
        beyond_tube = max(beyond_tube, (abs(x - tube.z[k + 1]) - abs(X).sum(axis=1)).max())
        beyond_limits = max(beyond_limits, abs(x).max() - 1, abs(u).max() - 1)
    return Excess(beyond_tube, beyond_limits)
