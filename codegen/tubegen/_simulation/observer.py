"""The observer that an adversary takes a controller with sensors to have.

It is a steady Kalman filter at the start, where the controller's own changes along each plan. That
is near enough to find what pushes hardest, and the controller itself is then flown against it.
"""

import casadi as ca
import numpy as np

from tubegen._symbolic.model import Model
from tubegen_bindings import Array

_STEPS = 200
_LEAST_NOISE = 2.0**-12  # of each state's scale, as in the planner


def kalman_gain(model: Model) -> Array:
    """From the readings' innovations to the correction of each state."""
    x, u, d, p = model.symbols()
    f, data = model.f(x, u, d, p), model.data
    slopes = [ca.jacobian(f, x), ca.jacobian(f, d), ca.jacobian(model.sensors(x), x)]
    at_start = ca.Function("slopes", [x, u, d, p], slopes)(*model.initial_point)
    A, E, C = (np.nan_to_num(one.full()) for one in at_start)
    E = E * (data.below + data.above).max(axis=0) / 2
    P = Q = E @ E.T + np.diag((_LEAST_NOISE * model.scales[: model.nx]) ** 2)
    for _ in range(min(_STEPS, 4 * model.horizon)):
        gain = P @ C.T @ np.linalg.pinv(C @ P @ C.T + np.diag(model.reading_error**2))
        P = A @ (P - gain @ C @ P) @ A.T + Q
        P = (P + P.T) / 2
    return np.asarray(gain)
