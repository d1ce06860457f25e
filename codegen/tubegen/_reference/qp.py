"""The convex subproblem of successive linearisation."""

from typing import Any

import clarabel
import numpy as np
import scipy

from tubegen_bindings import Array


class Subproblem:
    """Minimise z'Hz / 2 + gradient . z + penalty * sum(s).

    The limits are lower - s <= g + J z <= upper + s, s >= 0, and least <= z <= most.
    """

    def __init__(
        self,
        H: "scipy.sparse.csc_array[np.float64]",
        gradient: Array,
        J: "scipy.sparse.csc_array[np.float64]",
        lower: Array,
        upper: Array,
        least: Array,
        most: Array,
        penalty: float,
    ) -> None:
        # An interior-point method cannot fix a variable by two inequalities, so those go.
        self._free = free = least < most
        self._fixed = np.where(free, 0.0, least)
        self._offset, self._box = J @ self._fixed, (least, most)
        J = J[:, free]
        m, n = J.shape
        slack, identity = scipy.sparse.eye_array(m), scipy.sparse.eye_array(n)
        blocks: list[list[Any]] = [
            [J, -slack],
            [-J, -slack],
            [None, -slack],
            [identity, None],
            [-identity, None],
        ]
        self._bounds = np.concatenate([upper, -lower, np.zeros(m), most[free], -least[free]])
        self._finite = np.isfinite(self._bounds)
        rows = scipy.sparse.block_array(blocks, format="csr")[self._finite]
        P = scipy.sparse.csc_matrix(
            scipy.sparse.block_diag([scipy.sparse.triu(H[free][:, free]), 0 * slack])
        )
        q = np.concatenate([(gradient + H @ self._fixed)[free], np.full(m, penalty)])
        self._terms = P, q, scipy.sparse.csc_matrix(rows)

    def solve(self, g: Array) -> Array:
        g = g + self._offset
        bounds = self._bounds.copy()
        bounds[: 2 * len(g)] -= np.concatenate([g, -g])
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        cones = [clarabel.NonnegativeConeT(int(self._finite.sum()))]
        result = clarabel.DefaultSolver(*self._terms, bounds[self._finite], cones, settings).solve()
        z = self._fixed.copy()
        z[self._free] = result.x[: np.count_nonzero(self._free)]
        return np.asarray(np.clip(z, *self._box))
