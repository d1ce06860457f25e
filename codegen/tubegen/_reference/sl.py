"""Problem 2 by successive linearisation: convex subproblems with slacks, in a trust region."""

import casadi as ca
import numpy as np
import scipy

from tubegen._reference.qp import Subproblem
from tubegen._symbolic.nlp import Solution, Springs, Transcription
from tubegen_bindings import Array, Data

_MOST_ITERATIONS = 80
_FEASIBLE, _SETTLED = 1e-8, 1e-6
_FIRST_PENALTY, _PENALTY_GROWTH = 100.0, 1e6


class SuccessiveLinearisation:
    """After Mao, Szmuk and Acikmese (CDC 2016), as the paper's SL-MPC."""

    def __init__(self, problem: Transcription) -> None:
        self._problem = problem
        z, p, f, g = (problem.nlp[key] for key in "xpfg")
        hessian, gradient = ca.hessian(f, z)
        self._values = ca.Function("values", [z, p], [f, g])
        self._slopes = ca.Function("slopes", [z, p], [hessian, gradient, ca.jacobian(g, z)])

    def solve(
        self,
        x: Array,
        u: Array,
        previous: Array,
        data: Data,
        lower: Array,
        upper: Array,
        springs: Springs | None = None,
    ) -> Solution:
        given = self._problem.arguments(x, u, previous, data, lower, upper, springs)
        p, lbx, ubx, lbg, ubg = (given[key] for key in ("p", "lbx", "ubx", "lbg", "ubg"))

        def evaluate(z: Array) -> tuple[float, Array]:
            f, g = self._values(z, p)
            return float(f), g.full().ravel()

        def excess(g: Array) -> float:
            return float(np.maximum(np.maximum(lbg - g, g - ubg), 0).sum())

        z = np.clip(given["x0"], lbx, ubx)
        f, g = evaluate(z)
        radius, penalty = 0.1, _FIRST_PENALTY * (1.0 + abs(f) / len(u))
        most_penalty = _PENALTY_GROWTH * penalty
        for iteration in range(1, _MOST_ITERATIONS + 1):
            H, slope, J = (scipy.sparse.csc_array(m.sparse()) for m in self._slopes(z, p))
            gradient = slope.toarray().ravel()
            if not np.isfinite(np.concatenate([H.data, gradient, J.data, g])).all():
                break
            box = np.maximum(lbx - z, -radius), np.minimum(ubx - z, radius)
            subproblem = Subproblem(H, gradient, J, lbg, ubg, *box, penalty)
            step = subproblem.solve(g)
            left, saving = excess(g + J @ step), -(gradient @ step + step @ (H @ step) / 2)
            predicted = saving + penalty * (excess(g) - left)
            settled = predicted <= _SETTLED * (1 + abs(f))
            if settled and excess(g) <= _FEASIBLE:
                return self._problem.solution(z, x[0], True, iteration)
            # Slack that only the trust region forces is no reason to raise the penalty.
            if left > _FEASIBLE and (settled or left > excess(g)):
                if penalty >= most_penalty:
                    break
                penalty *= 10
                continue

            f_new, g_new = evaluate(z + step)
            actual = f - f_new + penalty * (excess(g) - excess(g_new))
            if actual < 0.7 * predicted and np.isfinite(g_new).all():
                # Solving again, with the error that the step revealed, avoids the Maratos effect.
                step = subproblem.solve(g_new - J @ step)
                f_new, g_new = evaluate(z + step)
                actual = f - f_new + penalty * (excess(g) - excess(g_new))
            if actual > 0.05 * predicted:
                z, f, g = z + step, f_new, g_new
            if actual > 0.7 * predicted:
                radius = min(2 * radius, 1.0)
            elif not actual > 0.25 * predicted:
                radius = float(np.abs(step).max()) / 3
            if radius < 1e-7:
                break
        return self._problem.solution(z, x[0], excess(g) <= 100 * _FEASIBLE, iteration)
