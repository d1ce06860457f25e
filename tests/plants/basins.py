"""Small plants whose controllers are safe, and good or poor by choice."""

import numpy as np

import tubegen as tg

NARROW, WIDE = 0.005, 0.4


def basins(left=NARROW, right=NARROW, *, unit=1.0, weight=1.0, constant=0.0, goal=(), **options):
    """Two levels, each with a goal, and with a disturbance of that bound.

    The units, the cost's factor and its constant are data, so that all of these share their C.
    """
    start, top = options.pop("start", 0.5), options.pop("top", 1.0)
    p = tg.Problem("basins", horizon=4, **{"receding": True} | options)
    after, cost = [], 0
    for name, bound in ("left", left), ("right", right):
        level = p.state(name, start * unit, lower=0, upper=top * unit)
        flow = p.input(f"{name}_flow", lower=-unit, upper=unit)
        wanted = {"value": start} | dict(goal)
        wanted = p.parameter(f"{name}_goal", **{k: np.multiply(v, unit) for k, v in wanted.items()})
        after.append(level + flow + p.disturbance(f"{name}_rain", bound=bound * unit))
        cost += (level - wanted) ** 2 + 0.1 * flow**2
    p.set_next(after)
    p.minimize(stage=p.parameter("weight", weight / unit**2) * cost + p.parameter("fee", constant))
    p.set_feedback(Q=1, R=0.01)
    return p


def kiln(bound=NARROW, *, fee=0.0):
    """A mission whose cost is a negative profit, which grows with the heat up to its one limit."""
    p = tg.Problem("kiln", horizon=12)
    heat, fuel = p.state("heat", 0.0, upper=1), p.input("fuel", lower=-1, upper=1)
    p.set_next([heat + fuel + p.disturbance("draught", bound=bound)])
    p.minimize(stage=p.parameter("fee", fee) - heat + 0.01 * fuel**2)
    p.set_feedback(Q=1, R=0.01)
    return p


def barge(horizon):
    """It is slow to stop, and its loop is at rest, so a short window holds its speed down.

    Its wake dies away whatever it does, so no plan ends exactly at rest.
    """
    p = tg.Problem("barge", horizon=horizon, receding=True)
    place, speed = p.state("place", 0.0, lower=-300, upper=300), p.state("speed", 0.0)
    wake = p.state("wake", 0.1, lower=-1, upper=1)
    push = p.input("push", lower=-0.1, upper=0.1)
    p.set_next([place + speed, speed + push + p.disturbance("wave", bound=1e-4), 0.9 * wake])
    p.minimize(stage=(speed - 1) ** 2 + push**2)
    p.set_feedback(Q=1, R=1)
    return p
