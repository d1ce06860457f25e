"""From a description to the controller in Python."""

import casadi as ca

from tubegen._description.problem import Problem
from tubegen._emission.options import Solver, Tightening, checked
from tubegen._errors import ProblemError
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
    """The same controller in Python, as the paper gives it. It ignores rounding.

    Its first plan has the states and inputs of `first_plan`, or else comes from Algorithm 2; with
    `feasibility_only`, without regard to the cost. `residual(x, u, d, p, x_next)` gives the solver
    the dynamics in an equivalent implicit form. A problem without feedback weights gets those that
    `build` chooses in double precision. One with a loop also gets that build's first loop, and
    which states return. A continuous one gets that build's substeps and order.
    """
    options, call = checked("reference", locals())
    model = freeze(problem)
    if model.sensing:
        raise ProblemError(
            f"the reference has no estimator, and {model.name!r} needs one for its sensors, its "
            "initial_error or a learned constant; use build"
        )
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
