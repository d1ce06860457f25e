"""A planar satellite after a capture, from Leeman, Sieber, Bennani and Zeilinger (CDC 2023).

Their uncertain inertia is written here as a disturbance.
"""

import casadi as ca

from tubegen._description.problem import Problem


def satellite(*, horizon: int = 10, name: str = "satellite") -> Problem:
    """A tumbling body with two thrusters. Arguments are as for `Problem`."""
    dt, substeps = 0.5, 10
    p = Problem(name, horizon=horizon, dt=dt)
    start = {"px": 0.7, "py": 0.7, "psi": 0.5, "vx": 0.5, "vy": 0.5, "omega": 0.5}
    x = ca.vertcat(*(p.state(n, initial=v, lower=-1, upper=1) for n, v in start.items()))
    u = ca.vertcat(*(p.input(n, lower=-1, upper=1) for n in ("u1", "u2")))
    d1, d2, d3 = (p.disturbance(n, bound=0.001) for n in ("d1", "d2", "d3"))
    d4 = p.disturbance("d4", bound=0.01)

    state = x
    for _ in range(substeps):
        cos, sin = ca.cos(state[2]), ca.sin(state[2])
        rate = ca.vertcat(state[3:], cos * u[0] - sin * u[1], sin * u[0] + cos * u[1], u[0])
        state = state + dt / substeps * rate
    p.set_next(state + ca.vertcat(0, 0, 0, d1, d2, d3 + dt * u[0] * d4))
    p.minimize(stage=ca.sumsqr(x) + ca.sumsqr(u), terminal=10 * ca.sumsqr(x))
    p.set_feedback(Q=1, R=1, Qf=10)
    return p


def satellite20() -> Problem:
    """`satellite` in 20 steps."""
    return satellite(horizon=20, name="satellite20")
