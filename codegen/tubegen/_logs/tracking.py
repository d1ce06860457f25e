"""A first guess at the states behind logged readings, by an extended Kalman filter.

It only says where the model is linearised at first, so its tuning does not bear on the bounds.
"""

from dataclasses import replace

import casadi as ca
import numpy as np

from tubegen._errors import ProblemError
from tubegen._logs.steps import Steps
from tubegen._simulation.buffered import Buffered
from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_LEAST_NOISE = 2.0**-12  # of a state's scale, so that the filter never stops correcting it


def tracked(model: Model, steps: Steps, names: list[str]) -> Steps:
    """The steps, with the guessed states at their ends. Each bound is taken for a standard
    deviation, and after a gap nothing is known."""
    n, (x, u, d, p) = model.nm, model.symbols()
    f, y = model.f(x, u, d, p)[:n], model.sensors(x)
    move = _with_slopes([x, u, d, p], f, ca.vertcat(x[:n], d))
    read, scales = _with_slopes([x[:n]], y, x[:n]), model.scales[:n]
    deviations = (model.data.below + model.data.above).max(axis=0) / 2
    variances, least = model.reading_error**2, np.diag((_LEAST_NOISE * scales) ** 2)

    def corrected(state: Array, P: Array, readings: Array) -> tuple[Array, Array]:
        about = state
        for row, reading, noise in zip(
            read(about).reshape(-1, n + 1), readings, variances, strict=True
        ):
            along = P @ row[1:]
            variance, innovation = row[1:] @ along + noise, reading - row[0]
            if variance > 0 and np.isfinite(innovation):
                state = state + along / variance * (innovation - row[1:] @ (state - about))
                P = P - np.outer(along, along) / variance
        return state, P

    ends, state = np.empty((len(steps), 2, n)), model.x0[:n]
    for k in range(len(steps)):
        if k == 0 or steps.sample[k] != steps.sample[k - 1] + 1:
            known = state if k and steps.log[k] == steps.log[k - 1] else model.x0[:n]
            state, P = corrected(known, np.diag(scales**2), steps.readings[k, 0])
        given = np.append(state, steps.pending[k]), steps.u[k], steps.forecast[k]
        rows = move(*given, steps.parameter[k]).reshape(n, -1)
        A, E, ends[k, 0] = rows[:, 1 : n + 1], rows[:, n + 1 :] * deviations, state
        state, P = corrected(rows[:, 0].copy(), A @ P @ A.T + E @ E.T + least, steps.readings[k, 1])
        if not np.isfinite(state).all():
            raise ProblemError(
                f"{steps.place(k, names)}: the readings lead to a state where the model is not "
                "finite; check those rows, the sensors and the initial state, or log the states too"
            )
        ends[k, 1] = state
    return replace(steps, before=ends[:, 0], after=ends[:, 1])


def _with_slopes(arguments: list[ca.SX], values: ca.SX, by: ca.SX) -> Buffered:
    """Its result has a row for each value: that value, and then its slopes."""
    return Buffered(ca.Function("rows", arguments, [ca.horzcat(values, ca.jacobian(values, by)).T]))
