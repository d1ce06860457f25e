"""The paper's Problem 2 as a nonlinear program, and IPOPT to solve it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from tubegen._symbolic.flow import Flow
from tubegen._symbolic.graph import with_round_corners
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data

IPOPT_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "inputs_check": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.option_file_name": "",  # or it would read an ipopt.opt in the working directory
    "ipopt.bound_relax_factor": 0.0,
    # At a kink the optimality conditions never hold, but the cost stops changing.
    "ipopt.acceptable_iter": 8,
    "ipopt.acceptable_tol": 1e3,
    "ipopt.acceptable_constr_viol_tol": 1e-6,
    "ipopt.acceptable_compl_inf_tol": 1e-4,
    "ipopt.acceptable_obj_change_tol": 1e-8,
}
STEADY_COST_SHARE = 0.5
"""The steady state's stage cost counts for this share of a window's steps."""
_DIVERGED = 30.0  # A state that moves by so many times its scale has diverged.
_SINGULAR = 1e30  # A curvature this large, in units of the scales, is that of a norm at zero.
_COLD = {"ipopt.mu_strategy": "adaptive"}
_WARM = {"ipopt.mu_init": 1e-4, "ipopt.bound_push": 1e-6, "ipopt.bound_frac": 1e-6}


@dataclass(frozen=True)
class Solution:
    x: Array
    u: Array
    converged: bool
    iterations: int


@dataclass(frozen=True, eq=False)
class ProximalCost:
    """The cost sum(weight * ((x, u) - target) ** 2), with a row for each step and the end."""

    weight: Array
    target: Array


@dataclass(frozen=True, eq=False)
class OrbitEnd(Data):
    """The data of a plan that ends on an orbit, and not at a steady state."""

    advance: Array
    """By how much the state is to change in the step after the end."""


class Transcription:
    """Minimise the cost from step `start`, within bounds on y that are given at each solve.

    `residual(x, u, d, p, x_next)` may replace the dynamics by an equivalent implicit form. With
    `rounded`, small tables lose their corners, on which IPOPT would not converge. With `proximal`,
    each solve is given a ProximalCost in place of the cost.

    If the states that are `returning` are listed, the plan ends in a steady state of those. The
    inputs and the forecasts then have one more row, for that state.

    The unknowns, the constraints and the cost are divided by the model's sizes of them, so a solver
    sees the same program in any units.
    """

    def __init__(
        self,
        model: Model,
        start: int = 0,
        feasibility_only: bool = False,
        residual: ca.Function | None = None,
        *,
        rounded: bool = False,
        proximal: bool = False,
        returning: Sequence[int] | None = None,
    ) -> None:
        self._model, self._start, self._ends_steady = model, start, returning is not None
        self._returning = list(returning or ())
        f, constraints = (with_round_corners(g) if rounded else g for g in (model.f, model.h))
        nx, nu, n = model.nx, model.nu, model.horizon - start
        scale = ca.diag(ca.DM(model.scales[: nx + nu]))
        scaled = ca.MX.sym("z", nx + nu, n + 1)
        z = ca.mtimes(scale, scaled)
        x, u = z[:nx, :n], z[nx:, :n]
        x_next, x_end = z[:nx, 1:], z[:nx, n]
        forecasts = ca.MX.sym("d", model.nd, n + self._ends_steady)
        d = forecasts[:, :n]
        p = ca.MX.sym("p", model.f.nnz_in(3), n + 1)
        previous = ca.MX.sym("previous", nu)

        if residual is None:
            gaps = x_next - f.map(n)(x, u, d, p[:, :n])
        else:
            gaps = residual.map(n)(x, u, d, p[:, :n], x_next)
        before = ca.horzcat(previous, u)[:, :n]
        path = constraints.map(n)(x, u, d, p[:, :n], before)
        u_end, d_end, p_end = z[nx:, n], forecasts[:, n - 1 + self._ends_steady], p[:, n]
        cost = ca.sum2(model.stage_cost.map(n)(x, u, before, p[:, :n], d))
        cost += model.terminal_cost(x_end, p_end, d_end)
        if returning is None:
            h = ca.horzcat(path, model.h_end(x_end, u_end, d[:, 0], p_end))
            steady_gaps = ca.MX(0, 1)
        else:
            h = ca.horzcat(path, constraints(x_end, u_end, d_end, p_end, u[:, n - 1]))
            cost += (
                n * STEADY_COST_SHARE * model.stage_cost(x_end, u_end, u[:, n - 1], p_end, d_end)
            )
            change = (f(x_end, u_end, d_end, p_end) - x_end) / ca.DM(model.scales[:nx])
            steady_gaps = ca.vertcat(ca.MX(0, 1), *(change[j] for j in returning))
        self._at_waypoints, within = [], ca.MX(0, 1)
        if model.signature.continuous and (flow := Flow(model)).waypoints:
            self._at_waypoints = [j for j, _ in flow.waypoints]
            waypoints = with_round_corners(flow.at_waypoints) if rounded else flow.at_waypoints
            within = ca.vec(waypoints.map(n)(x, u, d, p[:, :n], before))
        # A soft limit bounds its output minus a slack variable, whose square is penalised.
        soft = self._soft = np.flatnonzero(model.penalties).tolist()
        slack = ca.MX.sym("slack", len(soft), n + 1)
        excess = ca.mtimes(ca.diag(ca.DM(model.scales[soft])), slack)
        cost += ca.sum2(ca.mtimes(ca.DM(model.penalties[soft]).T, excess**2)) if soft else 0
        relaxed = ca.vertcat(z, h)[soft, :] - excess
        gaps = ca.mtimes(ca.diag(1 / model.scales[:nx]), gaps)
        self._equations = gaps.numel() + steady_gaps.numel()
        self._row_scales = np.concatenate(
            [
                np.ones(self._equations),
                np.tile(model.scales[nx + nu :], n + 1),
                np.tile(model.scales[soft], n + 1),
                np.tile(model.scales[self._at_waypoints], n),
            ]
        )
        rows = ca.vertcat(ca.vec(gaps), steady_gaps, ca.vec(h), ca.vec(relaxed), within)
        weight, target = (ca.MX.sym(name, nx + nu, (n + 1) * proximal) for name in "kt")
        cost = ca.dot(weight, (z - target) ** 2) if proximal else cost / model.cost_size
        self.nlp: dict[str, Any] = {
            "x": ca.vertcat(ca.vec(scaled), ca.vec(slack)),
            "p": ca.vertcat(*map(ca.vec, (forecasts, p, previous, weight, target))),
            "f": ca.MX(0) if feasibility_only else ca.densify(cost),
            "g": ca.densify(rows / ca.DM(self._row_scales)),
        }

    def arguments(
        self,
        x: Array,
        u: Array,
        previous: Array,
        data: Data,
        lower: Array,
        upper: Array,
        proximal_cost: ProximalCost | None = None,
    ) -> dict[str, Array]:
        """For a solve from the guess (x, u), with x[0] fixed. The bounds begin at `start`."""
        model, start = self._model, self._start
        nx, nz = model.nx, model.nx + model.nu
        scale = model.scales[:nz]
        applies = model.applies(start)
        applies[-1] |= self._ends_steady
        enforced = applies & (model.penalties == 0)
        soft = [
            np.where(applies, *side)[:, self._soft] for side in ((lower, -np.inf), (upper, np.inf))
        ]
        within = [side[: len(x) - 1, self._at_waypoints].ravel() for side in (lower, upper)]
        lower, upper = np.where(enforced, lower, -np.inf), np.where(enforced, upper, np.inf)
        for bound in (lower, upper):
            bound[0, :nx], bound[len(u) :, nx:nz] = x[0], 0.0
        gaps, free = np.zeros(self._equations), np.full(soft[0].size, np.inf)
        if isinstance(data, OrbitEnd):
            gaps[len(gaps) - len(self._returning) :] = (data.advance / scale[:nx])[self._returning]
        guess = np.hstack([x, np.pad(u, ((0, len(x) - len(u)), (0, 0)))]) / scale
        given = [data.nominal[start:], data.parameter[start:], previous]
        given += [proximal_cost.weight, proximal_cost.target] if proximal_cost else []
        least, most = (
            np.concatenate([gaps, bound[:, nz:].ravel(), soft[side].ravel(), within[side]])
            for side, bound in enumerate((lower, upper))
        )
        return {
            "x0": np.append(guess, np.zeros(free.size)),
            "p": np.concatenate(given, axis=None),
            "lbx": np.append(lower[:, :nz] / scale, -free),
            "ubx": np.append(upper[:, :nz] / scale, free),
            "lbg": least / self._row_scales,
            "ubg": most / self._row_scales,
        }

    def solution(self, scaled: Array, x0: Array, converged: bool, iterations: int) -> Solution:
        model, steps = self._model, self._model.horizon + 1 - self._start
        nx, nz = model.nx, model.nx + model.nu
        z = scaled.ravel()[: steps * nz].reshape(-1, nz) * model.scales[:nz]
        z[0, :nx] = x0
        return Solution(z[:, :nx], z[: steps - 1 + self._ends_steady, nx:], converged, iterations)


class Ipopt:
    def __init__(self, problem: Transcription, *, warm: bool = False, most: int = 300) -> None:
        self._problem = problem
        self._solver = ca.nlpsol(
            "program",
            "ipopt",
            problem.nlp,
            IPOPT_OPTIONS | (_WARM if warm else _COLD) | {"ipopt.max_iter": most},
        )

    def solve(
        self,
        x: Array,
        u: Array,
        previous: Array,
        data: Data,
        lower: Array,
        upper: Array,
        proximal_cost: ProximalCost | None = None,
    ) -> Solution:
        result = self._solver(
            **self._problem.arguments(x, u, previous, data, lower, upper, proximal_cost)
        )
        stats = self._solver.stats()
        return self._problem.solution(
            result["x"].full(), x[0], bool(stats["success"]), stats.get("iter_count", 0)
        )


def first_guess(model: Model) -> tuple[Array, Array]:
    """States and inputs to start a solver from: the inputs' guess, and where it leads.

    The states stay at the start if they would diverge. Inputs that make a norm vanish are moved.
    """
    data, nx, nz, u = model.data, model.nx, model.nx + model.nu, model.guess
    for share in 0.0, 0.1:
        moved = model.guess + share * model.scales[nx:nz] * np.linspace(1, 0.5, model.nu)
        u = np.clip(moved, data.lower[:-1, nx:nz], data.upper[:-1, nx:nz])
        if not _is_singular(model, u[0]):
            break
    flown = model.f.mapaccum(model.horizon)(model.x0, u.T, data.nominal.T, data.parameter[:-1].T)
    x = np.vstack([model.x0, flown.full().T])
    if not (np.abs(x - model.x0) < _DIVERGED * model.scales[:nx]).all():
        x = np.tile(model.x0, (model.horizon + 1, 1))
    return x, u


def _is_singular(model: Model, at: Array) -> bool:
    """Whether the curvature in the inputs is not finite, or is vast, as a norm's is at zero."""
    x, u, d, p = model.symbols()
    states, inputs, constraints = np.split(model.scales, [model.nx, model.nx + model.nu])
    outputs = ca.vertcat(model.f(x, u, d, p), model.h(x, u, d, p, at))
    total = ca.sum1(outputs / ca.DM(np.append(states, constraints)))
    curvature = ca.Function("curvature", [x, u, d, p], [ca.hessian(total, u)[0]])
    found = curvature(model.x0, at, model.data.nominal[0], model.data.parameter[0]).full()
    return not (np.abs(found) * np.outer(inputs, inputs) < _SINGULAR).all()
