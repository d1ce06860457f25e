"""The safety filter: the valid plan whose first input is nearest to the one that was asked for."""

from dataclasses import replace

import numpy as np

from tubegen._reference.law import clipped, rolled_out
from tubegen._reference.planner import Optimised, Planner, Task
from tubegen._symbolic.nlp import ProximalCost
from tubegen_bindings import Array, Certificate, Plan
from tubegen_bindings._internal import TimeIsUp

# The first input is drawn to the wish, and the rest of the plan gently toward the middle.
_WISH_WEIGHT, _BACKUP_WEIGHT = 1e3, 0.05
# A first input this near, in units of its range, may have been held back by the rest alone.
_NEAR_WISH = 0.03


def nearest_plan(
    planner: Planner,
    task: Task,
    asked: Array,
    stored: Plan,
    first: Plan,
    budget: int,
    time_is_up: TimeIsUp,
) -> Optimised:
    """Its certificate is not valid if none was found."""
    model = planner.model
    wish = clipped(model, task.data, task.k, asked)
    held = replace(task, held=wish)
    found = [planner.tighten(held, *rolled_out(planner, held, stored))]
    if found[0].valid or budget == 0:
        return Optimised(found[0], 0, found[0].valid)

    proximal, unit = _proximal_cost(planner, task, wish, first.u[-1])

    def distance(certificate: Certificate) -> float:
        return float(np.linalg.norm((certificate.plan.u[0] - wish) / unit[model.nx :]))

    law = rolled_out(planner, task, stored)
    nearest, rounds, converged = planner.optimise_valid_trajectory(
        replace(task, proximal=proximal), *law, budget, time_is_up
    )
    found.append(nearest)
    if distance(nearest) <= _NEAR_WISH:
        held = replace(held, proximal=proximal, loop=nearest.plan.loop)
        guess = rolled_out(planner, held, nearest.plan)
        found.append(planner.tighten(held, *guess))
        if not found[-1].valid:
            last, more, _ = planner.optimise_valid_trajectory(
                held, *guess, budget - rounds, time_is_up
            )
            found, rounds = [*found, last], rounds + more
    valid = [certificate for certificate in found if certificate.valid]
    best = min(valid, key=distance) if valid else planner.tighten(task, *law)
    return Optimised(best, rounds, converged or (best.valid and distance(best) == 0))


def _proximal_cost(
    planner: Planner, task: Task, wish: Array, usual: Array
) -> tuple[ProximalCost, Array]:
    """And the unit of each state and input: the width of its limits, unless that is absurd."""
    nx, nz = planner.model.nx, planner.model.nx + planner.model.nu
    lower, upper = task.data.lower[task.k, :nz], task.data.upper[task.k, :nz]
    scale = planner.model.scales[:nz]
    bounded = (upper > lower) & (upper - lower <= 1e4 * scale)
    unit = np.where(bounded, upper - lower, scale)
    middle = np.where(bounded, lower + unit / 2, 0.0)
    rows = planner.model.horizon + 1 - task.k, 1
    weight = np.tile(_BACKUP_WEIGHT * (bounded | (np.arange(nz) >= nx)), rows)
    target = np.tile(np.append(middle[:nx], usual), rows)
    weight[0, nx:], target[0, nx:], weight[-1] = _WISH_WEIGHT, wish, weight[-1] / 100
    return ProximalCost(weight / unit**2, target), unit
