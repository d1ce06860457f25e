"""A plan's feedback law, and what it flies."""

from dataclasses import replace

import numpy as np

from tubegen._reference.planner import Planner, Task, boxes_of
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data, Plan
from tubegen_bindings._internal import Observers, loop_law, plan_from_boxes


def feedback_law(plan: Plan, k: int, x: Array) -> Array:
    i = k - plan.start
    with np.errstate(all="ignore"):
        # A state that a loop leaves out may overflow, and zero times infinity is NaN.
        u = plan.u[i] + plan.K[i] @ np.where(plan.K[i].any(axis=0), x - plan.x[i], 0.0)
    return np.asarray(np.where(np.isfinite(u), u, plan.u[i]))


def clipped(model: Model, data: Data, k: int, u: Array) -> Array:
    inputs = np.s_[k, model.nx : model.nx + model.nu]
    return np.asarray(np.clip(u, data.lower[inputs], data.upper[inputs]))


def rolled_out(planner: Planner, task: Task, guide: Plan) -> tuple[Array, Array]:
    """The trajectory of the guide's law from the task's state, without disturbance."""
    x, u = [task.x0], []
    for k in range(task.k, planner.model.horizon):
        law = clipped(planner.model, task.data, k, feedback_law(guide, k, x[-1]))
        u.append(task.held if k == task.k and task.held is not None else law)
        x.append(planner.certifier.roll_out(task.data, k, x[-1], u[-1][None])[1])
    return np.array(x), np.array(u)


def slid(plan: Plan) -> Plan:
    """A receding plan without its first row. Its loop takes the room; without one, the last law
    goes on, and promises nothing."""
    loop, (lower, upper) = plan.loop, boxes_of(plan)
    if loop is None:
        lower[-1], upper[-1] = -np.inf, np.inf
    law = (plan.x[-1], plan.u[-1], plan.K[-1]) if loop is None else loop_law(loop, len(plan.u))
    if loop is not None and loop.orbit is not None:
        loop = replace(loop, phase=(loop.phase + 1) % len(loop.orbit))
    end = law[0] if loop is None else loop_law(loop, len(plan.u))[0]
    x = np.array([*plan.x[1:-1], law[0], end])
    u, K = np.array([*plan.u[1:], law[1]]), np.array([*plan.K[1:], law[2]])
    lower, upper = (np.array([*side[1:], side[-1]]) for side in (lower, upper))
    later = replace(plan_from_boxes(plan.start, x[0], x, u, K, lower, upper, plan.cost), loop=loop)
    if (laws := plan._observers) is not None:
        rows = (np.array([*part[1:], part[-1]]) for part in laws[1:])
        later = replace(later, _observers=Observers(laws.initial, *rows))
    if plan.path_lower is None or plan.path_upper is None:
        return later
    return replace(
        later,
        path_lower=np.array([*plan.path_lower[1:], lower[-1]]),
        path_upper=np.array([*plan.path_upper[1:], upper[-1]]),
    )
