"""The functions that the optimiser and the LQR recursion evaluate at a point."""

from dataclasses import dataclass

import casadi as ca

from tubegen._description.sizes import check_size
from tubegen._symbolic.enclosed import lower_hessian, nonzeros
from tubegen._symbolic.model import Model


@dataclass(frozen=True)
class Derivatives:
    """A stage's variables are t = (x, w, u), where w are the previous inputs that the cost uses."""

    functions: list[ca.Function]
    moved: list[int]
    """The input that each element of w holds."""
    patterns: dict[str, list[tuple[int, int]]]
    """Row and column of the nonzeros of each sparse result."""


def derive(model: Model) -> Derivatives:
    x, u, d, p = model.symbols()
    previous = ca.SX.sym("previous", model.nu)
    costate, multiplier = ca.SX.sym("costate", model.nx), ca.SX.sym("multiplier", model.nh)
    f, h = model.f(x, u, d, p), model.h(x, u, d, p)
    h_end = model.h_end(x, ca.DM.zeros(model.nu), ca.DM.zeros(model.nd), p)
    cost, cost_end = model.stage_cost(x, u, previous, p), model.terminal_cost(x, p)

    moved = [i for i in range(model.nu) if ca.depends_on(cost, previous[i])]
    t = ca.vertcat(x, *(previous[i] for i in moved), u)
    jacobian = ca.jacobian(f, ca.vertcat(x, u))
    transition = ca.jacobian(ca.vertcat(f, *(u[i] for i in moved)), t)
    rows = [ca.jacobian(limits, t) for limits in (h, h_end)]
    lagrangians = [
        cost + ca.dot(costate, f) + ca.dot(multiplier, h),
        cost_end + ca.dot(multiplier, h_end),
    ]
    hessians = [lower_hessian(lagrangian, t) for lagrangian in lagrangians]
    # The last stage shares the others' patterns, so that one loop serves both.
    rows, hessians = _common_pattern(rows), _common_pattern(hessians)

    symbols = {"x": x, "u": u, "d": d, "p": p, "previous": previous}
    symbols |= {"costate": costate, "multiplier": multiplier}

    def function(name: str, arguments: str, **results: ca.SX) -> ca.Function:
        names = arguments.split()
        inputs = [symbols[n] for n in names]
        made = ca.Function(name, inputs, [*results.values()], names, [*results], {"cse": True})
        check_size("operations in the derivatives", made.n_instructions())
        return made

    functions = [
        function("next", "x u d p", next=ca.densify(f)),
        function("slopes", "x u d p", slopes=jacobian),
        function("stage", "x u previous p", cost=ca.densify(cost), h=ca.densify(h)),
        function("end", "x p", cost=ca.densify(cost_end), h=ca.densify(h_end)),
        function(
            "expand_stage",
            "x u previous d p costate multiplier",
            transition=transition,
            rows=rows[0],
            gradient=ca.densify(ca.gradient(cost, t)),
            hessian=hessians[0],
        ),
        function(
            "expand_end",
            "x p multiplier",
            rows=rows[1],
            gradient=ca.densify(ca.gradient(cost_end, t)),
            hessian=hessians[1],
        ),
    ]
    sparse = {"slopes": jacobian, "transition": transition, "rows": rows[0], "hessian": hessians[0]}
    return Derivatives(functions, moved, {name: nonzeros(m) for name, m in sparse.items()})


def _common_pattern(matrices: list[ca.SX]) -> list[ca.SX]:
    pattern = matrices[0].sparsity() + matrices[1].sparsity()
    return [ca.project(matrix, pattern) for matrix in matrices]
