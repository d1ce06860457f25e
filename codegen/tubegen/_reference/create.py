"""A reference controller with its first plan."""

import casadi as ca

from tubegen._description.items import Weights
from tubegen._errors import NoValidPlan, ProblemError
from tubegen._reference.certifier import Certifier
from tubegen._reference.controller import ReferenceController
from tubegen._reference.planner import Planner, Solver, Task
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import first_guess
from tubegen_bindings import Certificate, Plan

_FIRST_ROUNDS = 40


def create(
    model: Model,
    weights: Weights,
    *,
    paper: bool,
    solver: Solver,
    first_plan: Plan | None = None,
    feasibility_only: bool = False,
    residual: ca.Function | None = None,
) -> ReferenceController:
    planner = Planner(Certifier(model, weights, paper=paper), solver, residual)
    task = Task(model.data, 0, model.x0, model.previous_input)
    if first_plan is None:
        certificate = find_first_plan(planner, task, feasibility_only=feasibility_only)
    elif first_plan.K.shape != (model.horizon, model.nu, model.nx):
        raise ProblemError(f"first_plan is not a plan for the whole mission of {model.name!r}")
    else:
        certificate = planner.tighten(task, first_plan.x, first_plan.u)
    if (violation := certificate.violation) is not None:
        miss = f"{violation.name!r} is missed by {violation.amount:.3g} at step {violation.step}"
        if first_plan is None:
            raise NoValidPlan(
                f"the reference has no valid first plan for {model.name!r}: {miss}. tubegen.build "
                "searches harder and says more; its plan can be passed as first_plan"
            )
        raise NoValidPlan(
            f"first_plan is not valid for {model.name!r}: {miss}. The reference works out its own "
            "gains, so pin the weights that the plan was made with, and use the same tightening"
        )
    return ReferenceController(planner, certificate.plan)


def find_first_plan(planner: Planner, task: Task, *, feasibility_only: bool = False) -> Certificate:
    """Assumption 5: Algorithm 2 from the nominal optimum, or (Remark 2) from a feasible plan."""
    model, data = planner.model, task.data
    program = planner.program(0, warm=False, feasibility_only=feasibility_only)
    nominal = program.solve(*first_guess(model), task.previous, data, data.lower, data.upper)
    return planner.optimise_valid_trajectory(
        task, nominal.x, nominal.u, _FIRST_ROUNDS, feasibility_only=feasibility_only
    )[0]
