"""Nonlinear system level synthesis (SLS) for the satellite, as one program for IPOPT.

The method and its constants are those of Leeman, Sieber, Bennani and Zeilinger (CDC 2023). The
plant is x+ = f(x, u) + theta g(x, u) + w. All that the linearisation about a plan (z, v) leaves out
at step k is written as diag(sigma_k) s_k with |s_k| <= 1. Then x_k - z_k = X_k s and
u_k - v_k = U_k s, and the program chooses z, v, sigma, X and U together.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

import tubegen as tg
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import Array

NX, NU, DT, SUBSTEPS = 6, 2, 0.5, 10
MODEL = freeze(tg.examples.satellite())
THETA, W = 0.01, 0.001 * np.array([0, 0, 0, 1, 1, 1])
_REGULARISER = 1e-6

_x, _u = ca.SX.sym("x", NX), ca.SX.sym("u", NU)
_next = MODEL.f(_x, _u, np.zeros(MODEL.nd), [])
f = ca.Function("f", [_x, _u], [_next])
_linearised = ca.Function("f", [_x, _u], [_next, ca.jacobian(_next, _x), ca.jacobian(_next, _u)])


def _curvature() -> Array:
    """Bounds on half the absolute sum of each Hessian of f, for inputs within their limits.

    An Euler substep's angle is linear in (x, u), with coefficients whose absolute sum is c. Its
    acceleration is u rotated by that angle, so each Hessian's sum is at most sqrt(2) (c^2 + 2 c).
    """
    h = DT / SUBSTEPS
    t = h * np.arange(SUBSTEPS)
    c = 1 + t + t * (t - h) / 2
    each = h * np.sqrt(2) * (c**2 + 2 * c) / 2
    position, velocity = each @ (DT - h - t), each.sum()
    return np.array([position, position, 0, velocity, velocity, 0])


MU = {"authors'": DT * np.array([1.3720, 1.3559, 0, 3.9704, 3.9066, 0]), "sharp": _curvature()}


@dataclass(frozen=True)
class Statement:
    """The defaults are the problem of `tubegen.examples.satellite`."""

    horizon: int = 10
    terminal_weight: float = 10.0
    theta_on_states: bool = False
    """In the authors' code theta also multiplies the state, beside the inertia."""
    widest: float = np.inf
    """Their gamma, a bound on every radius of the tube."""
    mu: str = "authors'"
    """A key of MU. In a tube of radius tau, the linearisation's error is at most mu tau^2."""

    @property
    def g(self) -> tuple[Array, Array]:
        """g(x, u) = Gx x + Gu u."""
        gu = np.zeros((NX, NU))
        gu[-1, 0] = DT
        return self.theta_on_states * np.eye(NX), gu


@dataclass(frozen=True)
class Tube:
    statement: Statement
    scale: float
    """The multiple of THETA and W that it is for."""
    cost: float
    z: Array  # (N + 1, NX)
    v: Array  # (N, NU)
    X: Array  # (N + 1, NX, N NX), of which step k uses the first k NX columns
    U: Array  # (N, NU, N NX)


@dataclass(frozen=True)
class Solve:
    tube: Tube
    solved: bool
    iterations: int
    seconds: float
    """Processor time without that in the interpreted functions: a bound that favours SLS."""
    point: dict[str, Array]


