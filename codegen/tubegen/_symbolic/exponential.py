"""The coefficients of the exponential method, each to its last digit whatever the units.

A change of units multiplies each entry of the Jacobian by a factor of its own, so no entry may be
judged against another, as the norms in a library's matrix exponential do. Sums and products of
matrices round each entry relative to its own terms. Only those are used here, with so many digits
that neither stiffness nor cancellation reaches the digits of a double.
"""

import decimal
import math
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tubegen_bindings import Array

Matrix: TypeAlias = NDArray[Any]  # of Decimal

_FEW_DIGITS, _MANY_DIGITS = 45, 70  # besides those that the doublings may cost
_AGREEMENT = Decimal("1e-3")


def exponential_couplings(L: Array, h: float, *, linear: bool) -> list[Array]:
    """A Scheme's couplings for the Jacobian L. A linear plant needs only one, which is h phi_1(hL).

    They are worked out twice. An entry on which the two disagree is all rounding: its terms cancel
    to some 40 digits, and it is taken for 0.
    """
    doublings = _doublings(L, h)
    found = []
    for digits in _FEW_DIGITS, _MANY_DIGITS:
        with decimal.localcontext(_context(digits + doublings * 2 // 3)):
            found.append(_krogstad(L, Decimal(h), doublings, digits, linear))
    with decimal.localcontext(_context(_MANY_DIGITS)):
        return [
            np.where(abs(rough - fine) > _AGREEMENT * abs(fine), 0.0, fine.astype(float))
            for rough, fine in zip(*found, strict=True)
        ]


def _context(digits: int) -> decimal.Context:
    """Overflow gives infinity or NaN, as it does in double."""
    return decimal.Context(digits, decimal.ROUND_HALF_EVEN, -(10**6), 10**6, clamp=0, traps=[])


def _doublings(L: Array, h: float) -> int:
    """So many halvings, at least one, bring the norm of hL to 1/2 in the units that suit it best.

    In those, no entry exceeds the largest geometric mean along a cycle, which has no units.
    """
    with np.errstate(divide="ignore"):
        logs = np.log2(np.abs(L)) + np.log2(h)
    walks, largest = logs, -math.inf
    for length in range(1, len(L) + 1):
        largest = max(largest, walks.diagonal().max() / length)
        walks = (walks[:, :, None] + logs).max(axis=1)
    terms = int(np.count_nonzero(L, axis=1).max(initial=1))
    return 1 + math.ceil(max(largest + math.log2(terms), 0))


def _krogstad(L: Array, h: Decimal, doublings: int, digits: int, linear: bool) -> list[Matrix]:
    """Krogstad's method of order four (J. Comput. Phys. 203, 2005), which is RK4 where L is 0.

    It weighs n_j = k_j - L (x_j - x). Each x_j - x is a sum of earlier rates, so the n_j are too.
    """
    slopes = np.array([[Decimal(entry) for entry in row] for row in L.tolist()])
    half = _series(slopes * h / 2**doublings, 1 if linear else 3, len(L) + digits)
    for _ in range(doublings - 1):
        half = _doubled(half)
    whole = _doubled(half)
    if linear:
        return [h * whole[1]]
    (_, a1, a2, _), (_, b1, b2, b3) = half, whole
    middle = 2 * b2 - 4 * b3
    rows = [[a1 / 2], [a1 / 2 - a2, a2], [b1 - 2 * b2, 0 * b2, 2 * b2]]
    rows.append([b1 - 3 * b2 + 4 * b3, middle, middle, 4 * b3 - b2])
    couplings: list[Matrix] = []
    for row in rows:
        coupling = h * np.hstack(row)
        for weight, earlier in zip(row[1:], couplings, strict=True):
            coupling[:, : earlier.shape[1]] -= h * _product(weight, _product(slopes, earlier))
        couplings.append(coupling)
    return couplings


def _series(Z: Matrix, last: int, terms: int) -> list[Matrix]:
    """phi_0 to phi_last of a small Z, where phi_k(z) is the sum of z^i / (i + k)!.

    An entry may get its first term only from the power len(Z) - 1, so `terms` must exceed that.
    """
    one = np.eye(len(Z), dtype=int).astype(object) * Decimal(1)
    scaled, phis = one, []
    for k in range(terms + last, -1, -1):
        scaled = one + _product(Z / (k + 1), scaled)
        phis += [scaled / math.factorial(k)] if k <= last else []
    return phis[::-1]


def _doubled(phis: list[Matrix]) -> list[Matrix]:
    """The same functions of twice the matrix."""
    return [
        sum((phis[j] / math.factorial(k - j) for j in range(1, k + 1)), _product(phis[0], phi))
        / 2**k
        for k, phi in enumerate(phis)
    ]


def _product(A: Matrix, B: Matrix) -> Matrix:
    """A @ B, without the time that the zeros of A would take."""
    zero = np.full(B.shape[1], Decimal(0))
    return np.array([sum((a * b for a, b in zip(row, B, strict=True) if a), zero) for row in A])
