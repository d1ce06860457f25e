"""The sizes of a problem's outputs and cost, read off a trajectory."""

import contextlib

import casadi as ca
import numpy as np

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._design.tube_slopes import LinearClosedLoop, linearised
from tubegen._symbolic.model import Model
from tubegen_bindings import Array


def output_scales(model: Model, x: Array, u: Array) -> Array:
    """The width of an output's limits, unless it has none or they are far beyond its values."""
    y = np.nan_to_num(model.outputs(x, u, model.data), posinf=0.0, neginf=0.0)
    used = np.maximum(
        np.abs(y).max(axis=0) + _one_step_reach(model, x, u), _closed_loop_spread(model, x, u)
    )
    used = np.where(
        used > settings.UNUSED_SHARE * np.minimum(model.scales, 1.0),
        used,
        np.minimum(model.scales, 1.0),
    )
    width = np.nan_to_num(model.data.upper - model.data.lower, posinf=0.0).max(axis=0)
    return model.with_pending_sizes(
        np.where(width > 0, np.minimum(width, settings.WIDEST_SCALE * used), 2 * used)
    )


def cost_scale(model: Model, x: Array, u: Array, scale: Array) -> float:
    """A stage's mean cost, less any constant part, and not less than small deviations cost."""
    sx, su, d, p = model.symbols()
    previous, z = ca.SX.sym("previous", model.nu), ca.vertcat(sx, su)
    n, size = model.horizon, ca.DM(scale[: model.nx + model.nu])
    cost = model.stage_cost(sx, su, previous, p, d) + model.terminal_cost(sx, p, d) / n
    hessian, gradient = ca.hessian(cost, z)
    terms = [ca.dot(ca.fabs(gradient), size), ca.dot(ca.fabs(ca.diag(hessian)), size**2)]
    measure = ca.Function("measure", [sx, su, previous, p, d], terms).map(n)
    before = np.vstack([model.previous_input, u[:-1]])
    values = measure(x[1:].T, u.T, before.T, model.data.parameter[:-1].T, model.data.nominal.T)
    slope, curvature = (float(np.nan_to_num(v.full(), posinf=0.0).mean()) for v in values)
    mean = abs(model.cost(x, u, model.previous_input, model.data)) / n
    found = max(
        min(slope, mean),
        settings.COST_CURVATURE_SHARE * curvature,
        settings.COST_SLOPE_SHARE * slope,
    )
    return found if found > 0 else 1.0


def _one_step_reach(model: Model, x: Array, u: Array) -> Array:
    """How far a few steps' disturbance moves each state: the size of one that is planned at 0."""
    sx, su, d, p = model.symbols()
    bound = ca.SX.sym("bound", model.nd)
    push = ca.mtimes(ca.fabs(ca.jacobian(model.f(sx, su, d, p), d)), bound)
    data = model.data
    function = ca.Function("push", [sx, su, d, p, bound], [ca.densify(push)]).map(model.horizon)
    pushes = function(
        x[:-1].T, u.T, data.nominal.T, data.parameter[:-1].T, (data.below + data.above).T
    )
    reach = settings.DISTURBED_STEPS * (
        np.nan_to_num(pushes.full(), posinf=0.0).max(axis=1) + model.measurement_error
    )
    return np.pad(reach, (0, model.ny - model.nx))


def _closed_loop_spread(model: Model, x: Array, u: Array) -> Array:
    """How far the uncertainty moves each output under a middling feedback, to first order.

    It is the size of one that is planned at 0 and that no disturbance meets directly.
    """
    Q, R = (np.diag(s**-2.0) for s in np.split(model.scales[: model.nx + model.nu], [model.nx]))
    largest = np.zeros(model.ny)
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        variances = LinearClosedLoop(model, linearised(model, x, u), Weights(Q, R, Q)).variances
        largest = np.fmax(np.fmax.reduce(variances), 0.0)
    return np.asarray(np.minimum(settings.STANDARD_DEVIATIONS * np.sqrt(largest), model.scales))