class Program:
    """With `split`, a matrix under a 1-norm is the difference of two that are not negative.
    Otherwise it lies between a slack and its negative, as the authors write it.
    """

    def __init__(self, statement: Statement, *, split: bool = True) -> None:
        self.statement, self._split = statement, split
        self._unknowns: dict[tuple[str, int], tuple[ca.SX, float, float]] = {}
        self._rows: list[tuple[ca.SX, float]] = []
        n, (gx, gu) = statement.horizon, (ca.sparsify(ca.DM(m)) for m in statement.g)
        x0, reward = ca.SX.sym("x0", NX), ca.SX.sym("reward")
        scale = self._unknown("scale", 0, (1, 1), 0)

        z, X, x_radius, cost = x0, ca.SX(NX, 0), ca.SX.zeros(NX), ca.SX(0)
        zs, vs, Xs, Us = [z], [], [X], []
        for k in range(n):
            v = self._unknown("v", k, (NU, 1), -1, 1)
            U, u_radius = self._normed("U", k, (NU, NX * k))
            lumped = W + THETA * self._norms("g", k, gx @ z + gu @ v)
            remainder = ca.SX.zeros(NX)
            if k:
                tau = self._unknown("tau", k, (1, 1), 0, statement.widest)
                self._at_most(ca.vertcat(x_radius, u_radius) - tau)
                self._within_limits(v, u_radius)
                remainder = tau**2 * MU[statement.mu]
                # Only a row that mixes a state with an input needs unknowns of its own.
                spread = gx @ x_radius + gu @ u_radius
                if statement.theta_on_states:
                    spread[-1] = self._norms("G", k, (gx @ X + gu @ U)[-1, :])
                lumped += THETA * spread
            sigma = self._unknown("sigma", k, (NX, 1), 0)
            self._at_most(scale * lumped + remainder - sigma)
            cost += ca.sumsqr(z) + ca.sumsqr(v)

            following, A, B = _linearised(z, v)
            z = self._unknown("z", k, (NX, 1))
            old, old_radius = self._normed("X", k, (NX, NX * k))
            self._equal(z - following)
            self._equal(old - A @ X - B @ U)
            X, x_radius = ca.horzcat(old, ca.diag(sigma)), old_radius + sigma
            self._within_limits(z, x_radius)
            for found, item in zip((zs, vs, Xs, Us), (z, v, X, U), strict=True):
                found.append(item)
        if np.isfinite(statement.widest):
            self._at_most(x_radius - statement.widest)
        cost += statement.terminal_weight * ca.sumsqr(z)

        unknowns = ca.veccat(*(symbol for symbol, _, _ in self._unknowns.values()))
        objective = (1 - reward) * cost - reward * scale + _REGULARISER * ca.sumsqr(unknowns[1:])
        rows = ca.vertcat(*(row for row, _ in self._rows))
        self._nlp = {"x": unknowns, "p": ca.vertcat(x0, reward), "f": objective, "g": rows}
        padded = (
            ca.vertcat(*(ca.horzcat(m, ca.SX(m.size1(), NX * n - m.size2())) for m in matrices))
            for matrices in (Xs, Us)
        )
        outputs = [scale, cost, ca.hcat(zs).T, ca.hcat(vs).T, *padded]
        self._read = ca.Function("read", [unknowns, x0], outputs)

    def _unknown(
        self, name: str, k: int, shape: tuple[int, int], low: float = -np.inf, high: float = np.inf
    ) -> ca.SX:
        symbol = ca.SX.sym(name, *shape)
        self._unknowns[name, k] = symbol, low, high
        return symbol

    def _at_most(self, gap: ca.SX) -> None:
        self._rows.append((ca.vec(ca.densify(gap)), -np.inf))

    def _equal(self, gap: ca.SX) -> None:
        self._rows.append((ca.vec(ca.densify(gap)), 0.0))

    def _within_limits(self, centre: ca.SX, radius: ca.SX) -> None:
        self._at_most(ca.vertcat(radius + centre, radius - centre) - 1)

    def _normed(self, name: str, k: int, shape: tuple[int, int]) -> tuple[ca.SX, ca.SX]:
        """A free matrix, and bounds on the 1-norms of its rows."""
        if self._split:
            plus, minus = (self._unknown(name + sign, k, shape, 0) for sign in "+-")
            return plus - minus, ca.sum2(plus + minus)
        matrix, slack = self._unknown(name, k, shape), self._unknown(f"|{name}|", k, shape)
        self._at_most(ca.vertcat(matrix - slack, -matrix - slack))
        return matrix, ca.sum2(slack)

    def _norms(self, name: str, k: int, matrix: ca.SX) -> ca.SX:
        """Bounds on the 1-norms of an expression's rows."""
        used = sorted(set(matrix.row()))
        copy, radius = self._normed(name, k, (len(used), matrix.size2()))
        self._equal(copy - matrix[used, :])
        norms = ca.SX.zeros(matrix.size1())
        norms[used] = radius
        return norms

    def solver(self, settings: Mapping[str, Any]) -> ca.Function:
        ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-6, "max_iter": 500, **settings}
        options = {"print_time": False, "record_time": True, "calc_lam_p": False, "ipopt": ipopt}
        return ca.nlpsol("sls", "ipopt", self._nlp, options)

    def solve(
        self,
        solver: ca.Function,
        scale: float | None = 1.0,
        *,
        x0: Array = MODEL.x0,
        start: Mapping[str, Array] | None = None,
    ) -> Solve:
        """The cheapest tube at `scale`, or with None that of the largest scale. Without `start`
        every unknown starts from zero.
        """
        sizes = [symbol.numel() for symbol, _, _ in self._unknowns.values()]
        lbx, ubx = np.repeat([bounds for _, *bounds in self._unknowns.values()], sizes, axis=0).T
        lbg = np.repeat([low for _, low in self._rows], [row.numel() for row, _ in self._rows])
        if scale is not None:
            lbx[0] = ubx[0] = scale
        given = {"p": np.r_[x0, scale is None], "lbx": lbx, "ubx": ubx, "lbg": lbg, "ubg": 0}
        began = time.process_time()
        found = solver(**given, **(start or {}))
        seconds = time.process_time() - began
        stats = solver.stats()
        seconds -= sum(t for key, t in stats.items() if key.startswith("t_proc_nlp"))

        reached, cost, z, v, X, U = (part.full() for part in self._read(found["x"], x0))
        X, U = X.reshape(len(z), NX, -1), U.reshape(len(v), NU, -1)
        tube = Tube(self.statement, reached.item(), cost.item(), z, v, X, U)
        point = {f"{key}0": found[key].full().ravel() for key in ("x", "lam_x", "lam_g")}
        return Solve(tube, stats["success"], stats["iter_count"], seconds, point)
