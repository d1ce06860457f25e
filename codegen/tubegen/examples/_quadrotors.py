"""Two quadrotors. The horizons and start states, and the planar one's limits and cost, are ours."""

import math

import casadi as ca

from tubegen._description.problem import Problem


def quadrotor() -> Problem:
    """A planar Crazyflie, with the AROC toolbox's numbers, that flies to a point near a wall."""
    p = Problem("quadrotor", horizon=40, dt=0.05)
    px, pz = (p.state(n, initial=0, lower=-0.2, upper=1.05, unit="m") for n in ("px", "pz"))
    phi = p.state("phi", initial=0, lower=-0.5, upper=0.5, unit="rad")
    vx, vz = (p.state(n, initial=0, lower=-2, upper=2, unit="m/s") for n in ("vx", "vz"))
    omega = p.state("omega", initial=0, lower=-8, upper=8, unit="rad/s")
    hover = 0.1323
    u1, u2 = (p.input(n, lower=0, upper=0.2646, initial=hover, unit="N") for n in ("u1", "u2"))
    d1, d2 = (p.disturbance(n, bound=0.1, unit="m/s^2") for n in ("d1", "d2"))
    d3 = p.disturbance("d3", bound=0.1, unit="rad/s^2")

    thrust = (u1 + u2) / 0.027
    torque = 0.0397 * (u2 - u1) / (math.sqrt(2) * 1.4e-5)
    p.set_ode(
        [vx, vz, omega, thrust * ca.sin(phi) + d1, thrust * ca.cos(phi) - 9.8 + d2, torque + d3]
    )
    error = ca.vertcat(px - 1, pz - 1, phi, vx, vz, omega)
    effort = 100 * ((u1 - hover) ** 2 + (u2 - hover) ** 2)
    p.minimize(
        stage=ca.dot(ca.DM([10, 10, 1, 1, 1, 0.1]), error**2) + effort,
        terminal=50 * ca.sumsqr(error),
    )
    p.set_feedback(Q=[10, 10, 10, 1, 1, 0.1], R=1000)
    return p


def quadrotor10() -> Problem:
    """The ten-state quadrotor of Hose et al. (arXiv 2304.09575), which stops short of a wall."""
    p = Problem("quadrotor10", horizon=30, dt=0.1)
    tilt, command = math.radians(20), math.radians(45)
    position = [
        p.state("p1", initial=-2, upper=0.145, unit="m"),
        p.state("p2", initial=1.5, unit="m"),
        p.state("p3", initial=-1, unit="m"),
    ]
    velocity = [p.state(f"v{i}", initial=0, unit="m/s") for i in (1, 2, 3)]
    attitude = []
    for i in (1, 2):
        attitude.append(p.state(f"phi{i}", initial=0, lower=-tilt, upper=tilt, unit="rad"))
        attitude.append(p.state(f"omega{i}", initial=0, unit="rad/s"))
    u = ca.vertcat(
        p.input("u1", lower=-command, upper=command, unit="rad"),
        p.input("u2", lower=-command, upper=command, unit="rad"),
        p.input("u3", lower=-9.81 / 0.91, upper=18 - 9.81 / 0.91, unit="m/s^2"),
    )
    w = u + ca.vertcat(*(p.disturbance(f"d{i}", bound=0.005) for i in (1, 2, 3)))

    phi1, omega1, phi2, omega2 = attitude
    acceleration = [9.81 * ca.tan(phi1), 9.81 * ca.tan(phi2), 0.7 * w[2]]
    roll = [-8 * phi1 + omega1, -80 * phi1 + 40 * w[0]]
    pitch = [-8 * phi2 + omega2, -80 * phi2 + 40 * w[1]]
    p.set_ode(velocity + acceleration + roll + pitch)
    q, r = [20, 20, 20, 1, 1, 1, 0.01, 0.01, 0.01, 0.01], [8, 8, 0.8]
    x = ca.vertcat(*position, *velocity, *attitude)
    p.minimize(stage=ca.dot(ca.DM(q), x**2) + ca.dot(ca.DM(r), u**2))
    p.set_feedback(Q=q, R=r)
    return p
