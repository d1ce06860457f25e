"""A stored plan's feedback law, closed around the plant."""

from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from tubegen._simulation.observer import kalman_gain
from tubegen._simulation.path import path_boxes
from tubegen._simulation.pieces import in_pieces, over_each_piece
from tubegen._simulation.timetable import Timetable
from tubegen._simulation.world import World
from tubegen_bindings import Array, Plan
from tubegen_bindings._internal import loop_law, plan_from_boxes


def unrolled(plan: Plan, steps: int) -> Plan:
    """The plan for so many steps.

    Past its end comes its loop. Without one the last law goes on, in boxes that have no bounds.
    """
    (n, nu), nx, loop = plan.u.shape, len(plan.origin), plan.loop
    if steps == n:
        return plan
    rows = np.minimum(np.arange(steps + 1), n + (loop is None))
    x, u, K = np.split(law_rows(plan, 0, steps + 1), [nx, nx + nu], axis=1)
    boxes = np.stack([plan.y_lower, plan.y_upper])
    if loop is None:
        boxes = np.concatenate([boxes, boxes[:, -1:]], axis=1)
        boxes[:, n + 1] = boxes[:, n, nx:] = np.array([[-np.inf], [np.inf]])
    else:
        boxes[:, n] = loop.y_lower, loop.y_upper
    law, (lower, upper) = (x, u[:-1], K[:-1].reshape(-1, nu, nx)), boxes[:, rows]
    longer = plan_from_boxes(plan.start, plan.origin, *law, lower, upper, plan.cost)
    if plan.path_lower is not None:
        lower, upper = np.stack([path_boxes(plan, k) for k in range(steps)], axis=1)
        longer = replace(longer, path_lower=lower, path_upper=upper)
    return replace(longer, loop=loop)


def law_rows(plan: Plan, first: int, count: int) -> Array:
    """The first part of each step's constants for `closed_loop`, from the plan's row `first`."""
    n, loop = len(plan.u), plan.loop
    period = 1 if loop is None or loop.orbit is None else len(loop.orbit)
    last = plan.x[n], plan.u[-1], plan.K[-1]
    later = [last if loop is None else loop_law(loop, n + i) for i in range(period)]
    planned = np.hstack([plan.x[:n], plan.u, plan.K.reshape(n, -1)])
    table = np.vstack([planned, *(np.concatenate(law, axis=None) for law in later)])
    k = np.arange(first, first + count).clip(min=0)
    return np.asarray(table[np.where(k < n, k, n + (k - n) % period)])


def data_rows(world: World, own: Timetable, true: Timetable, rows: slice | list[int]) -> Array:
    """The second part of those constants, from the problem's timetable and the plant's."""
    inputs, stated = np.s_[rows, world.model.nx : world.model.nx + world.model.nu], own.rows
    below, above = world.scale * true.rows.below[rows], world.scale * true.rows.above[rows]
    middle, radius = true.rows.nominal[rows] + above / 2 - below / 2, (below + above) / 2
    given = true.rows.parameter[rows], stated.parameter[rows], stated.nominal[rows]
    return np.hstack([stated.lower[inputs], stated.upper[inputs], middle, radius, *given])


def parameter_columns(world: World, j: int) -> Array:
    """For each of those constants, 1 if it is the problem's parameter j, and else 0."""
    model, truth = world.model, world.truth
    own = np.eye(len(model.signature.parameters))[j]
    true = np.zeros(len(truth.signature.parameters)) if world.plant else own
    before = model.nx + model.nu * (model.nx + 3) + 2 * truth.nd
    return np.concatenate([np.zeros(before), true, own, np.zeros(model.nd)])


def closed_loop(world: World) -> ca.Function:
    """(s, level, constants) -> (next s, y), for s = (x, previous u). With sensors, s ends in an
    observer's prediction of x.

    `level` is from -1 to 1 within the bounds of each disturbance, then of each sensor. An input in
    y is what the law asks for, before any saturation. A world with pieces has more levels and
    outputs, as `in_pieces` says.
    """
    model, truth = world.model, world.truth
    nx, nu, parameters = model.nx, model.nu, (len(m.signature.parameters) for m in (truth, model))
    sizes = nx, nu, nu * nx, nu, nu, truth.nd, truth.nd, *parameters, model.nd
    symbols = [ca.SX.sym("c", size) for size in sizes]
    x_plan, u_plan, gain, least, most, middle, radius, true_p, p, forecast = symbols
    x, level = ca.SX.sym("x", nx), ca.SX.sym("level", truth.nd + len(world.noise))
    d_level, v_level = ca.vertsplit(level, [0, truth.nd, level.numel()])
    noise, predicted = (
        v_level * ca.DM(world.noise),
        ca.SX.sym("predicted", nx * bool(model.sensing)),
    )
    if model.sensing:
        innovation = world.measuring.sensors(x) + noise - model.sensors(predicted)
        estimate = predicted + ca.mtimes(ca.DM(kalman_gain(model)), innovation)
    else:
        estimate = x + noise
    error = estimate - x_plan
    for j in np.flatnonzero(model.periods).tolist():
        error[j] -= model.periods[j] * ca.floor(error[j] / model.periods[j] + 0.5)
    wanted = u_plan + ca.mtimes(ca.reshape(gain, nx, nu).T, error)
    u = ca.fmin(ca.fmax(wanted, least), most)
    d, previous = middle + radius * d_level, ca.SX.sym("previous", nu)
    seen = d if world.shares_disturbances else forecast
    y = ca.densify(ca.vertcat(x, wanted, model.h(x, u, seen, p, previous)))
    s, constants = ca.vertcat(x, previous, predicted), ca.vertcat(*symbols)
    carried = ca.vertcat(u, model.f(estimate, u, forecast, p) if model.sensing else predicted)
    if world.pieces == 1:
        following = ca.vertcat(truth.f(x, u, d, true_p), carried)
        return ca.Function("stage", [s, level, constants], [ca.densify(following), y])
    at, held = ca.SX.sym("at", nx), ca.SX.sym("held", nu)
    each, made = over_each_piece(truth), {}
    for name, integrated in {one.name(): one for one in each}.items():
        later = ca.densify(integrated(at, held, d, true_p))
        then = ca.densify(ca.vertcat(later, held, model.h(later, held, seen, p, previous)))
        made[name] = ca.Function(name, [at, held, d_level, s, constants], [later, then])
    sample = ca.Function("sample", [s, level, constants], [carried, y])
    return in_pieces(sample, [made[one.name()] for one in each], truth, len(world.noise))


def symbols_of(stage: ca.Function) -> list[Any]:
    """Its arguments. A stage in pieces stays a graph of calls, being too large to write out."""
    return list(stage.sx_in() if stage.is_a("SXFunction") else stage.mx_in())
