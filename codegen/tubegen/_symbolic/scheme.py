"""Explicit integration schemes whose coefficients are matrices.

A substep evaluates the rates k_0, k_1, ... in turn. The argument of each, and at last the next
state, is x + C (k_0, k_1, ...) over those that are known by then. For Runge-Kutta the blocks of C
are multiples of the identity; for an exponential method they are functions of a constant Jacobian.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy import linalg

from tubegen._errors import ProblemError
from tubegen_bindings import Array

_TABLEAUX: dict[str, list[list[float]]] = {
    "euler": [[1.0]],
    "rk4": [[0.5], [0, 0.5], [0, 0, 1], [1, 2, 2, 1]],
}
_LONGEST = {"euler": 0.5, "rk4": 1.5}  # substeps, in time constants
_MOST_UNASKED = 32
_NEGLIGIBLE = 1e-30  # a coefficient that single precision could not hold to its relative accuracy


@dataclass(frozen=True, eq=False)
class Scheme:
    rate: ca.Function  # (x, u, d, p) -> dx/dt
    couplings: tuple[Array, ...]
    """C after each stage; that after stage s has s + 1 blocks."""
    substeps: int
    method: str
    pending: int = 0
    """The last so many states are a delay's past inputs. They move up after the substeps."""
    rest: "Scheme | None" = None
    """What follows then, if the delay has a fraction of a step."""

    @property
    def phases(self) -> list["Scheme"]:
        return [self, *(self.rest.phases if self.rest else ())]

    @property
    def evaluations(self) -> int:
        return len(self.couplings) * sum(phase.substeps for phase in self.phases)

    def unrolled(self, x: ca.SX, u: ca.SX, d: ca.SX, p: ca.SX) -> ca.SX:
        for _ in range(self.substeps):
            at, rates = x, []
            for coupling in self.couplings:
                rates.append(self.rate(at, u, d, p))
                at = x + ca.mtimes(ca.sparsify(ca.DM(coupling)), ca.vertcat(*rates))
            x = at
        x = self.moved_up(x, u)
        return self.rest.unrolled(x, u, d, p) if self.rest else x

    def moved_up(self, x: ca.SX, u: ca.SX) -> ca.SX:
        own = x.numel() - self.pending
        return ca.vertcat(x[:own], ca.vertcat(x, u)[own + u.numel() :]) if self.pending else x


def make_scheme(
    rate: ca.Function, method: str, dt: float, substeps: int, at: list[Array]
) -> Scheme:
    """`at` is the (x, u, d, p) at which an exponential method takes its Jacobian."""
    h, nx = dt / substeps, rate.nnz_in(0)
    if method == "exponential":
        couplings = _exponential(rate, h, at)
    else:
        couplings = [
            np.kron(np.multiply(row, h / max(sum(row), 1)), np.eye(nx)).astype(np.float64)
            for row in _TABLEAUX[method]
        ]
    if not all(np.isfinite(coupling).all() for coupling in couplings):
        raise ProblemError("the plant grows too fast for the exponential method; use more substeps")
    kept = (np.where(np.abs(c) < _NEGLIGIBLE, 0.0, c) for c in couplings)
    return Scheme(rate, tuple(kept), substeps, method)


def accurate_substeps(rate: ca.Function, method: str, dt: float, at: list[Array]) -> int:
    """Enough, within reason, for an explicit method to follow the fastest mode at that point."""
    fastest = np.abs(np.linalg.eigvals(jacobian_at(rate, at)[0])).max()
    return int(np.clip(np.ceil(fastest * dt / _LONGEST[method]), 1, _MOST_UNASKED))


def jacobian_at(rate: ca.Function, at: list[Array]) -> tuple[Array, bool]:
    """The rate's in x, with 0 where it has none; and whether that is the same everywhere."""
    symbols = rate.sx_in()
    slopes = ca.jacobian(rate(*symbols), symbols[0])
    value = ca.Function("slopes", symbols, [slopes])(*at).full()
    return np.nan_to_num(value, posinf=0.0, neginf=0.0), not ca.symvar(slopes)


def damped_step(rate: ca.Function, h: float, at: list[Array]) -> Array:
    """The matrix that takes the rate to the change in a time h, exactly if the plant is linear."""
    L = jacobian_at(rate, at)[0]
    step = h * _phis(h * L)[0] * reachable(L != 0)
    return np.where(np.abs(step) < _NEGLIGIBLE, 0.0, step)


def _exponential(rate: ca.Function, h: float, at: list[Array]) -> list[Array]:
    """Krogstad's method of order four (J. Comput. Phys. 203, 2005), which is RK4 where L is 0.

    It weighs n_j = k_j - L (x_j - x). Each x_j - x is a sum of earlier rates, so the n_j are too.
    """
    L, linear = jacobian_at(rate, at)
    with np.errstate(all="ignore"):
        (a1, a2, _), (b1, b2, b3) = _phis(h * L / 2), _phis(h * L)
        zero = np.zeros_like(L)
        middle = 2 * b2 - 4 * b3
        rows = [[a1 / 2], [a1 / 2 - a2, a2], [b1 - 2 * b2, zero, 2 * b2]]
        rows.append([b1 - 3 * b2 + 4 * b3, middle, middle, 4 * b3 - b2])
        couplings: list[Array] = []
        for row in [[b1]] if linear else rows:
            coupling = h * np.hstack(row)
            for weight, earlier in zip(row[1:], couplings, strict=True):
                coupling[:, : earlier.shape[1]] -= h * weight @ L @ earlier
            couplings.append(coupling)
    reached = reachable(L != 0)
    return [c * np.tile(reached, s + 1) for s, c in enumerate(couplings)]


def _phis(A: Array) -> list[Array]:
    """phi_1 to phi_3 of A, where phi_k(z) is the sum of z^i / (i + k)!."""
    n = len(A)
    balanced, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
    block = np.eye(4 * n, k=n)
    block[:n, :n] = balanced
    top = linalg.expm(block)[:n]
    return [scale[:, None] * phi / scale for phi in np.hsplit(top, 4)[1:]]


def reachable(pattern: Array) -> Array:
    """Which entries of a power series in a matrix with this pattern can be nonzero."""
    closure = np.eye(len(pattern)) + pattern
    for _ in range(len(pattern).bit_length()):
        closure = np.minimum(closure @ closure, 1.0)
    return np.asarray(closure > 0)
