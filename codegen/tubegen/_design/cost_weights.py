"""The LQR weights that a problem's own cost implies."""

import casadi as ca
import numpy as np

from tubegen._description.items import Weights
from tubegen._design import settings
from tubegen._symbolic.model import Model
from tubegen_bindings import Array


def cost_weights(model: Model, x: Array, u: Array, scale: Array) -> Weights:
    """Half the cost's curvature, averaged and made convex: along a mission's trajectory (x, u),
    or over the range of operation if the model is a window.

    A cost with no curvature in the states, as an economic one, gets Bryson's rule for them.
    """
    sx, su, d, p = model.symbols()
    previous, nx, nu = ca.SX.sym("previous", model.nu), model.nx, model.nu
    stage, end = model.stage_cost(sx, su, previous, p, d), model.terminal_cost(sx, p, d)
    blocks = [ca.hessian(cost, v)[0] / 2 for cost, v in ((stage, sx), (stage, su), (end, sx))]
    curvature = ca.Function("curvature", [sx, su, previous, p, d], blocks)
    data = model.data
    if model.whole is None:
        before = np.vstack([model.previous_input, u[:-1]])
        stages = x[:-1], u, before, data.parameter[:-1], data.nominal
        ends = x[-1:], u[-1:], u[-1:], data.parameter[-1:], data.nominal[-1:]
    else:
        x, u, forecasts, parameters = model.operating_points
        # Inputs spend much of their time at rest, where a norm has all of its curvature.
        first = np.s_[0, nx : nx + nu]
        rest = model.guess[0].clip(data.lower[first], data.upper[first])
        u = np.where(np.arange(len(u))[:, None] % 2, u, rest)
        stages = ends = x, u, u, parameters, forecasts
    along, (_, _, at_end) = (curvature(*(a.T for a in rows)) for rows in (stages, ends))

    def convex(matrices: ca.DM, size: Array) -> Array:
        each = np.nan_to_num(matrices.full(), posinf=0.0, neginf=0.0)
        mean = each.reshape(len(size), -1, len(size)).mean(axis=1) * np.outer(size, size)
        return _convex((mean + mean.T) / 2)

    states, inputs = scale[:nx], scale[nx : nx + nu]
    Q, R, Qf = convex(along[0], states), convex(along[1], inputs), convex(at_end, states)
    if not Q.any():
        Q = Qf / model.horizon if Qf.any() else np.eye(nx) * (R.max() or 1.0)
    if not _is_definite(R):
        R = R + settings.FREE_INPUT_SHARE * max(Q.max(), R.max()) * np.eye(nu)
    Qf = Qf if Qf.any() else Q
    pairs = (Q, states), (R, inputs), (Qf, states)
    return model.on_plant(Weights(*(m / np.outer(s, s) for m, s in pairs)))


def _convex(matrix: Array) -> Array:
    """The nearest semidefinite matrix. One that is so already is returned with its zeros."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= -1e-12 * abs(values[-1]):
        return matrix
    convex = (vectors * np.maximum(values, 0)) @ vectors.T
    return np.asarray((convex + convex.T) / 2)


def _is_definite(matrix: Array) -> bool:
    root = np.sqrt(np.maximum(np.diag(matrix), 0))
    return bool(root.all() and np.linalg.eigvalsh(matrix / np.outer(root, root))[0] > 1e-6)
