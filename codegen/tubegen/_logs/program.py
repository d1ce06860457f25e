"""The linear program that explains all steps at once. Everything here is scaled.

    minimise    cost . b + PENALTY sum(s)
    subject to  |miss[k] + slopes[k] z| <= free + s    for each step k
                -below(b) <= w <= above(b),  |e| <= reach,  b >= 0,  s >= 0

z = (w, e) holds the disturbances and the sensor errors. s is what each state leaves unexplained.
Where the logs hold no states, e moves a guess at them, and has no bound.
A small proximal term about the last z picks one explanation where there are many.
"""

from dataclasses import dataclass

import clarabel
import numpy as np
import scipy
from numpy.typing import NDArray

from tubegen_bindings import Array

PENALTY = 1e4


@dataclass(frozen=True, eq=False)
class BoundsModel:
    """The bounds, below and then above, are `fixed + shares @ b`."""

    fixed: Array  # (2, disturbances)
    shares: Array  # (2, disturbances, unknowns)
    cost: Array

    def at(self, b: Array) -> Array:
        return np.asarray(self.fixed + self.shares @ b)


@dataclass(frozen=True, eq=False)
class Solution:
    z: Array
    b: Array
    unexplained: Array
    """s, for each state."""
    bound_multipliers: Array  # (2, values of w)
    miss_multipliers: Array  # (steps, states)


@dataclass(frozen=True, eq=False)
class Program:
    slopes: "scipy.sparse.csr_array"
    miss: Array  # (steps, states)
    free: Array
    owners: NDArray[np.int64]
    """The disturbance of each value in w."""
    constant: NDArray[np.bool_]
    """For each disturbance, whether all steps of a log share its value."""
    bounds: BoundsModel
    last: Array
    proximal_weight: float
    reach: float = 1.0

    def box(self, found: Solution) -> tuple[Array, Array]:
        """The least and the largest z under the bounds that were found, and with its constants.
        An e without a bound stays near the last."""
        middle = self.last if np.isinf(self.reach) else np.zeros(len(self.last))
        lower, upper = middle - 1, middle + 1
        below, above = self.bounds.at(found.b)[:, self.owners]
        lower[: len(below)], upper[: len(above)] = -below, above
        shared = np.flatnonzero(self.constant[self.owners])
        lower[shared] = upper[shared] = found.z[shared].clip(lower[shared], upper[shared])
        return lower, upper


def solve(program: Program) -> Solution:
    """Raises ArithmeticError if the solver fails."""
    slopes, miss, free, owners = program.slopes, program.miss, program.free, program.owners
    bounds, last = program.bounds, program.last
    (count, n), nz, nw, nb = miss.shape, len(last), len(owners), len(bounds.cost)
    w, bounded = scipy.sparse.eye_array(nw, nz), nz - nw if np.isfinite(program.reach) else 0
    e = scipy.sparse.eye_array(nz, format="csr")[nw : nw + bounded]
    spread = scipy.sparse.kron(np.ones((count, 1)), scipy.sparse.eye_array(n))
    below, above = (scipy.sparse.csr_array(side)[owners] for side in bounds.shares)
    rows = scipy.sparse.block_array(
        [
            [-w, -below, None],
            [w, -above, None],
            [-slopes, None, -spread],
            [slopes, None, -spread],
            [scipy.sparse.vstack([-e, e]), None, None],
            [None, -scipy.sparse.eye_array(nb), None],
            [None, None, -scipy.sparse.eye_array(n)],
        ],
        format="csc",
    )
    rows.eliminate_zeros()
    sides = (
        bounds.fixed[:, owners],
        free + miss,
        free - miss,
        np.full(2 * bounded, program.reach),
    )
    limits = np.concatenate([*(side.ravel() for side in sides), np.zeros(nb + n)])
    weight = program.proximal_weight / max(nz, 1)
    hessian = scipy.sparse.diags_array(
        np.append(np.full(nz, weight), np.zeros(nb + n)), format="csc"
    )
    cost = np.concatenate([-weight * last, bounds.cost, np.full(n, PENALTY)])

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method = False, "qdldl"
    cones = [clarabel.NonnegativeConeT(len(limits))]
    found = clarabel.DefaultSolver(hessian, cost, rows, limits, cones, settings).solve()
    if str(found.status) not in ("Solved", "AlmostSolved"):
        raise ArithmeticError(str(found.status))
    multipliers = np.array(found.z)
    misses = multipliers[2 * nw : 2 * (nw + miss.size)].reshape(2, count, n).sum(axis=0)
    z, b, s = np.split(np.array(found.x), [nz, nz + nb])
    return Solution(z, b.clip(min=0), s.clip(min=0), multipliers[: 2 * nw].reshape(2, nw), misses)
