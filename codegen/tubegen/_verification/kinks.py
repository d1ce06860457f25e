"""Points at which the dynamics have no single slope, such as a table's knot or fabs at zero.

There the C and the reference may each take either side's slope, or a mean, and rounding may put
them on different sides. All the resulting gains are sound, since sets are made for the gains given.
"""

from dataclasses import replace

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data, Plan

_DIRECTIONS, _ATTEMPTS = 3, 8
_SHIFT = 1e-2  # of each variable's range
_NOISE = 1e-13  # the rounding of a slope, as a share of it


class Kinks:
    """`ranges` are those of (x, u). A kink counts within the share `near` of them."""

    def __init__(self, model: Model, ranges: Array, near: float) -> None:
        x, u, d, p = model.symbols()
        z, following = ca.vertcat(x, u), differentiable(model.f)(x, u, d, p)
        self._slopes = ca.Function("slopes", [z, d, p], [ca.jacobian(following, z)])
        self._nx, self._ranges, self._rng = model.nx, ranges, np.random.default_rng(0)
        self._probes = near * ranges * self._rng.uniform(-1, 1, (_DIRECTIONS, len(ranges)))

    def steps(self, data: Data, k: int, plan: Plan) -> NDArray[np.bool_]:
        """For each row of a plan that starts at row k of the data, whether it is on a kink."""
        points = np.hstack([plan.x[:-1], plan.u])
        return np.array([self._is_kink(data, k + i, z) for i, z in enumerate(points)])

    def avoided(self, data: Data, k: int, plan: Plan) -> Plan:
        """The same plan, with each row that is on a kink moved a little way off it."""
        x, u = plan.x.copy(), plan.u.copy()
        for i in np.flatnonzero(self.steps(data, k, plan)):
            for shift in self._rng.uniform(-_SHIFT, _SHIFT, (_ATTEMPTS, len(self._ranges))):
                z = np.append(x[i], u[i]) + shift * self._ranges
                if not self._is_kink(data, k + int(i), z):
                    x[i], u[i] = z[: self._nx], z[self._nx :]
                    break
        return replace(plan, x=x, u=u)

    def _is_kink(self, data: Data, k: int, z: Array) -> bool:
        """A smooth slope changes across the point by about as much as it does on either side."""
        for probe in self._probes:
            at = (z + n * probe for n in (-3, -1, 1, 3))
            slopes = np.array([self._slopes(one, data.nominal[k], data.parameter[k]) for one in at])
            if not np.isfinite(slopes).all():
                return True
            before, across, after = np.abs(np.diff(slopes, axis=0))
            if (across > 2 * (before + after) + _NOISE * np.abs(slopes).max(axis=0)).any():
                return True
        return False
