"""A reference controller with its first plan."""

from dataclasses import replace

import casadi as ca

from tubegen._description.items import Weights
from tubegen._errors import NoValidPlan, ProblemError
from tubegen._reference.certifier import Certifier
from tubegen._reference.controller import ReferenceController
from tubegen._reference.loop import LoopCertifier, Rules
from tubegen._reference.loop_planner import LoopPlanner
from tubegen._reference.orbit import moving_data
from tubegen._reference.planner import Planner, Solver, Task
from tubegen._reference.receding import RecedingController
from tubegen._reference.sensed.controller import SensedController, SensedRecedingController
from tubegen._reference.sensed.loop import SensedLoopCertifier
from tubegen._reference.sensed.planner import SensedLoopPlanner, SensedPlanner
from tubegen._reference.sensed.tube import SensedCertifier
from tubegen._symbolic.flow import Fineness
from tubegen._symbolic.model import Model
from tubegen_bindings import Certificate, Loop, Plan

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
    rules: Rules | None = None,
    loop: Loop | None = None,
    fineness: Fineness | None = None,
    coarseness: float = 1.0,
) -> ReferenceController:
    """A problem with a loop needs the terminal test's `rules`, and a first `loop`."""
    if paper and model.window is not None:
        raise ProblemError(f"tightening='paper' is for missions, and {model.name!r} is receding")
    if paper and model.sensing:
        raise ProblemError(
            f"tightening='paper' needs the whole state, and {model.name!r} estimates it"
        )
    planner = make_planner(
        model,
        weights,
        rules,
        paper=paper,
        solver=solver,
        residual=residual,
        fineness=fineness,
        coarseness=coarseness,
    )
    data = model.data if model.window is None else moving_data(model, loop).window()
    task = Task(data, 0, model.x0, model.previous_input, loop=loop)
    sharp = False
    if first_plan is None:
        certificate = find_first_plan(planner, task, feasibility_only=feasibility_only)
    elif first_plan.K.shape != (model.horizon, model.nu, model.nx):
        whole = "mission" if model.window is None else "window"
        raise ProblemError(f"first_plan is not a plan for the whole {whole} of {model.name!r}")
    else:
        task = replace(task, loop=loop and (first_plan.loop or loop))
        certificate = planner.tighten(task, first_plan.x, first_plan.u)
        if not certificate.valid:  # It may have been made with other weights, or other sets.
            own = planner.certify(task, first_plan.x, first_plan.u, first_plan.K)
            certificate, sharp = planner.reconsider(task, own)
    if (violation := certificate.violation) is not None:
        miss = f"{violation.name!r} is missed by {violation.amount:.3g} at step {violation.step}"
        if first_plan is None:
            raise NoValidPlan(
                f"the reference has no valid first plan for {model.name!r}: {miss}. tubegen.build "
                "searches harder and says more; its plan can be passed as first_plan"
            )
        raise NoValidPlan(
            f"first_plan is not valid for {model.name!r}: {miss}. Use the problem and the "
            "tightening that the plan was made with"
        )
    return controller_for(planner, certificate.plan, sharp=sharp)


def make_planner(
    model: Model,
    weights: Weights,
    rules: Rules | None,
    *,
    paper: bool,
    solver: Solver = "ipopt",
    residual: ca.Function | None = None,
    fineness: Fineness | None = None,
    precision: str = "double",
    coarseness: float = 1.0,
) -> Planner:
    if rules is None:
        certifier = (SensedCertifier if model.sensing else Certifier)(
            model,
            weights,
            paper=paper,
            fineness=fineness,
            precision=precision,
            coarseness=coarseness,
        )
        return (SensedPlanner if model.sensing else Planner)(certifier, solver, residual)
    given = model, weights, rules, fineness, precision, coarseness
    if model.sensing:
        return SensedLoopPlanner(SensedLoopCertifier(*given), solver, residual)
    return LoopPlanner(LoopCertifier(*given), solver, residual)


def controller_for(
    planner: Planner, first_plan: Plan, *, sharp: bool = False
) -> ReferenceController:
    mission, receding = ReferenceController, RecedingController
    if planner.model.sensing:
        mission, receding = SensedController, SensedRecedingController
    return (mission if planner.model.window is None else receding)(planner, first_plan, sharp=sharp)


def find_first_plan(planner: Planner, task: Task, *, feasibility_only: bool = False) -> Certificate:
    """Assumption 5: Algorithm 2 from the nominal optimum, or (Remark 2) from a feasible plan."""
    x, u = planner.nominal_optimum(task, feasibility_only=feasibility_only)
    return planner.optimise_valid_trajectory(
        task, x, u, _FIRST_ROUNDS, feasibility_only=feasibility_only
    )[0]
