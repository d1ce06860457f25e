"""A small plant for the tests of the Controller interface, with its dynamics written apart."""

import functools
from dataclasses import asdict

import numpy as np

import tubegen as tg

KINDS = "double", "single", "reference"
N, DT = 12, 0.25
X0 = np.array([0.0, 0.0])
NOISE = np.array([0.01, 0.005])
BELOW, ABOVE = 0.1, 0.03
WALL, POWER = 1.5, 0.9


def sled():
    """It wants to be at the wall, as fast as its power allows."""
    p = tg.Problem("sled", horizon=N, dt=DT)
    position = p.state("position", X0[0], upper=WALL, measurement_error=NOISE[0])
    speed = p.state("speed", X0[1], lower=-1, upper=2, measurement_error=NOISE[1])
    push = p.input("push", lower=-2.5, upper=1.5)
    wind = p.disturbance("wind", below=BELOW, above=ABOVE)
    goal, drag = p.parameter("goal", 2.0), p.parameter("drag", 0.2)
    p.set_ode([speed, push + wind - drag * speed**2], method="euler")
    p.constrain("power", push * speed, upper=POWER)
    p.minimize(stage=(position - goal) ** 2 + 0.05 * push**2 + 0.05 * p.delta(push) ** 2)
    p.set_feedback(Q=[4, 1], R=0.5)
    return p


def advance(x, u, wind=0.0, drag=0.2):
    return x + DT * np.array([x[1], u[0] + wind - drag * x[1] ** 2])


@functools.cache
def made(kind):
    if kind == "reference":
        return tg.reference(sled())
    if kind in ("certifier", "fallback"):
        return tg.build(sled(), parts=kind)
    return tg.build(sled(), precision=kind)


def fresh(kind):
    controller = made(kind)
    controller.reset()
    return controller


def fly(decide, steps=N, x=X0, wind=0.0, noise=0.0, drag=0.2):
    """The true states, the inputs and the steps."""
    xs, results = [x], []
    for _ in range(steps):
        results.append(decide(xs[-1] + noise))
        xs.append(advance(xs[-1], results[-1].u, wind, drag))
    return np.array(xs), np.array([r.u[0] for r in results]), results


def assert_within_limits(x, u):
    assert x[:, 0].max() <= WALL and x[:, 1].min() >= -1 and x[:, 1].max() <= 2
    assert u.min() >= -2.5 and u.max() <= 1.5
    assert (u * x[:-1, 1]).max() <= POWER


def assert_same(one, other):
    np.testing.assert_equal(asdict(one), asdict(other))


def idle(c):
    """Store a valid plan that goes nowhere."""
    assert c.offer(X0, np.zeros(N)).valid
    return c.plan.cost
