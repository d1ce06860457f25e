"""The derivative of a plan's sets in its feedback weights, at the in_variance of two sweeps.

The radii are taken to change as the standard deviations of the linearised loop do. That leaves out
the remainder, so it serves as a direction for a search that judges by the real sets.
"""

import casadi as ca
import numpy as np

from tubegen._description.items import Weights
from tubegen._symbolic.model import Model
from tubegen_bindings import Array


def linearised(model: Model, x: Array, u: Array) -> list[Array]:
    """At each step, the Jacobian of (next x, h) in (x, u, d), with 0 where it has none."""
    sx, su, d, p = model.symbols()
    both = ca.vertcat(model.f(sx, su, d, p), model.h(sx, su, d, p, model.previous_input))
    slopes = ca.Function("slopes", [sx, su, d, p], [ca.jacobian(both, ca.vertcat(sx, su, d))])
    given = x[:-1].T, u.T, model.data.nominal.T, model.data.parameter[:-1].T
    each = np.nan_to_num(slopes.map(model.horizon)(*given).full(), posinf=0.0, neginf=0.0)
    return np.split(each, model.horizon, axis=1)


class LinearClosedLoop:
    """The linearised loop under the LQR of `weights`, with the variance of each output."""

    def __init__(self, model: Model, stages: list[Array], weights: Weights) -> None:
        nx, nz, data = model.nx, model.nx + model.nu, model.data
        self._nx, self._weights, self._steps = nx, weights, []
        P, laws = weights.Qf, []
        for J in reversed(stages):
            A, B = J[:nx, :nx], J[:nx, nx:nz]
            inverse = np.linalg.inv(weights.R + B.T @ P @ B)
            K = -inverse @ B.T @ P @ A
            P = weights.Q + K.T @ weights.R @ K + (A + B @ K).T @ P @ (A + B @ K)
            laws.append((K, inverse))
        noise = spread = np.diag(model.measurement_error**2)
        self.variances = np.zeros((model.horizon + 1, model.ny))
        for k, (J, (K, inverse)) in enumerate(zip(stages, reversed(laws), strict=True)):
            outputs = np.vstack([np.eye(nz), J[nx:, :nz]])
            seen, B = outputs[:, :nx] + outputs[:, nx:] @ K, J[:nx, nx:nz]
            self.variances[k] = np.sum(seen @ spread * seen, axis=1)
            A, pushes = J[:nx, :nx] + B @ K, J[:nx, nz:] * (data.below + data.above)[k] / 2
            self._steps.append((A, B, K, inverse, seen, outputs[:, nx:], spread))
            spread = A @ spread @ A.T + pushes @ pushes.T + B @ K @ noise @ (B @ K).T
        self.variances[-1, :nx] = np.diag(spread)

    def slopes(self, elasticity: Array) -> Array:
        """Of a loss, in the logarithms of the weights' diagonals; from those in the radii's."""
        in_variances = np.divide(
            elasticity, 2 * self.variances, out=0 * elasticity, where=self.variances > 0
        )
        ahead, in_gains = np.diag(in_variances[-1, : self._nx]), []
        for (A, B, _, _, seen, fed, spread), in_variance in zip(
            self._steps[::-1], in_variances[-2::-1], strict=True
        ):
            in_gains.append(2 * (fed.T * in_variance @ seen + B.T @ ahead @ A) @ spread)
            ahead = seen.T * in_variance @ seen + A.T @ ahead @ A
        in_p, in_q, in_r = 0 * ahead, 0 * ahead, 0 * self._weights.R
        for (A, B, K, inverse, *_), in_gain in zip(self._steps, reversed(in_gains), strict=True):
            through = -inverse @ in_gain
            in_q, in_r = in_q + in_p, in_r + through @ K.T + K @ in_p @ K.T
            in_p = B @ through @ A.T + A @ in_p @ A.T
        pairs = zip((in_q, in_r, in_p), vars(self._weights).values(), strict=True)
        return np.concatenate([((slope + slope.T) / 2 * w).sum(axis=1) for slope, w in pairs])
