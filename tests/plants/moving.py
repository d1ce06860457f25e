"""Plants that are guaranteed as differential equations."""

from dataclasses import replace

import casadi as ca

import tubegen as tg
from tubegen._description.problem import describe, edited

EXAMPLES = "ftms", "ftms200", "reactor", "quadrotor", "quadrotor10", "rover"
"""Those that have a differential equation."""


def continuous(problem):
    """A copy with the option."""
    return edited(problem, dynamics=replace(describe(problem).dynamics, continuous=True))


def post(**options):
    """The samples can fall on either side of a post, with the path going through it."""
    p = tg.Problem("post", horizon=16, dt=0.5)
    east, north = p.state("east", 0), p.state("north", 0.05)
    speed = p.state("speed", [2, 0], lower=-3, upper=3)
    push = p.input("push", size=2, lower=-2, upper=2)
    p.set_ode(ca.vertcat(speed, push[0], push[1] + p.disturbance("wind", bound=0.05)), **options)
    p.constrain("clearance", ca.hypot(east - 5.5, north), lower=0.6)
    p.minimize(stage=north**2 + (speed[0] - 2) ** 2 + 0.1 * ca.sumsqr(push))
    return p


def hopper(**options):
    """It starts at rest on the ground, with a full tank, and wants to be at the ceiling."""
    p = tg.Problem("hopper", horizon=12, dt=0.5, **options)
    height, climb = p.state("height", 0.0, lower=0, upper=2), p.state("climb", 0.0)
    thrust = p.input("thrust", lower=0, upper=4)
    p.set_ode([climb, thrust - 2 + p.disturbance("gust", bound=0.1)], continuous=True)
    p.constrain("reach", height + 0.2 * climb, lower=0)
    p.minimize(stage=(height - 3) ** 2 + 0.01 * (thrust - 2) ** 2)
    p.set_feedback(Q=1, R=1)
    return p


def spring():
    """It swings through most of a period in a step, so a constant disturbance does little to it,
    and one that changes its sign does much."""
    p = tg.Problem("spring", horizon=5, dt=1.0)
    place, speed = p.state("place", 0.0, lower=-1, upper=1), p.state("speed", 0.0)
    lag, u = p.state("lag", 0.0, lower=-1, upper=1), p.input("u", lower=-1, upper=1)
    p.set_ode([5 * speed, p.disturbance("push", bound=0.1) - 5 * place, u - lag], continuous=True)
    p.minimize(stage=(lag - 0.5) ** 2 + u**2)
    p.set_feedback(Q=[0, 0, 1], R=1)
    return p


def decay():
    """Nothing disturbs it, so its sets are the integration's remainder and nothing else."""
    p = tg.Problem("decay", horizon=4, dt=1.0)
    x, y = p.state("x", 1.0, lower=-3, upper=3), p.state("y", 1.0, lower=-3, upper=3)
    u = p.input("u", lower=-1, upper=1)
    p.set_ode([-x, u - y**2], continuous=True)
    p.minimize(stage=u**2)
    p.set_feedback(Q=0, R=1)
    return p
