"""A step in closed loop, cut into pieces that each have a disturbance of their own."""

import casadi as ca
import numpy as np

from tubegen._simulation.integrator import PIECES
from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.model import Model
from tubegen._symbolic.scheme import accurate_substeps, make_scheme

_CAUTION = 4  # times the substeps that the start needs, since the plant may be faster elsewhere


def over_a_piece(model: Model) -> ca.Function:
    """(x, u, d, p) -> x a piece later. It is smooth and accurate enough to aim by, not to judge."""
    assert model.scheme is not None and model.signature.dt is not None
    rate, length = differentiable(model.scheme.rate), model.signature.dt / PIECES
    start = [model.x0, model.guess[0], model.data.nominal[0], model.data.parameter[0]]
    method, substeps = "exponential", -(-model.scheme.substeps // PIECES)
    if model.scheme.method != method:
        method, substeps = (
            "rk4",
            max(substeps, accurate_substeps(rate, "rk4", _CAUTION * length, start)),
        )
    symbols = model.symbols()
    following = make_scheme(rate, method, length, substeps, start).unrolled(*symbols)
    return ca.Function("piece", list(symbols), [following])


def in_pieces(sample: ca.Function, piece: ca.Function, truth: Model) -> ca.Function:
    """(s, level, constants) -> (next s, y at the sample and then at the end of each piece).

    `level` has the disturbances of each piece in turn, then the sensors. `sample` gives (u, y) from
    the first piece's and the sensors. `piece` is (x, u, its level, s, constants) -> (next x, y).
    """
    s, constants = (ca.MX.sym("given", sample.numel_in(i)) for i in (0, 2))
    level = ca.MX.sym("level", PIECES * truth.nd + truth.nx)
    edges = (truth.nd * np.arange(PIECES + 1)).tolist()
    *disturbances, sensors = ca.vertsplit(level, [*edges, level.numel()])
    u, y = sample(s, ca.vertcat(disturbances[0], sensors), constants)
    x, outputs = s[: truth.nx], [y]
    for d in disturbances:
        tied = ca.DM(truth.constant * 1.0) * disturbances[0] + ca.DM(~truth.constant * 1.0) * d
        x, y = piece(x, u, tied, s, constants)
        outputs.append(y)
    return ca.Function("stage", [s, level, constants], [ca.vertcat(x, u), ca.vertcat(*outputs)])
