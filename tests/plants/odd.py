"""Plants that nothing was tuned for. None has feedback weights, and each plainly has a plan."""

import casadi as ca
import numpy as np

import tubegen as tg


def integrator(name, horizon=10, *, limits=True, bound=0.1, cost=True, scale=1.0):
    p = tg.Problem(name, horizon=horizon, dt=0.5)
    x = p.state("x", scale, **({"lower": 0.2 * scale, "upper": 2 * scale} if limits else {}))
    u = p.input("u", **({"lower": -1, "upper": 1} if limits else {}))
    d = 0 if bound is None else p.disturbance("d", bound=bound)
    p.set_ode(scale * (u + d))
    if cost:
        p.minimize(stage=(x / scale) ** 2 + 0.1 * u**2)
    return p


def bare():
    """One state, one step, and no limit, disturbance or cost."""
    return integrator("bare", horizon=1, limits=False, bound=None, cost=False)


def undisturbed():
    return integrator("undisturbed", bound=None)


def unlimited():
    return integrator("unlimited", limits=False)


def costless():
    return integrator("costless", cost=False)


def one_step():
    return integrator("one_step", horizon=1)


def huge():
    return integrator("huge_scale", scale=1e12)


def tiny():
    return integrator("tiny_scale", scale=1e-12)


def pinned():
    """One input is fixed throughout, and the other for three steps."""
    p = tg.Problem("pinned", horizon=10, dt=0.2)
    x = p.state("x", 1.0, lower=0, upper=2)
    shut = np.isin(np.arange(10), (3, 4, 5))
    u = p.input("u", lower=np.where(shut, 0, -2), upper=np.where(shut, 0, 2))
    trim = p.input("trim", lower=0.3, upper=0.3)
    p.set_ode(u + trim * ca.cos(x) + p.disturbance("d", bound=0.1))
    p.minimize(stage=x**2 + 0.1 * u**2 + trim**2)
    return p


def unstable():
    """Left alone, an error grows by 2**60."""
    p = tg.Problem("unstable", horizon=60)
    x = p.state("x", 0.5, lower=-1, upper=1)
    u = p.input("u", lower=-2, upper=2)
    p.set_next(2 * x + 0.1 * x**2 + u + p.disturbance("d", bound=0.05))
    p.minimize(stage=x**2 + u**2)
    return p


def chain(masses=12):
    """Masses on stiffening springs, pushed at both ends."""
    p = tg.Problem("chain", horizon=20, dt=0.2)
    q = [p.state(f"q{i}", 0.5 * (-1) ** i, lower=-1, upper=1) for i in range(masses)]
    v = [p.state(f"v{i}", 0.0) for i in range(masses)]
    u = [p.input(f"u{i}", lower=-1, upper=1) for i in range(2)]
    stretch = ca.diff(ca.vertcat(0, *q, 0))
    force = ca.diff(stretch + 0.1 * stretch**3) - 0.3 * ca.vertcat(*v)
    force[0] += u[0] + p.disturbance("d", bound=0.02)
    force[-1] += u[1]
    p.set_ode(ca.vertcat(*v, force))
    p.minimize(stage=ca.sumsqr(ca.vertcat(*q, *v)) + 0.1 * ca.sumsqr(ca.vertcat(*u)))
    return p


def cart_pole(angle=0.3, name="cart_pole"):
    p = tg.Problem(name, horizon=60, dt=0.05)
    x = p.state("x", 0, lower=-1.5, upper=1.5, unit="m")
    theta = p.state("theta", angle, unit="rad")
    v, omega = p.state("v", 0, unit="m/s"), p.state("omega", 0, unit="rad/s")
    u = p.input("force", lower=-20, upper=20, unit="N")
    force = u + p.disturbance("push", bound=0.2, unit="N")
    cart, pole, length, sin, cos = 1.0, 0.1, 0.5, ca.sin(theta), ca.cos(theta)
    a = (force + pole * sin * (length * omega**2 - 9.81 * cos)) / (cart + pole * sin**2)
    p.set_ode([v, omega, a, (9.81 * sin - a * cos) / length])
    miss = x**2 + 10 * theta**2 + 0.1 * (v**2 + omega**2)
    p.minimize(stage=miss + 0.01 * u**2, terminal=10 * miss)
    return p


def swing_up():
    return cart_pole(np.pi, "swing_up")


def car():
    """A kinematic bicycle that passes a parked car."""
    p = tg.Problem("car", horizon=40, dt=0.1)
    x = p.state("x", 0, measurement_error=0.02, unit="m")
    y = p.state("y", 0, lower=-1, upper=4.5, measurement_error=0.02, unit="m")
    heading = p.state("heading", 0, lower=-0.6, upper=0.6, measurement_error=0.002, unit="rad")
    speed = p.state("speed", 10, lower=0, upper=14, unit="m/s")
    steer = p.input("steer", lower=-0.4, upper=0.4, unit="rad")
    drive = p.input("drive", lower=-5, upper=2, unit="m/s^2")
    slip, slope = p.disturbance("slip", bound=0.1), p.disturbance("slope", bound=0.3)
    turning = speed * ca.tan(steer) / 2.7
    p.set_ode([speed * ca.cos(heading), speed * ca.sin(heading) + slip, turning, drive + slope])
    p.constrain("parked", ((x - 20) / 5) ** 2 + ((y + 0.5) / 2.2) ** 2, lower=1)
    p.constrain("grip", speed * turning, lower=-6, upper=6, unit="m/s^2")
    p.minimize(stage=y**2 + (speed - 10) ** 2 + drive**2 + 100 * p.delta(steer) ** 2)
    return p
