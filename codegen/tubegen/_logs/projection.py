"""A quick search for disturbances and sensor errors within given bounds that explain the steps.

It alternates between the steps' equations and the bounds, by Douglas and Rachford's method. Only
neighbouring steps share unknowns, so projecting onto the equations is one banded solve. As in an
interior-point method, an unknown that is near a bound is made to move less. The search may fail at
any step, and `excess` says where.
"""

from functools import reduce

import numpy as np
import scipy

from tubegen._logs.program import Program
from tubegen_bindings import Array

_INSIDE = 0.9999  # It aims at a slightly smaller box, so as to enter the true one in finite time.
_LEAST_ROOM = 1e-3  # What an unknown on its bound counts as having, of half its range.
_RIDGE = 1e-12  # relative; two states may have the same unknowns
_TOLERANCE = 1e-8  # as the solver's
_SWEEPS, _BATCHES, _GAIN = 6, 12, 0.7  # It goes on while a batch leaves under 70% of the failures.


def excess(program: Program, z: Array, unexplained: Array) -> Array:
    """For each step, by how much `z` misses more than it may; 0 if it does not."""
    miss = np.abs(program.miss + (program.slopes @ z).reshape(program.miss.shape))
    miss -= program.free + unexplained + _TOLERANCE
    return np.asarray(np.maximum(reduce(np.maximum, miss.T), 0.0))


def search(
    program: Program, start: Array, lower: Array, upper: Array, unexplained: Array, enough: int
) -> Array:
    """A point within `lower` and `upper`, near `start`. It stops once only `enough` steps fail.

    An unknown that distant steps share must have equal bounds.
    """
    best = start.clip(lower, upper)
    if np.count_nonzero(excess(program, best, unexplained)) <= enough:
        return best
    # In the unit box: slopes y + allowed t = wanted, where t is the share of the allowed miss.
    centre, radius = (upper + lower) / 2, (upper - lower) / 2
    slopes = program.slopes @ scipy.sparse.diags_array(_INSIDE * radius)
    allowed = np.tile(_INSIDE * (program.free + unexplained), len(program.miss))
    wanted = -program.miss.ravel() - program.slopes @ centre
    y, t = (best - centre) / np.where(radius > 0, radius, 1.0), np.zeros(len(wanted))
    failures, mobility = 2 * len(program.miss), np.ones(len(y))
    for _ in range(_BATCHES):
        factor = _factor(slopes, mobility, allowed, program.miss.shape[1])
        for _ in range(_SWEEPS):
            near_y, near_t = y.clip(-1, 1), t.clip(-1, 1)
            left = slopes @ (2 * near_y - y) + allowed * (2 * near_t - t) - wanted
            dual = scipy.linalg.cho_solve_banded((factor, True), left, True, check_finite=False)
            last, y, t = y, near_y - mobility * (slopes.T @ dual), near_t - allowed * dual
        z = (centre + _INSIDE * radius * (y + near_y - last)).clip(lower, upper)
        before, failures = failures, int(np.count_nonzero(excess(program, z, unexplained)))
        best = z if failures <= before else best
        if failures <= enough or failures > _GAIN * before:
            break
        # Beyond the box, y holds the bound's multiplier times the mobility.
        near_y = y.clip(-1, 1)
        change = (_LEAST_ROOM + 1 - np.abs(near_y)) / np.sqrt(mobility)
        y, mobility = near_y + change * (y - near_y), change * mobility
    return best


def _factor(
    slopes: "scipy.sparse.csr_array", mobility: Array, allowed: Array, states: int
) -> Array:
    """Cholesky's factor of the equations' Gram matrix, as its diagonals."""
    weighted = slopes.data * mobility[slopes.indices], slopes.indices, slopes.indptr
    gram = scipy.sparse.csr_array(weighted, shape=slopes.shape) @ slopes.T
    bands = np.zeros((2 * states, len(allowed)), order="F")
    for i in range(2 * states):
        bands[i, : len(allowed) - i] = gram.diagonal(-i)
    bands[0] += allowed**2
    bands[0] = np.where(bands[0] > 0, (1 + _RIDGE) * bands[0], 1.0)
    return np.asarray(scipy.linalg.cholesky_banded(bands, True, lower=True, check_finite=False))
