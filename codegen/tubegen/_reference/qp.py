"""The convex subproblem of successive linearisation."""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from tubegen_bindings import Array


def solve_qp(
    H: "sparse.csc_array[np.float64]",
    gradient: Array,
    J: "sparse.csc_array[np.float64]",
    lower: Array,
    upper: Array,
    least: Array,
    most: Array,
    penalty: float,
) -> tuple[Array, Array]:
    """Minimise z'Hz / 2 + gradient . z + penalty * sum(s), and return z and J's multipliers.

    The limits are lower - s <= J z <= upper + s, s >= 0, and least <= z <= most.
    """
    m, n = J.shape
    slack, identity = sparse.eye_array(m), sparse.eye_array(n)
    blocks: list[list[Any]] = [
        [J, -slack],
        [-J, -slack],
        [None, -slack],
        [identity, None],
        [-identity, None],
    ]
    rows = sparse.block_array(blocks, format="csr")
    bounds = np.concatenate([upper, -lower, np.zeros(m), most, -least])
    finite = np.isfinite(bounds)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    result = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.block_diag([sparse.triu(H), 0 * slack])),
        np.concatenate([gradient, np.full(m, penalty)]),
        sparse.csc_matrix(rows[finite]),
        bounds[finite],
        [clarabel.NonnegativeConeT(int(finite.sum()))],
        settings,
    ).solve()
    multipliers = np.zeros(len(bounds))
    multipliers[finite] = result.z
    return np.clip(result.x[:n], least, most), multipliers[:m] - multipliers[m : 2 * m]
