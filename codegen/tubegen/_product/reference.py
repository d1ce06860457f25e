"""From a description to the controller in Python."""

import casadi as ca

from tubegen._description.problem import Problem
from tubegen._emission.options import Solver, Tightening, checked
from tubegen._isolation import isolated
from tubegen._product.build import built
from tubegen._product.stored import fineness_of, rules_of, weights_of
from tubegen._reference.create import create
from tubegen._symbolic.freeze import freeze
from tubegen_bindings import Controller, Plan, load


@isolated()
def reference(
    problem: Problem,
    *,
    solver: Solver = "ipopt",
    tightening: Tightening = "tight",
    first_plan: Plan | None = None,
    feasibility_only: bool = False,
    residual: ca.Function | None = None,
    coarseness: float = 1.0,
) -> Controller:
    """Return the same controller in NumPy, which ignores rounding. Other arguments and errors are
    as for `build`.

    Args:
        solver: IPOPT, or successive linearisation.
        first_plan: Replaces the search for one.
        feasibility_only: That search ignores the cost.
        residual: The dynamics in an implicit form, `residual(x, u, d, p, x_next)`, for the solver.
    """
    options, call = checked("reference", locals())
    model = freeze(problem)
    weights, rules, loop, fineness = model.weights, None, None, None
    if weights is None or model.signature.loop or model.signature.continuous:
        folder = built(model, options, tuned=True, progress=True)
        weights, rules, loop = weights_of(folder), rules_of(folder), load(folder).plan.loop
        fineness = fineness_of(folder)
    return create(
        model,
        weights,
        paper=options.tightening == "paper",
        solver=call.solver,
        first_plan=first_plan,
        feasibility_only=call.feasibility_only,
        residual=residual,
        rules=rules,
        loop=loop,
        fineness=fineness,
        coarseness=options.coarseness,
    )
