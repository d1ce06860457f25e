"""A stored plan's feedback law, closed around the plant."""

from dataclasses import replace

import casadi as ca
import numpy as np

from tubegen._simulation.timetable import Timetable
from tubegen._simulation.world import World
from tubegen_bindings import Array, Plan
from tubegen_bindings._internal import plan_from_boxes


def unrolled(plan: Plan, first: int, steps: int) -> Plan:
    """So many steps from the plan's row `first`.

    Past its end comes its loop. Without one the last law goes on, in boxes that have no bounds.
    """
    n, loop = len(plan.u), plan.loop
    if (first, steps) == (0, n):
        return plan
    rows = np.minimum(first + np.arange(steps + 1), n + 1)

    def continued(values: Array, after: Array | float) -> Array:
        more = np.broadcast_to(after, (n + 2 - len(values), *values.shape[1:]))
        return np.concatenate([values, more])[rows]

    if loop is None:
        x, u, K = (continued(part, part[-1]) for part in (plan.x, plan.u, plan.K))
        boxes = continued(plan.y_lower, -np.inf), continued(plan.y_upper, np.inf)
        inputs = np.s_[x.shape[1] : x.shape[1] + u.shape[1]]
        boxes[0][rows == n, inputs], boxes[1][rows == n, inputs] = -np.inf, np.inf
    else:
        x, u, K = (continued(getattr(plan, name)[:n], getattr(loop, name)) for name in "xuK")
        boxes = continued(plan.y_lower[:n], loop.y_lower), continued(plan.y_upper[:n], loop.y_upper)
    origin = x[0] if first else plan.origin
    longer = plan_from_boxes(plan.start + first, origin, x, u[:-1], K[:-1], *boxes, plan.cost)
    return replace(longer, loop=loop)


def law_rows(plan: Plan) -> Array:
    """The first part of each step's constants for `closed_loop`."""
    return np.hstack([plan.x[:-1], plan.u, plan.K.reshape(len(plan.u), -1)])


def data_rows(world: World, own: Timetable, true: Timetable, rows: slice | list[int]) -> Array:
    """The second part, from the problem's timetable and the plant's."""
    inputs, stated = np.s_[rows, world.model.nx : world.model.nx + world.model.nu], own.rows
    below, above = world.scale * true.rows.below[rows], world.scale * true.rows.above[rows]
    middle, radius = true.rows.nominal[rows] + above / 2 - below / 2, (below + above) / 2
    given = true.rows.parameter[rows], stated.parameter[rows], stated.nominal[rows]
    return np.hstack([stated.lower[inputs], stated.upper[inputs], middle, radius, *given])


def closed_loop(world: World) -> ca.Function:
    """(s, level, constants) -> (next s, y), for s = (x, previous u).

    `level` is from -1 to 1 within the bounds of each disturbance, then of each sensor. An input in
    y is what the law asks for, before any saturation.
    """
    model, truth = world.model, world.truth
    nx, nu, parameters = model.nx, model.nu, (len(m.signature.parameters) for m in (truth, model))
    sizes = nx, nu, nu * nx, nu, nu, truth.nd, truth.nd, *parameters, model.nd
    symbols = [ca.SX.sym("c", size) for size in sizes]
    x_plan, u_plan, gain, least, most, middle, radius, true_p, p, forecast = symbols
    x, level = ca.SX.sym("x", nx), ca.SX.sym("level", truth.nd + nx)
    d_level, v_level = ca.vertsplit(level, [0, truth.nd, truth.nd + nx])
    error = x + v_level * ca.DM(truth.measurement_error) - x_plan
    asked = u_plan + ca.mtimes(ca.reshape(gain, nx, nu).T, error)
    u = ca.fmin(ca.fmax(asked, least), most)
    d, previous = middle + radius * d_level, ca.SX.sym("previous", nu)
    following = ca.vertcat(truth.f(x, u, d, true_p), u)
    y = ca.vertcat(
        x, asked, model.h(x, u, d if world.shares_disturbances else forecast, p, previous)
    )
    arguments = [ca.vertcat(x, previous), level, ca.vertcat(*symbols)]
    return ca.Function("stage", arguments, [ca.densify(following), ca.densify(y)])
