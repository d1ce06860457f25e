"""The safety filter: the valid plan whose first inputs are nearest to the wish."""

from dataclasses import replace

import numpy as np

from tubegen._reference.law import rolled_out
from tubegen._reference.planner import Optimised, Planner, Task
from tubegen._symbolic.model import Model
from tubegen._symbolic.nlp import ProximalCost
from tubegen_bindings import Array, Certificate, Plan
from tubegen_bindings._internal import TimeIsUp

# The C's planner/tg_settings.h says what these buy. Lengths are in units of scale.
_WISH_WEIGHT, _BACKUP_WEIGHT = 1e3, 0.05
_NEAR_WISH, _LEAST_CORRECTION, _REACHABLE_WIDTH = 0.03, 0.003, 2.0


def with_fading_correction(
    model: Model, wish: Array, last_wish: Array, last_input: Array, smooth: float
) -> Array:
    """What is left of the last step's correction moves the wish toward the last input, and never
    past it."""
    left = (last_input - last_wish) * smooth / (1 + smooth)
    moved = np.clip(wish + left, np.minimum(wish, last_input), np.maximum(wish, last_input))
    least = _LEAST_CORRECTION * model.scales[model.nx : model.nx + model.nu]
    return np.where(np.abs(left) > least, moved, wish)


def nearest_plan(
    planner: Planner,
    task: Task,
    wish: Array,
    smooth: float,
    stored: Plan,
    first: Plan,
    budget: int,
    time_is_up: TimeIsUp,
) -> Optimised:
    """The wish lies within the input limits. The certificate is not valid if no plan was found."""
    model = planner.model
    shares = (1 - np.arange(model.horizon - task.k) / (1 + smooth)).clip(min=0) ** 2
    shares = shares[shares > 0]
    held, guide = replace(task, held=wish), _holding(stored, task.k, wish, len(shares))
    passed = planner.tighten(held, *rolled_out(planner, held, guide))
    if passed.valid or budget == 0:
        return Optimised(passed, 0, passed.valid)

    proximal = _proximal_cost(model, task, wish, shares, first.u[-1])
    law = rolled_out(planner, task, stored)
    nearest, rounds, converged = planner.optimise_valid_trajectory(
        replace(task, proximal=proximal), *law, budget, time_is_up
    )
    if _distance(model, nearest, wish) <= _NEAR_WISH / (1 + smooth):
        held = replace(held, proximal=proximal, loop=nearest.plan.loop)
        guess = rolled_out(planner, held, nearest.plan)
        passed = planner.tighten(held, *guess)
        if not passed.valid:
            passed, more, _ = planner.optimise_valid_trajectory(
                held, *guess, budget - rounds, time_is_up
            )
            rounds += more
    if passed.valid:
        return Optimised(passed, rounds, True)
    return Optimised(nearest if nearest.valid else planner.tighten(task, *law), rounds, converged)


def _holding(plan: Plan, k: int, wish: Array, steps: int) -> Plan:
    """The plan's law, but with the wish for so many steps from k."""
    u, K, rows = plan.u.copy(), plan.K.copy(), slice(k - plan.start, k - plan.start + steps)
    u[rows], K[rows] = wish, 0.0
    return replace(plan, u=u, K=K)


def _distance(model: Model, found: Certificate, wish: Array) -> float:
    unit = model.scales[model.nx : model.nx + model.nu]
    return float(np.linalg.norm((found.plan.u[0] - wish) / unit))


def _proximal_cost(
    model: Model, task: Task, wish: Array, shares: Array, usual: Array
) -> ProximalCost:
    """The first inputs are drawn to the wish, and the rest of the plan gently toward the middle."""
    nx, unit = model.nx, model.scales[: model.nx + model.nu]
    lower, upper = task.data.lower[task.k, :nx], task.data.upper[task.k, :nx]
    bounded = upper - lower <= _REACHABLE_WIDTH * unit[:nx]
    middle = np.where(bounded, [lower, upper], 0.0).mean(axis=0)
    rows, first = (model.horizon + 1 - task.k, 1), np.s_[: len(shares)]
    weight = np.tile(_BACKUP_WEIGHT * np.append(bounded, np.ones(model.nu)).astype(float), rows)
    target = np.tile(np.append(middle, usual), rows)
    weight[first, :nx], weight[first, nx:] = 0.0, _WISH_WEIGHT * shares[:, None]
    target[first, nx:], weight[-1] = wish, weight[-1] / 100
    return ProximalCost(weight / unit**2, target)
