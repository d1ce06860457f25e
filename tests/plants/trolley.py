"""A plant with constant disturbances."""

import casadi as ca

import tubegen as tg

BIAS = 0.0625


def trolley(*, constant=True, staged=False, receding=False):
    """Its mass and the slope are constants, and the gust is not. Only the constant `bias` moves
    `echo`, whose set the worst case reaches; one that alternates would take it much further."""
    p = tg.Problem("trolley", horizon=6 if receding else 14, dt=0.4, receding=receding)
    place = p.state("place", 0.3, lower=-1, upper=0.8, measurement_error=1e-3)
    speed, echo = p.state("speed", 0.0, lower=-1, upper=1), p.state("echo", 0.0, lower=-2, upper=2)
    force = p.input("force", lower=-2, upper=2)
    slope = p.disturbance("slope", nominal=0.01, below=0.03, above=0.06, constant=constant)
    gust = p.disturbance("gust", bound=0.005)
    mass = p.disturbance("mass", nominal=1, bound=0.1, constant=constant)
    bias = p.disturbance("bias", bound=BIAS, constant=constant)
    pull = (force - 0.3 * ca.sin(place)) / mass + slope + gust
    rates = [speed, pull, (bias - 1.6 * echo) / p.dt]
    p.set_ode(rates, method="rk4" if staged else "euler")
    p.constrain("move", p.delta(force), lower=-0.8, upper=0.8)
    p.minimize(stage=(place - 1) ** 2 + 0.1 * force**2)
    p.set_feedback(Q=1, R=0.5)
    return p
