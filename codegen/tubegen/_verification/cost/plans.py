"""What the comparison reads from a controller's plans."""

import copy
from collections.abc import Iterator

import numpy as np

from tubegen._reference.planner import boxes_of
from tubegen._simulation.changes import Changes
from tubegen._simulation.flight import Mode
from tubegen._simulation.result import Simulation
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Controller, Data, Plan


def tube_widths(plan: Plan) -> Array:
    """The widest box of each output that has bounds."""
    lower, upper = boxes_of(plan)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nan_to_num(upper - lower, posinf=0.0).max(axis=0))


def returning_states(plan: Plan) -> list[int] | None:
    """Those that its loop keeps at a steady state; None if it has no such loop."""
    if plan.loop is None or plan.loop.orbit is not None:
        return None
    return np.flatnonzero(np.isfinite(plan.loop.y_upper[: len(plan.origin)])).tolist()


def stored_plans(
    model: Model, flight: Simulation, controller: Controller, mode: Mode, changes: Changes | None
) -> Iterator[tuple[Plan, Data]]:
    """The plan that each step flew, and its data. The steps are taken again, with exact sensors."""
    flown = copy.deepcopy(controller)
    for k, replanned in enumerate(flight.replanned):
        if changes is not None:
            changes(k, flown)
        plan, data = flown.plan, flown.data
        (flown.step if mode == "optimize" else flown.act)(
            model.measurement(flight.y[k, : model.nx])
        )
        yield flown.plan if replanned else plan, data
