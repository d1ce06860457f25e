"""Explicit integration schemes whose coefficients are matrices.

A substep evaluates the rates k_0, k_1, ... in turn. The argument of each, and at last the next
state, is x + C (k_0, k_1, ...) over those that are known by then. For Runge-Kutta the blocks of C
are multiples of the identity; for an exponential method they are functions of a constant Jacobian.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import casadi as ca
import numpy as np

from tubegen._description.methods import TABLEAUX
from tubegen._errors import ProblemError
from tubegen._symbolic.exponential import exponential_couplings
from tubegen_bindings import Array

_MOST_AUTOMATIC_SUBSTEPS = 32


@dataclass(frozen=True, eq=False)
class Scheme:
    rate: ca.Function  # (x, u, d, p) -> dx/dt
    couplings: tuple[Array, ...]
    """C after each stage; that after stage s has s + 1 blocks."""
    substeps: int
    method: str
    pending: int = 0
    """The last so many states are a delay's pending inputs. They shift after the substeps."""
    rest: "Scheme | None" = None
    """The phase after the shift, if the delay has a fraction of a step."""

    @property
    def phases(self) -> list["Scheme"]:
        return [self, *(self.rest.phases if self.rest else ())]

    @property
    def all_substeps(self) -> int:
        return sum(phase.substeps for phase in self.phases)

    @property
    def evaluations(self) -> int:
        return len(self.couplings) * self.all_substeps

    def unrolled(self, x: ca.SX, u: ca.SX, d: ca.SX, p: ca.SX) -> ca.SX:
        """The next state as one expression, with every stage of every substep written out."""
        for _ in range(self.substeps):
            at, rates = x, []
            for coupling in self.couplings:
                rates.append(self.rate(at, u, d, p))
                at = x + ca.mtimes(ca.sparsify(ca.DM(coupling)), ca.vertcat(*rates))
            x = at
        x = self.shifted(x, u)
        return self.rest.unrolled(x, u, d, p) if self.rest else x

    def shifted(self, x: Any, u: Any) -> Any:
        """The state after the pending inputs have shifted, with u as the newest; for SX or MX."""
        own = x.numel() - self.pending
        return ca.vertcat(x[:own], ca.vertcat(x, u)[own + u.numel() :]) if self.pending else x


def make_scheme(
    rate: ca.Function, method: str, dt: float, substeps: int, at: list[Array]
) -> Scheme:
    """`at` is the (x, u, d, p) at which an exponential method takes its Jacobian."""
    h, nx = dt / substeps, rate.nnz_in(0)
    if method == "exponential":
        L, linear = jacobian_at(rate, at)
        couplings = exponential_couplings(L, h, linear=linear)
    else:
        rows = [[float(c * Fraction(h)) for c in row] for row in TABLEAUX[method].rows]
        couplings = [np.kron(row, np.eye(nx)).astype(np.float64) for row in rows]
    if not all(np.isfinite(coupling).all() for coupling in couplings):
        raise ProblemError("the plant grows too fast for the exponential method; use more substeps")
    return Scheme(rate, tuple(couplings), substeps, method)


def accurate_substeps(rate: ca.Function, method: str, dt: float, at: list[Array]) -> int:
    """How many an explicit method needs to follow the fastest mode at that point, up to a cap."""
    fastest = np.abs(np.linalg.eigvals(jacobian_at(rate, at)[0])).max()
    needed = np.ceil(fastest * dt / TABLEAUX[method].longest_substep)
    return int(np.clip(needed, 1, _MOST_AUTOMATIC_SUBSTEPS))


def jacobian_at(rate: ca.Function, at: list[Array]) -> tuple[Array, bool]:
    """The rate's Jacobian in x, with 0 where it is not finite, and whether it is constant."""
    symbols = rate.sx_in()
    slopes = ca.jacobian(rate(*symbols), symbols[0])
    value = ca.Function("slopes", symbols, [slopes])(*at).full()
    return np.nan_to_num(value, posinf=0.0, neginf=0.0), not ca.symvar(slopes)


def exponential_euler(rate: ca.Function, h: float, at: list[Array]) -> Array:
    """h phi_1(hL), which takes the rate to the change in a time h; exactly, for a linear plant."""
    return exponential_couplings(jacobian_at(rate, at)[0], h, linear=True)[0]
