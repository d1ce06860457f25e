"""A step in closed loop, cut into pieces that each have a disturbance of their own."""

import math

import casadi as ca
import numpy as np

from tubegen._simulation.integrator import PIECES
from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.model import Model
from tubegen._symbolic.scheme import accurate_substeps, make_scheme

_SUBSTEP_FACTOR = 4  # on the substeps that the start needs, since the plant may be faster elsewhere


def over_each_piece(model: Model) -> list[ca.Function]:
    """(x, u, d, p) -> x a piece later. They are smooth, and only accurate enough for a search.

    All are the same, but for the one in which a delay's pending inputs shift.
    """
    assert model.scheme is not None and model.signature.dt is not None
    rate, length = differentiable(model.scheme.rate), model.signature.dt / PIECES
    start = model.initial_point
    method, substeps = "exponential", -(-model.scheme.substeps // PIECES)
    if model.scheme.method != method:
        method, substeps = (
            "rk4",
            max(substeps, accurate_substeps(rate, "rk4", _SUBSTEP_FACTOR * length, start)),
        )
    x, u, d, p = model.symbols()

    def integrated(at: ca.SX, share: float) -> ca.SX:
        return make_scheme(rate, method, share * length, substeps, start).unrolled(at, u, d, p)

    each = [ca.Function("piece", [x, u, d, p], [integrated(x, 1.0)])] * PIECES
    if model.signature.pending:
        switch = model.shift_time * PIECES
        i = math.ceil(switch) - 1
        later = model.scheme.shifted(integrated(x, switch - i), u)
        each[i] = ca.Function("switch", [x, u, d, p], [integrated(later, i + 1 - switch)])
    return each


def in_pieces(
    sample: ca.Function, pieces: list[ca.Function], truth: Model, sensed: int
) -> ca.Function:
    """(s, level, constants) -> (next s, y at the sample and then at the end of each piece).

    `level` has the disturbances of each piece in turn, then so many sensors. From the first piece's
    and the sensors, `sample` gives the next s after its x, which starts with u, and y. A piece is
    (x, u, its level, s, constants) -> (next x, y).
    """
    s, constants = (ca.MX.sym("given", sample.numel_in(i)) for i in (0, 2))
    level = ca.MX.sym("level", PIECES * truth.nd + sensed)
    edges = (truth.nd * np.arange(PIECES + 1)).tolist()
    *disturbances, sensors = ca.vertsplit(level, [*edges, level.numel()])
    carried, y = sample(s, ca.vertcat(disturbances[0], sensors), constants)
    x, u, outputs = s[: truth.nx], carried[: truth.nu], [y]
    for piece, d in zip(pieces, disturbances, strict=True):
        tied = ca.DM(truth.constant * 1.0) * disturbances[0] + ca.DM(~truth.constant * 1.0) * d
        x, y = piece(x, u, tied, s, constants)
        outputs.append(y)
    return ca.Function(
        "stage", [s, level, constants], [ca.vertcat(x, carried), ca.vertcat(*outputs)]
    )
