"""Loops in which boxed generators compound, and the exact sets of a linearised loop."""

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy import linalg

import tubegen as tg
from tubegen._symbolic.freeze import freeze

_Q, _R = [10, 10, 1, 1], 0.1
_LIMITS = np.array([1, 0.3, 3, 3])


def _rates(x: ca.SX, force: ca.SX) -> ca.SX:
    s, c = ca.sin(x[1]), ca.cos(x[1])
    mass = 1.1 - 0.1 * c * c
    pull = force - 0.08 * s * x[3] ** 2
    return ca.vertcat(x[2:], (pull + 0.981 * c * s) / mass, (pull * c + 10.791 * s) / (0.8 * mass))


def _gain(A: ca.DM, B: ca.DM, Q: ca.DM, R: ca.DM) -> NDArray[np.float64]:
    A, B, Q, R = (ca.DM(m).full() for m in (A, B, Q, R))
    P = linalg.solve_discrete_are(A, B, Q, R)
    return np.asarray(-np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A))


def pole(rate: int, steps: int, bound: float = 2e-4) -> tg.Problem:
    """A cart-pole sampled `rate` times a second. At the default bound no remainder counts."""
    p = tg.Problem("pole", horizon=steps, dt=1 / rate)
    x = p.state("x", [0.3, 0.05, 0, 0], lower=-_LIMITS, upper=_LIMITS)
    u = p.input("u", lower=-20, upper=20)
    p.set_ode(_rates(x, u + p.disturbance("d", bound=bound)))
    p.minimize(stage=ca.dot(ca.DM(_Q), x**2) + _R * u**2)
    p.set_feedback(Q=_Q, R=_R)
    return p


def observed_pole(rate: int, steps: int, bound: float = 2e-3) -> tg.Problem:
    """The same, with sensors for the position and the angle alone. The last four states are those
    of a Kalman filter, which the force is fed back from. The input only adds a feedforward."""
    p = tg.Problem("observed", horizon=steps, dt=1 / rate)
    x = p.state("x", [0.3, 0.05, 0, 0], lower=-_LIMITS, upper=_LIMITS)
    estimate = p.state("estimate", [0.3, 0.05, 0, 0])
    u, d = p.input("u", lower=-20, upper=20), p.disturbance("d", bound=bound)
    noise = ca.vertcat(*(p.disturbance(f"noise{i}", bound=bound / 100) for i in range(2)))
    step = x + _rates(x, u) / rate
    A, B = ca.Function("slopes", [x, u], [ca.jacobian(step, x), ca.jacobian(step, u)])(0, 0)
    K = _gain(A, B, np.diag(_Q), _R)
    L = -_gain(A.T, np.eye(4, 2), B @ B.T, 1e-4 * np.eye(2)).T
    force = u + K @ estimate
    corrected = A @ estimate + B @ force + L @ (x[:2] + noise - estimate[:2])
    p.set_next(ca.vertcat(x + _rates(x, force + d) / rate, corrected))
    p.minimize(stage=ca.dot(ca.DM(_Q), x**2) + _R * force**2)
    p.set_feedback(Q=[1e-9] * 8, R=1)
    return p


def over_exact(problem: tg.Problem, plan: tg.Plan) -> float:
    """The largest ratio of a state's widest radius to that of the loop linearised along `plan`."""
    model = freeze(problem)
    x, u, d, p = model.symbols()
    jacobians = [ca.jacobian(model.f(x, u, d, p), v) for v in (x, u, d)]
    slopes = ca.Function("slopes", [x, u, d, p], jacobians)
    G, exact = np.zeros((model.nx, 0)), np.zeros(model.nx)
    for k, gain in enumerate(plan.K):
        A, B, E = (m.full() for m in slopes(plan.x[k], plan.u[k], 0, []))
        G = np.hstack([(A + B @ gain) @ G, E * model.data.above[k]])
        exact = np.maximum(exact, np.abs(G).sum(axis=1))
    return float(((plan.x_upper - plan.x_lower).max(axis=0) / 2 / exact).max())
