"""The paper's bound on the linearisation error."""

import numpy as np

from tubegen._reference.intervals import Interval, evaluate
from tubegen._reference.zonotope import Enclosure, Zonotope
from tubegen._symbolic.enclosed import Enclosed
from tubegen_bindings import Array


def lagrange_remainder(function: Enclosed, Z: Zonotope, p: Array, radius: Array) -> Enclosure:
    """Algorithm 4, with the linearisation that it is the remainder of."""
    n, expansion = function.function.nnz_out(0), function.expansion
    parameters = [Interval.around(c, r) for c, r in zip(p, radius, strict=True)]
    gamma = Z.radius
    box = [Interval.around(c, r) for c, r in zip(Z.c, gamma, strict=True)]
    H = np.zeros((n, len(gamma), len(gamma)))
    hessians = evaluate(expansion.second, box + parameters)[n:]
    for (i, a, b), entry in zip(expansion.hessian, hessians, strict=True):
        H[i, a, b] = H[i, b, a] = abs(entry).hi
    M = gamma @ H @ gamma / 2

    at_centre = evaluate(expansion.first, [*map(Interval.around, Z.c), *parameters])
    J = np.zeros((n, len(gamma)))
    M += [value.width / 2 for value in at_centre[:n]]
    for (i, a), slope in zip(expansion.jacobian, at_centre[n:], strict=True):
        J[i, a] = slope.mid
        M[i] += slope.width / 2 * gamma[a]
    return Enclosure(np.array([value.mid for value in at_centre[:n]]), J, M)
