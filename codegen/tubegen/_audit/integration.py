"""The coefficients of the integration methods, as doubles."""

import decimal
import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol

import casadi as ca
import numpy as np
import scipy

from tubegen._description.methods import TABLEAUX
from tubegen_bindings import Array

_FEW, _MANY = 25, 60  # digits, besides those that the doublings may cost
_ROUNDING, _UNDERFLOW = Decimal.from_float(2.0**-52), Decimal.from_float(math.ulp(0.0))


class Proposal(Protocol):
    """Where the doubles of the exponential method come from. It is not trusted."""

    def __call__(self, L: Array, h: float, *, linear: bool) -> list[Array]: ...


class Method:
    """After stage s, the next argument, or the substep's end, is x + matrices[s] (k_0, .., k_s).

    Only the first `own` states take part. `at` is where the exponential method is linearised.
    """

    def __init__(
        self,
        rate: ca.Function,
        name: str,
        h: float,
        at: Sequence[Sequence[float]],
        own: int,
        proposal: Proposal,
    ) -> None:
        self.is_exponential, self._h, n = name == "exponential", h, rate.nnz_in(0)
        self._own = np.outer(np.arange(n) < own, np.arange(n) < own)
        if self.is_exponential:
            symbols = rate.sx_in()
            slopes = ca.jacobian(rate(*symbols), symbols[0])
            found = ca.Function("slopes", symbols, [slopes])(*at).full()
            self._slopes = np.where(np.isfinite(found), found, 0.0)
            self._is_linear = not ca.symvar(slopes)
            made = proposal(self._slopes, h, linear=self._is_linear)
            self.matrices = [m * np.tile(self._own, s) for s, m in enumerate(made, 1)]
        else:
            rows = [[float(Fraction(h) * c) for c in row] for row in TABLEAUX[name].rows]
            self.matrices = [np.hstack([c * np.eye(n) * self._own for c in row]) for row in rows]

    def inaccuracy(self) -> tuple[int, int, float, float] | None:
        """The row, the state of the column, the value and the true value of a coefficient that is
        not Krogstad's. Each is held to its own last digit, however small it is beside the others.

        Where terms cancel, the allowance is what a calculation with few digits misses it by, and
        at least as small a share of the step's whole weight on that rate.
        """
        rough, fine = self._krogstad(_FEW), self._krogstad(_MANY)
        with decimal.localcontext(_context(_MANY)):
            floor = sum(np.hsplit(abs(fine[-1]), len(fine))) / 10**_FEW + _UNDERFLOW
            each = zip(self.matrices, rough, fine, strict=True)
            for s, (matrix, near, true) in enumerate(each, 1):
                allowed = _ROUNDING * abs(true) + 2 * abs(near - true) + np.tile(floor, s)
                for i, j in np.argwhere(~(abs(_exactly(matrix) - true) <= allowed)).tolist():
                    return i, j % len(matrix), float(matrix[i, j]), float(true[i, j])
        return None

    def _krogstad(self, digits: int) -> list[Any]:
        """From his stages (J. Comput. Phys. 203, 2005), with series for the phi functions."""
        n, sizes = len(self._slopes), np.abs(self._slopes)
        # What couples two groups of states one way only can be made small by a choice of units.
        _, group = scipy.sparse.csgraph.connected_components(sizes > 0, connection="strong")
        fastest = np.abs(np.linalg.eigvals(sizes * (group[:, None] == group))).max()
        doublings = max(math.frexp(fastest * self._h)[1], 0) + 1
        with decimal.localcontext(_context(digits + doublings * 2 // 3)):
            h = Decimal(self._h)
            Z = h * _exactly(self._slopes)
            phis = _phis(Z / 2**doublings, digits, 1 if self._is_linear else 3)
            for _ in range(doublings):
                half, phis = phis, _of_twice(*phis)
            stages = [phis[1]] if self._is_linear else _stages(Z, half[1:], phis[1:])
            return [h * m[:, : s * n] * np.tile(self._own, s) for s, m in enumerate(stages, 1)]


def _context(digits: int) -> decimal.Context:
    return decimal.Context(digits, decimal.ROUND_HALF_EVEN, -(10**6), 10**6, clamp=0, traps=[])


def _exactly(matrix: Array) -> Any:
    return np.vectorize(Decimal, otypes=[object])(matrix)


def _stages(Z: Any, half: list[Any], whole: list[Any]) -> list[Any]:
    """Each argument after the first, and the end, less the start: in the rates, over h."""
    (p1, p2, _), (q1, q2, q3) = half, whole
    k = np.vsplit(_exactly(np.eye(4 * len(Z))), 4)
    second = _times(p1, k[0]) / 2
    d2 = k[1] - _times(Z, second) - k[0]
    third = second + _times(p2, d2)
    d3 = k[2] - _times(Z, third) - k[0]
    first = _times(q1, k[0])
    fourth = first + 2 * _times(q2, d3)
    d4 = k[3] - _times(Z, fourth) - k[0]
    end = first + _times(2 * q2 - 4 * q3, d2 + d3) + _times(4 * q3 - q2, d4)
    return [second, third, fourth, end]


def _times(A: Any, B: Any) -> Any:
    """Zeros of A, and columns of zeros in B, are skipped."""
    product, used = np.full((len(A), B.shape[1]), Decimal(0)), (B != 0).any(axis=0)
    for i, j in np.argwhere(A != 0).tolist():
        product[i, used] += A[i, j] * B[j, used]
    return product


def _phis(Z: Any, digits: int, last: int) -> list[Any]:
    """The exponential and phi_1 to phi_last, of a Z whose spectral radius is at most 1/2."""
    power, phis = _exactly(np.eye(len(Z))), [0 * Z] * (last + 1)
    for i in range(len(Z) + digits):
        phis = [phi + power / Decimal(math.factorial(i + k)) for k, phi in enumerate(phis)]
        power = _times(Z, power)
    return phis


def _of_twice(p0: Any, p1: Any, *more: Any) -> list[Any]:
    phis = [_times(p0, p0), (_times(p0, p1) + p1) / 2]
    if more:
        p2, p3 = more
        phis += [(_times(p0, p2) + p1 + p2) / 4, (_times(p0, p3) + p1 / 2 + p2 + p3) / 8]
    return phis
