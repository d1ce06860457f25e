"""Plants with a delay, and the same written apart from tubegen, with a queue for the inputs."""

from collections import deque

import casadi as ca
import numpy as np

import tubegen as tg

DT, WALL, GUST, POWER = 0.1, 1.0, 0.2, 1.5


def sledge(delay=2, *, horizon=24, receding=False, **method):
    """It is paid to get past a wall."""
    p = tg.Problem("sledge", horizon=horizon, dt=DT, receding=receding, delay=delay)
    place = p.state("place", 0.0, lower=-1, upper=WALL, measurement_error=1e-3)
    speed = p.state("speed", 0.5, lower=-2, upper=2)
    push = p.input("push", lower=-3, upper=3, initial=0.3)
    gust = p.disturbance("gust", bound=GUST)
    p.set_ode([speed, push + gust - 0.5 * ca.sin(place) - 0.1 * speed * push], **method)
    p.constrain("power", push * speed, upper=POWER)
    p.constrain("slew", p.delta(push), lower=-2, upper=2)
    p.minimize(stage=(place - 1.2) ** 2 + 0.01 * push**2)
    p.set_feedback(Q=[10, 1], R=0.3)
    return p


def sledge_rate(x, u, d):
    return np.array([x[1], u[0] + d[0] - 0.5 * np.sin(x[0]) - 0.1 * x[1] * u[0]])


def sledge_step(x, u, d, h=DT):
    a = sledge_rate(x, u, d)
    b = sledge_rate(x + h / 2 * a, u, d)
    c = sledge_rate(x + h / 2 * b, u, d)
    return x + h / 6 * (a + 2 * b + 2 * c + sledge_rate(x + h * c, u, d))


def sledge_path(x, acting, gusts):
    """One step of the differential equation, and its path as rows of (place, speed, power).

    `acting` has two pairs, of a share of the step and its input. Each takes one row of `gusts`.
    """
    path = []
    for (share, u), row in zip(acting, gusts, strict=True):
        for d in row:
            path.append([*x, u[0] * x[1]])
            for _ in range(2):
                x = sledge_step(x, u, [d], np.longdouble(share) * DT / (2 * len(row)))
            path.append([*x, u[0] * x[1]])
    return x, np.array(path)


def tanks(delay=1):
    """Two inputs, a discrete model, no end and no feedback weights."""
    p = tg.Problem("tanks", horizon=8, receding=True, delay=delay)
    level = p.state("level", [0.5, 0.4], lower=0.1, upper=1)
    flow = p.input("flow", size=2, lower=0, upper=0.4, initial=[0.1, 0.05])
    leak = p.disturbance("leak", bound=0.01)
    p.set_next(list(tanks_step(ca.vertsplit(level), ca.vertsplit(flow), [leak])))
    p.minimize(stage=ca.sumsqr(level - 1.1) + 0.1 * ca.sumsqr(flow))
    return p


def tanks_step(x, u, d):
    return x[0] + u[0] - 0.2 * x[0] ** 2 + d[0], 0.8 * x[1] + 0.1 * x[0] ** 2 + u[1] - d[0]


def queued(decide, step, x, waiting, disturbances):
    """The states, and the input that acts in each step. `waiting` are the first of those."""
    queue, states, acting = deque(np.array(waiting)), [np.array(x)], []
    for k, d in enumerate(disturbances):
        queue.append(decide(k, states[-1].copy()))
        acting.append(queue.popleft())
        states.append(np.array(step(states[-1], acting[-1], d)))
    return np.array(states), np.array(acting)
