"""Plants with angles."""

import casadi as ca
import numpy as np

import tubegen as tg

TURN = 2 * np.pi


def rotor(period=TURN, *, loop=True):
    """Its load depends on its angle, so it has no steady state."""
    p = tg.Problem("rotor", horizon=20, dt=0.05, receding=True, loop=loop)
    angle, speed = p.state("angle", 0.0, period=period), p.state("speed", 10.0, lower=8, upper=12)
    p.state("hours", 0.0)
    torque = p.input("torque", lower=0, upper=10, initial=5)
    load = p.disturbance("load", bound=0.2)
    p.set_ode([speed, torque - 0.5 * speed - ca.cos(angle) + load, 1 / 3600])
    p.minimize(stage=(speed - 11) ** 2 + 0.01 * p.delta(torque) ** 2)
    return p


def dial():
    """A mission of two turns. `push` shows exactly how far the disturbance has moved the angle."""
    p = tg.Problem("dial", horizon=12, dt=0.1)
    angle = p.state("angle", 0.1, period=TURN)
    p.state("push", 0.0)
    u, d = p.input("u", lower=-1, upper=1), p.disturbance("d", bound=0.01)
    p.set_next([angle + 1 + u + d, d])
    p.minimize(stage=u**2, terminal=-ca.cos(angle))
    p.set_feedback(Q=[1, 0], R=1)
    return p


def crank():
    """In degrees, with a differential equation, a delay, a constant and a limit on its moves."""
    p = tg.Problem("crank", horizon=8, dt=0.05, receding=True, delay=1)
    angle = p.state("angle", -170, period=360, measurement_error=0.1)
    speed = p.state("speed", 6, lower=3, upper=9, measurement_error=0.01)
    torque = p.input("torque", lower=-2, upper=14, initial=6)
    drag = p.disturbance("drag", nominal=1, bound=0.03, constant=True)
    phase = angle * (np.pi / 180)
    ripple = 0.4 * ca.sin(phase) + 0.2 * ca.cos(2 * phase) + p.disturbance("load", bound=0.1)
    p.set_ode([speed * (180 / np.pi), torque - drag * speed + ripple], continuous=True)
    p.constrain("slew", p.delta(torque), lower=-3, upper=3)
    p.constrain("stress", torque + ca.sin(phase), upper=12)
    p.minimize(stage=(speed - 7) ** 2 + 0.01 * p.delta(torque) ** 2)
    return p
