"""A small plant without end for the tests of the Controller interface, with its dynamics apart."""

import functools

import numpy as np

import tubegen as tg

N, DT, BANK, GUST = 10, 0.25, 1.5, 0.05
X0 = np.zeros(2)
CURRENT = np.array([0.0, 0.02, 0.04, 0.02, 0.0, -0.02, -0.04])
ROUTE = np.linspace(0, 1, 25)


def ferry(**options):
    """The current repeats, and the route is longer than the window."""
    p = tg.Problem("ferry", horizon=N, dt=DT, receding=True, **options)
    position = p.state("position", X0[0], lower=-BANK, upper=BANK, measurement_error=0.002)
    speed = p.state("speed", X0[1], lower=-1, upper=1)
    push = p.input("push", lower=-2, upper=2)
    current = p.disturbance("current", nominal=tg.periodic(CURRENT), bound=GUST)
    goal, drag = p.parameter("goal", ROUTE), p.parameter("drag", 0.2)
    p.set_ode([speed, push + current - drag * speed**3], method="euler")
    p.minimize(stage=(position - goal) ** 2 + 0.1 * speed**2 + 0.02 * push**2)
    p.set_feedback(Q=[4, 1], R=0.5)
    return p


@functools.cache
def _made(kind):
    if kind == "finite":
        return tg.build(ferry(loop=False))
    if kind == "reference":
        return tg.reference(ferry())
    if kind in ("certifier", "fallback"):
        return tg.build(ferry(), parts=kind)
    return tg.build(ferry(), precision=kind)


def fresh(kind):
    controller = _made(kind)
    controller.reset()
    return controller


def fly(controller, decide, steps, x=X0, gust=0.0):
    """The true states, and the steps. The forecast and the drag are those that were described."""
    xs, results = [x], []
    for _ in range(steps):
        push = CURRENT[controller.step_index % len(CURRENT)] + gust
        results.append(decide(x))
        x = x + DT * np.array([x[1], results[-1].u[0] + push - 0.2 * x[1] ** 3])
        xs.append(x)
    return np.array(xs), results


def assert_safe(xs, results):
    assert (np.abs(xs) <= [BANK, 1]).all()
    assert all(r.guaranteed and r.assumptions_held and abs(r.u[0]) <= 2 for r in results)
