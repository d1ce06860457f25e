"""Problem 2 by successive linearisation: convex subproblems with slacks, in a trust region."""

import casadi as ca
import numpy as np
import scipy

from tubegen._reference.qp import Subproblem
from tubegen._symbolic.nlp import ProximalCost, Solution, Transcription
from tubegen_bindings import Array, Data

_MOST_ITERATIONS = 80
# It has converged once the violation and the relative predicted gain are below these. If it ends
# otherwise, the result still counts up to the last violation.
_FEASIBLE, _CONVERGED, _NEARLY_FEASIBLE = 1e-8, 1e-6, 1e-6
# The penalty starts at this multiple of a stage's cost, and grows by steps to this factor in all.
_FIRST_PENALTY, _PENALTY_STEP, _PENALTY_RANGE = 100.0, 10, 1e6
_FIRST_RADIUS, _LEAST_RADIUS, _MOST_RADIUS = 0.1, 1e-7, 1.0
# A step that gains these shares of the prediction is taken, keeps the radius, or lets it grow.
_ACCEPTABLE, _FAIR, _GOOD = 0.05, 0.25, 0.7
_RADIUS_GROWTH, _RADIUS_DIVISOR = 2, 3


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
        proximal: ProximalCost | None = None,
    ) -> Solution:
        given = self._problem.arguments(x, u, previous, data, lower, upper, proximal)
        p, lbx, ubx, lbg, ubg = (given[key] for key in ("p", "lbx", "ubx", "lbg", "ubg"))

        def evaluate(z: Array) -> tuple[float, Array]:
            f, g = self._values(z, p)
            return float(f), g.full().ravel()

        def excess(g: Array) -> float:
            return float(np.maximum(np.maximum(lbg - g, g - ubg), 0).sum())

        z = np.clip(given["x0"], lbx, ubx)
        f, g = evaluate(z)
        radius, penalty = _FIRST_RADIUS, _FIRST_PENALTY * (1.0 + abs(f) / len(u))
        most_penalty = _PENALTY_RANGE * penalty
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
            converged = predicted <= _CONVERGED * (1 + abs(f))
            if converged and excess(g) <= _FEASIBLE:
                return self._problem.solution(z, x[0], True, iteration)
            # Slack that only the trust region forces is no reason to raise the penalty.
            if left > _FEASIBLE and (converged or left > excess(g)):
                if penalty >= most_penalty:
                    break
                penalty *= _PENALTY_STEP
                continue

            f_new, g_new = evaluate(z + step)
            actual = f - f_new + penalty * (excess(g) - excess(g_new))
            if actual < _GOOD * predicted and np.isfinite(g_new).all():
                # Solving again, with the error that the step revealed, avoids the Maratos effect.
                step = subproblem.solve(g_new - J @ step)
                f_new, g_new = evaluate(z + step)
                actual = f - f_new + penalty * (excess(g) - excess(g_new))
            if actual > _ACCEPTABLE * predicted:
                z, f, g = z + step, f_new, g_new
            if actual > _GOOD * predicted:
                radius = min(_RADIUS_GROWTH * radius, _MOST_RADIUS)
            elif not actual > _FAIR * predicted:
                radius = float(np.abs(step).max()) / _RADIUS_DIVISOR
            if radius < _LEAST_RADIUS:
                break
        return self._problem.solution(z, x[0], excess(g) <= _NEARLY_FEASIBLE, iteration)
